"""The Docker image's stand-in: its build steps, carried out in a virtual environment outside the checkout."""

import os
import shutil
import site
import subprocess
import sysconfig
import time
import venv
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.packaging import recipes

PATIENCE_SECONDS = 180
# The dependencies and hatchling are borrowed from the running environment. pip reads "0" here as "no isolation".
OFFLINE_PIP = {"PIP_NO_INDEX": "1", "PIP_NO_DEPS": "1", "PIP_NO_BUILD_ISOLATION": "0"}


@dataclass(frozen=True)
class Running:
    process: subprocess.Popen[bytes]
    log: Path

    def wait_until(self, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            assert self.process.poll() is None, self.log.read_text()
            assert time.monotonic() < deadline, self.log.read_text()
            time.sleep(0.1)


@dataclass(frozen=True)
class Image:
    folder: Path
    variables: dict[str, str]

    def run(
        self, command: Sequence[str], cwd: Path | None = None, **variables: str
    ) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            command,
            cwd=cwd or self.folder,
            env=self.variables | variables,
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS,
        )

    @contextmanager
    def start(self, command: Sequence[str], log: Path, variables: Mapping[str, str]) -> Iterator[Running]:
        with log.open("wb") as output:
            process = subprocess.Popen(
                command, cwd=self.folder, env={**self.variables, **variables}, stdout=output, stderr=subprocess.STDOUT
            )
        try:
            yield Running(process, log)
        finally:
            process.terminate()
            process.wait(PATIENCE_SECONDS)


def build_image(folder: Path) -> Image:
    """Follow ENV, COPY and every exec-form RUN. The one shell-form RUN makes the user, which needs a container."""
    programs = _create_environment(folder / "venv")
    variables = {name: value for name, value in os.environ.items() if not name.startswith(("PAIRGP_", "PYTHON"))}
    variables |= {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}", "no_proxy": "127.0.0.1"}
    for name, value in recipes.image_variables().items():
        variables[name] = f"{folder}{value}" if value.startswith("/") else value
    image = Image(folder, variables)

    source = folder / "src"
    _copy_sources(source)
    install, *later_steps = recipes.commands("RUN")
    _expect_success(image.run(install, cwd=source, **OFFLINE_PIP))
    shutil.rmtree(source)  # From here on, only the installed wheel can supply the code.
    for command in later_steps:
        _expect_success(image.run(command))
    return image


def _create_environment(folder: Path) -> Path:
    venv.create(folder, symlinks=True)
    paths = sysconfig.get_paths("venv", vars={"base": folder, "platbase": folder})
    # Folders named in a .pth file are not searched for further ones, so the editable checkout stays out of reach.
    (Path(paths["purelib"]) / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    return Path(paths["scripts"])


def _copy_sources(destination: Path) -> None:
    destination.mkdir()
    for *names, place in map(str.split, recipes.instructions("COPY")):
        for source in (recipes.ROOT / name for name in names):
            if source.is_dir():
                shutil.copytree(source, destination / place, ignore=shutil.ignore_patterns("__pycache__"))
            else:
                shutil.copy(source, destination / place)


def _expect_success(result: subprocess.CompletedProcess[str]) -> None:
    assert result.returncode == 0, result.stdout + result.stderr

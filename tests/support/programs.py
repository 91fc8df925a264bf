"""The programs that tests run: where they are, and how to get them.

`python -m tests.support.programs` installs the missing ones where it can, and names the rest.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple
from unittest import SkipTest

OWN_PREFIX = Path(sys.prefix) / "programs"
"""Where conda-forge's builds go. `make clean` removes them with the virtual environment."""


class Packages(NamedTuple):
    debian: str
    conda_forge: str | None


PACKAGES = {
    "postgres": Packages("postgresql", "postgresql"),
    "redis-server": Packages("redis-server", "redis-server"),
    "pgbouncer": Packages("pgbouncer", None),
    "nginx": Packages("nginx", "nginx"),
    "openssl": Packages("openssl", "openssl"),
    "prometheus": Packages("prometheus", "prometheus"),
    "npm": Packages("npm", "nodejs"),
    "node": Packages("nodejs", "nodejs"),
    "git": Packages("git", "git"),
    "soffice": Packages("libreoffice-calc-nogui", None),
    "chromium": Packages("chromium fonts-dejavu-core", None),
}
_OTHER_NAMES = {"redis-server": ("valkey-server",), "chromium": ("chromium-browser", "google-chrome")}
_POSTGRES_TOOLS = ("initdb", "psql", "createdb", "pg_")
_POSTGRES_FOLDERS = ("usr/lib/postgresql/*/bin", "usr/pgsql-*/bin", "opt/homebrew/opt/postgresql@*/bin")

allowed = True
"""False during a test of the quick tier, which must pass on a machine that has none of them."""


def program(name: str) -> Path:
    """Without the program, a test is skipped and a benchmark stops. Both say how to get it."""
    if path := find(name):
        assert allowed, f"This test runs {name}. Mark it with @pytest.mark.programs."
        return path
    raise SkipTest(remedy(name))


def find(name: str) -> Path | None:
    if name.startswith(_POSTGRES_TOOLS):  # They must be of the server's version.
        server = find("postgres")
        return server.with_name(name) if server and server.with_name(name).exists() else None
    path = os.pathsep.join(map(str, _folders()))
    for candidate in (name, *_OTHER_NAMES.get(name, ())):
        if found := shutil.which(candidate, path=path):
            return Path(found).resolve() if name == "postgres" else Path(found)
    return None


def remedy(name: str) -> str:
    debian, conda_forge = PACKAGES["postgres" if name.startswith(_POSTGRES_TOOLS) else name]
    ways = [f"Install your system's package (`apt-get install {debian}`)"]
    if conda_forge:
        ways.append("install micromamba and run `make test-all`, which then takes conda-forge's")
    if name == "chromium":
        ways.append("run `playwright install chromium`")
    return f"{name} was not found. {', or '.join(ways)}."


def _folders() -> list[Path]:
    """Systems keep servers off an ordinary user's PATH."""
    versions = [folder for pattern in _POSTGRES_FOLDERS for folder in Path("/").glob(pattern)]
    versions.sort(key=lambda folder: [int(number) for number in re.findall(r"\d+", str(folder))], reverse=True)
    return [*map(Path, os.get_exec_path()), OWN_PREFIX / "bin", OWN_PREFIX / "sbin", Path("/usr/sbin"), *versions]


def _missing() -> list[str]:
    return [name for name in PACKAGES if not find(name)]


def _install_from_debian(sudo: bool) -> None:
    is_root = os.geteuid() == 0
    if not (_missing() and shutil.which("apt-get") and (is_root or (sudo and shutil.which("sudo")))):
        return
    apt = [*([] if is_root else ["sudo"]), "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    names = _missing()
    if not _is_debian():  # Ubuntu's Chromium is only a pointer to a snap.
        names = [name for name in names if name != "chromium"]
    if names and _run(*apt, "update"):
        packages = [package for name in names for package in PACKAGES[name].debian.split()]
        _run(*apt, "install", "--yes", "--no-install-recommends", *packages)


def _is_debian() -> bool:
    release = Path("/etc/os-release")
    return release.exists() and "ID=debian" in release.read_text().splitlines()


def _install_from_conda_forge() -> None:
    installer = next(filter(shutil.which, ("micromamba", "mamba", "conda")), None)
    for name in _missing():
        # One at a time, as not every platform has every package.
        if installer and (package := PACKAGES[name].conda_forge) and not find(name):
            action = "install" if (OWN_PREFIX / "conda-meta").exists() else "create"
            _run(installer, action, "-qy", "-p", str(OWN_PREFIX), "--override-channels", "-c", "conda-forge", package)


def _run(*command: str) -> bool:
    print(*command, flush=True)
    return subprocess.run(command).returncode == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sudo", action="store_true", help="Install Debian's packages even if that takes sudo.")
    _install_from_debian(parser.parse_args().sudo)
    _install_from_conda_forge()
    for name in _missing():
        print(f"Some tests may be left out: {remedy(name)}")


if __name__ == "__main__":
    main()

"""`pairgp-client`, installed outside the checkout."""

import re
import shutil
import subprocess
import sys
import tomllib

import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.packaging.recipes import ROOT

PROJECTS = [tomllib.loads((folder / "pyproject.toml").read_text())["project"] for folder in (ROOT, ROOT / "client")]
LIGHT = """
import importlib.util, pairgp
assert [name for name in ("app", "worker", "numba", "scipy", "fastapi") if importlib.util.find_spec(name)] == []
try:
    pairgp.fit
except ImportError as error:
    print(error)
"""


def run(*command, cwd):
    result = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True, check=False)
    return result.returncode, result.stdout + result.stderr


def test_its_version_and_requirements_are_the_whole_s():
    whole, light = PROJECTS
    needed = {*light["dependencies"], *(one for extra in light["optional-dependencies"].values() for one in extra)}
    assert (light["version"], needed - {*whole["dependencies"]}) == (whole["version"], set())


@pytest.mark.programs
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_it_is_small_and_runs_the_manual_s_examples(origin, tmp_path, embedded):
    if origin == "wheel":
        (source,) = WheelBuilder(str(ROOT / "client")).build(directory=str(tmp_path), versions=["standard"])
    else:
        for name in ("client", "pairgp"):
            shutil.copytree(ROOT / name, tmp_path / "clone" / name, ignore=shutil.ignore_patterns("__pycache__"))
        for command in (["init"], ["add", "."], ["-c", "user.name=tests", "-c", "user.email=", "commit", "-m", "Copy"]):
            assert run("git", *command, cwd=tmp_path / "clone")[0] == 0
        source = f"git+{(tmp_path / 'clone').as_uri()}#subdirectory=client"
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    python = [tmp_path / "venv/bin/python", "-I"]
    install = [*python, "-m", "pip", "install", "--quiet", "--constraint", ROOT / "constraints.txt"]
    assert (result := run(*install, source, cwd=tmp_path))[0] == 0, result
    size = sum(path.lstat().st_size for path in (tmp_path / "venv").rglob("*"))
    print(f"The environment has {size / 1e6:.0f} MB.")
    assert size < 150e6
    assert "pairgp-client lacks" in run(*python, "-c", LIGHT, cwd=tmp_path)[1]
    shutil.copytree(ROOT / "app/demo", tmp_path / "app/demo")
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    examples = [block.replace("http://127.0.0.1:8000", embedded.url) for block in blocks if "Client(" in block]
    plain, every = "\n".join(example for example in examples if "pandas" not in example), "\n".join(examples)
    assert "AsyncClient" in plain != every
    assert (result := run(*python, "-c", plain, cwd=tmp_path))[0] == 0, result
    if origin == "wheel":
        run(*install, "pandas", cwd=tmp_path)
        assert "[frames]" in run(*python, "-c", every, cwd=tmp_path)[1]
        run(*install, f"{source}[frames]", cwd=tmp_path)
        assert (result := run(*python, "-c", every, cwd=tmp_path))[0] == 0, result

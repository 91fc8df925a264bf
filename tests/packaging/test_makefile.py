import subprocess
from pathlib import Path

from tests.packaging.recipes import ROOT


def test_an_old_python_is_refused_with_the_remedy(tmp_path: Path):
    old_python = tmp_path / "python"
    old_python.write_text('#!/bin/sh\n[ "$1" = --version ] && echo Python 3.9.18\n')
    old_python.chmod(0o755)
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        (tmp_path / name).symlink_to(ROOT / name)

    result = subprocess.run(["make", "run", f"PYTHON={old_python}"], cwd=tmp_path, capture_output=True, text=True)

    assert result.returncode != 0
    assert "needs Python 3.11 to 3.14, but found: Python 3.9.18" in result.stderr
    assert "make run PYTHON=" in result.stderr
    assert not (tmp_path / ".venv").exists()

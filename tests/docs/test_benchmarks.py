"""The sample runs of docs/accuracy.md work on a fresh checkout."""

import os
import re
import shlex
import subprocess
import sys

import pytest

from benchmarks import samples
from tests.support.service import PATIENCE_SECONDS, ROOT

COMMANDS = re.findall(
    r"^python (-m benchmarks\S+ build/[^#\n]*)$", (ROOT / "docs/accuracy.md").read_text(), re.MULTILINE
)
"""One that needs a peer from an extra says so in a comment, and is left out."""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    samples.main([str((folder := tmp_path_factory.mktemp("samples")) / "build")])
    return folder


def test_the_page_has_sample_runs():
    assert len(COMMANDS) >= 8


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.split()[1])
def test_a_sample_run_prints_a_table_of_figures(folder, command):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    run = subprocess.run(
        [sys.executable, *shlex.split(command)],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )

    assert run.returncode == 0, run.stderr
    assert re.search(r"^\|.*\| \d.*\|$", run.stdout, re.MULTILINE)
    assert not re.search(r"\b(nan|inf)\b", run.stdout)

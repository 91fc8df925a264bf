"""What Windows does differently, forced on this machine. Spawned workers are tested with the broker's address."""

import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from unittest.mock import Mock, call

import pytest

from app.apart import child
from pairgp.settings import Settings
from pairgp.store.database import Database
from pairgp.store.migrate import migrate
from tests.support.service import ROOT
from worker.pool import WorkerPool

WINDOWS = Path(__file__).with_name("windows")


def python(*arguments, **options):
    environment = {**os.environ, "PYTHONPATH": str(WINDOWS)}
    command = [sys.executable, *arguments]
    result = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_predict_reads_a_pipe_and_answers():
    table = "x,a\n" + "".join(f"{x},{x}\n" for x in range(9))
    assert "mean" in python("-m", "app.cli", "predict", "-", "--target", "a", "--horizon", "1", input=table).lower()


def test_work_apart_runs_without_a_cap_on_its_memory():
    program = "import os, pickle; from app.apart import child; child._STATUS /= 'absent'"
    assert python("-c", f"{program}; print(child.call(pickle.dumps(int), 1, os.getppid()))") == "0\n"


def test_a_process_apart_waits_on_its_parent_s_handle(monkeypatch):
    windows = Mock()
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "_winapi", windows)
        patch.setattr("sys.platform", "win32")
        patch.setattr("os._exit", windows.exit)
        child._exit_with(1234)
    assert windows.mock_calls == [
        call.OpenProcess(windows.SYNCHRONIZE, False, 1234),
        call.WaitForSingleObject(windows.OpenProcess.return_value, windows.INFINITE),
        call.exit(0),
    ]


@pytest.fixture
def pool(tmp_path, monkeypatch):
    monkeypatch.delattr("os.set_blocking")
    monkeypatch.syspath_prepend(WINDOWS)
    settings = Settings(data_dir=tmp_path, database_url=None, workers=1)
    with closing(Database(settings.database)) as database:
        migrate(database)
        pool = WorkerPool(settings, database, on_ended=print)
        yield pool
        pool.stop()


def test_the_pool_starts_its_child_apart_from_ctrl_c(pool, monkeypatch, caplog):
    real, flags = subprocess.Popen, []

    def popen(*arguments, creationflags, **options):
        flags.append(creationflags)
        return real(*arguments, **options)

    monkeypatch.setattr("subprocess.CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr("subprocess.Popen", popen)
    pool.start()
    assert not caplog.text
    assert flags == [0x200]
    assert len(pool._bells) == 1

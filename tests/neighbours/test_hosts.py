"""The library inside other programs, and the service in awkward places."""

import gzip
import signal
import subprocess
import sys
import sysconfig
import textwrap
from contextlib import closing
from pathlib import Path

import psutil
import pytest
from sqlalchemy import make_url

import pairgp
from pairgp.model.axis.days_off import days_off
from pairgp.model.warm import warm_up
from pairgp.store.database import Database
from tests.support.service import PATIENCE_SECONDS, ROOT, Service, wait_until

PRELUDE = """
import os, sys, threading, time
import numpy as np
import pairgp
from pairgp.library import cores

cores.WORTH_SPREADING, forks = 0, []
os.register_at_fork(before=lambda: forks.append(1))
data = {str(n): (range(30), y) for n, y in enumerate(np.random.default_rng(0).normal(size=(5, 30)))}
def means(**more): return [row.mean for row in pairgp.fit(data, **more).forecasts(2)]
"""


def run(code, prelude=PRELUDE):
    command = [sys.executable, "-c", prelude + textwrap.dedent(code)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS, cwd=ROOT)
    assert result.returncode == 0, result.stderr
    return result.stdout.split()


def test_it_forks_only_while_no_other_thread_uses_it_and_answers_the_same():
    assert run("""
        alone = means(cores=1)
        print(len(forks))
        print(means(cores=2) == alone, bool(forks))
        forks.clear()
        found, held, done = [], threading.Event(), threading.Event()
        def beside():
            with cores.working():
                held.set()
                found.append(means(cores=2))
                done.wait()
        thread = threading.Thread(target=beside)
        thread.start(); held.wait()
        found.append(means(cores=2))
        done.set(); thread.join()
        print(found == [alone, alone], len(forks))
    """) == ["0", "True", "True", "True", "0"]


def test_every_blas_has_one_thread_while_it_works():
    prelude = "import os; os.environ['OPENBLAS_NUM_THREADS'] = '2'" + PRELUDE
    assert run(
        """
        from threadpoolctl import threadpool_info
        means(cores=1)
        with cores.working():
            print(*{pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"})
    """,
        prelude,
    ) == ["1"]


def test_it_works_in_a_child_of_celerys_pool():
    assert run("""
        import billiard
        def task(count):
            forks.clear()  # Of the pool itself.
            return means(cores=count), bool(forks)
        with billiard.Pool(1) as pool:
            found = [pool.apply_async(task, (count,)).get() for count in (None, 2)]
        print(found[0][0] == found[1][0], found[0][1], found[1][1])
    """) == ["True", "False", "True"]


def test_it_needs_no_semaphores_and_no_fork():
    assert run("""
        import _multiprocessing
        def refuse(*_): raise OSError(30, "Read-only file system")
        _multiprocessing.SemLock = refuse  # As where /dev/shm cannot be written to.
        forked = means(cores=2)
        os.fork = refuse
        print(bool(forks), means(cores=2) == forked)
    """) == ["True", "True"]


def test_errors_and_deaths_of_children_reach_the_caller():
    assert run("""
        parent = os.getpid()
        for fault in (lambda: 1 / 0, lambda: os._exit(1)):
            try:
                cores.on_every_core(lambda _: os.getpid() != parent and fault(), range(9), 2)
            except Exception as error:
                print(type(error).__name__)
    """) == ["ZeroDivisionError", "PairgpError"]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_its_children_end_with_it(number):
    code = PRELUDE + "cores.on_every_core(lambda item: item and time.sleep(600), range(3), 2)"
    with subprocess.Popen([sys.executable, "-c", code], cwd=ROOT) as process:
        wait_until(lambda: len(psutil.Process(process.pid).children()) == 2)
        children = psutil.Process(process.pid).children()
        process.send_signal(number)

    def has_ended(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(lambda: all(map(has_ended, children)))


@pytest.mark.parametrize("count", [0, 1.5, "all", True])
def test_cores_is_a_count(count):
    with pytest.raises(pairgp.InvalidInput, match="cores is"):
        pairgp.forecast({"a": ([1, 2], [1, 2])}, 1, cores=count)


def test_a_compiled_cache_that_cannot_be_written_to_is_still_read():
    warm_up()
    # Root may write anywhere, so the system's refusals are given in its place.
    assert run(
        """
        import os, tempfile
        def refuse(*_, **__): raise OSError(30, "Read-only file system")
        access, tempfile.TemporaryFile = os.access, refuse
        os.access = lambda path, mode, **more: mode != os.W_OK and access(path, mode, **more)
        from pairgp.model.process.jit import _COMPILED
        from pairgp.model.warm import warm_up
        warm_up()
        print(any(one.stats.cache_hits for one in _COMPILED), any(one.stats.cache_misses for one in _COMPILED))
    """,
        prelude="",
    ) == ["True", "False"]


def test_a_file_in_the_working_folder_is_never_imported(tmp_path):
    (tmp_path / "signal.py").write_text("raise SystemExit('imported')")
    service = Service(tmp_path, workers=1)
    command = [Path(sysconfig.get_path("scripts")) / "pairgp", "serve", "--port", service.url.rpartition(":")[2]]
    environment = {
        name: one for name, one in service.environment.items() if name not in ("PYTHONSAFEPATH", "PYTHONPATH")
    }
    (tmp_path / "serve.log").touch()
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as service.process:
        try:
            service.await_start()
            service.api.call("POST", "/v1/datasets", 201, content=gzip.compress(b"x,y\n1,2\n2,3"))
        finally:
            service.stop()


@pytest.mark.parametrize("default", ["repeatable read", "serializable"])
def test_writes_see_what_was_committed_whatever_the_servers_default(postgres, default):
    url = postgres.new_database()
    with closing(Database(url)) as database, database.write() as connection:
        connection.exec_driver_sql(
            f"ALTER DATABASE \"{make_url(url).database}\" SET default_transaction_isolation = '{default}'"
        )
    with closing(Database(url)) as database:
        for enter, level in ((database.write, "read committed"), (database.read, "repeatable read")) * 2:
            with enter() as connection:
                assert connection.exec_driver_sql("SHOW transaction_isolation").scalar() == level


def test_regions_are_known_in_any_case_and_sundays_are_no_holidays():
    def count(region):
        return sum(19723 <= day < 19723 + 366 for days in days_off(region, 19723, 20000).values() for day in days)

    assert count("DE-Augsburg") == count("de-augsburg") > count("DE")
    assert 10 < count("SE") < 20


def test_a_region_with_no_holidays_in_the_datas_years_is_reported():
    for year, codes in ((1920, ["no_holidays"]), (2020, [])):
        data = {"a": ([f"{year}-01-{day:02}" for day in range(1, 21)], range(20))}
        assert [one.code for one in pairgp.fit(data, options={"holidays": "DE"}).warnings] == codes

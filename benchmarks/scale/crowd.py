"""One fit on PostgreSQL, served to a crowd of stand-in workers that sleep in place of loading and fitting each pair.

They claim tasks and store results with the real worker's loop. Each is a process with a connection of its own.
"""

import argparse
import gc
import multiprocessing
import os
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from multiprocessing.synchronize import Barrier
from typing import Any
from unittest.mock import patch

import psutil
from sqlalchemy import func, select
from threadpoolctl import threadpool_limits

from benchmarks.scale.fleets import fleet
from pairgp.model.axis.space import InputSpace
from pairgp.model.experts.problem import PairFit
from pairgp.model.inputs.series import Series
from pairgp.store import counters, fits, results
from pairgp.store.database import Database
from pairgp.store.datasets import create_dataset
from pairgp.store.migrate import migrate
from pairgp.store.schema import pair_fits
from tests.support.servers import Postgres
from worker import stages
from worker.compute import BY_NAME
from worker.runner import Runner

LEASE_SECONDS = 600
PATIENCE_SECONDS = 600
_FORK = multiprocessing.get_context("fork")  # The stand-ins inherit the patches, and share the imported code.


def start_fit(database: Database, outputs: int) -> tuple[fits.Fit, PairFit]:
    """Really fits the outputs and one pair, which every later result copies. Each pair is a task."""
    series = [Series.of(**one) for one in fleet(outputs - 1, points=10).outputs]
    names = [one.name for one in series]
    request = fits.FitRequest(outputs=names, targets=None, sources=None, options='{"preset": "paper"}')
    with database.write() as connection:
        dataset = create_dataset(connection, None, InputSpace("number", ("x",)), series, [])
        fit = stages.submit(connection, dataset, request, 0)
    runner = Runner(database, LEASE_SECONDS, cores=1, ring=lambda _: None)
    with patch("worker.stages.make_batches", lambda items, *_: [[item] for item in items]):
        while not fit.pairs_done:
            runner.run_next()
            with database.read() as connection:
                fit = fits.read_fit(connection, fit.id)
    with database.read() as connection:
        return fit, next(iter(results.load_pair_fits(connection, fit.id, names[0], names).values()))


def stand_in(database: Database, start: Barrier) -> None:
    runner = Runner(database, LEASE_SECONDS, cores=1, ring=lambda _: None)
    database.engine.connect().close()
    start.wait()
    runner.drain()
    start.wait()  # Stays alive, with its connection, so that the CPU time of both can be read.


def cpu_meter(processes: list[psutil.Process]) -> Callable[[], float]:
    """The CPU seconds that they use from now on."""

    def used() -> float:
        return float(sum(sum(one.cpu_times()[:2]) for one in processes if one.is_running()))

    before = used()
    return lambda: used() - before


def measure(postgres: Postgres, database: Database, workers: int, outputs: int, seconds: float) -> None:
    fit, example = start_fit(database, outputs)
    tasks, slept, last_stage = fit.pairs_total - fit.pairs_done, _FORK.Value("i"), _FORK.Event()
    start, measured = _FORK.Barrier(workers + 1, timeout=PATIENCE_SECONDS), _FORK.Event()

    def sleep(first: str, second: str) -> list[PairFit]:
        time.sleep(seconds)
        with slept.get_lock():
            slept.value += 1
        return [replace(example, first=first, second=second)]

    def open_targets(*_: Any) -> int:
        last_stage.set()
        measured.wait()
        return 1

    database.close()  # Connections cannot be shared with the stand-ins.
    gc.freeze()
    sleeping = replace(BY_NAME["pairs"], work=lambda *_: sleep)
    with patch.dict("worker.compute.BY_NAME", pairs=sleeping), patch("worker.stages._open_next", open_targets):
        crowd = [_FORK.Process(target=stand_in, args=(database, start), daemon=True) for _ in range(workers)]
        for process in crowd:
            process.start()
    while start.n_waiting < workers and all(process.is_alive() for process in crowd):
        time.sleep(0.05)
    meters = cpu_meter(psutil.Process(postgres.pid).children()), cpu_meter([psutil.Process(one.pid) for one in crowd])
    started = time.perf_counter()
    start.wait()
    if not last_stage.wait(PATIENCE_SECONDS):
        raise SystemExit("The stage never closed.")
    elapsed, (in_database, in_crowd) = time.perf_counter() - started, (meter() for meter in meters)
    measured.set()
    start.wait()

    rate, ideal = tasks / elapsed, workers / seconds
    print(f"{tasks:,} tasks in {elapsed:.1f} s: {rate:.0f} a second, {rate / ideal:.0%} of the ideal {ideal:.0f}")
    for name, used in (("PostgreSQL", in_database), ("The stand-ins", in_crowd)):
        print(f"{name}: {used / elapsed:.2f} of {os.cpu_count()} cores, {1e3 * used / tasks:.2f} ms of CPU a task")
    with database.read() as connection:
        stored = connection.scalar(select(func.count()).select_from(pair_fits))
        counted, done = counters.read_totals(connection)["pairs_fitted"], fits.read_fit(connection, fit.id).pairs_done
    print(f"Of {fit.pairs_total:,} pairs: {slept.value + fit.pairs_done:,} run, {stored:,} stored, {counted:,} counted")
    if {slept.value + fit.pairs_done, stored, counted, done} != {fit.pairs_total}:
        raise SystemExit("Not every result was stored exactly once.")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale.crowd", description=__doc__)
    parser.add_argument("--workers", type=int, default=100)
    parser.add_argument("--outputs", type=int, default=150, help="all their pairs are tasks")
    parser.add_argument("--milliseconds", type=float, default=100, help="that a task sleeps")
    arguments = parser.parse_args()
    threadpool_limits(1)
    with (
        Postgres(max_connections=2 * arguments.workers + 10) as postgres,
        closing(Database(postgres.new_database())) as database,
    ):
        migrate(database)
        measure(postgres, database, arguments.workers, arguments.outputs, arguments.milliseconds / 1e3)


if __name__ == "__main__":
    main()

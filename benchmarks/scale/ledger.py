"""Split a worker's time between its work and the ledger, stage by stage, on SQLite and PostgreSQL."""

import argparse
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import closing

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.scale.fleets import TARGET, fleet
from pairgp.model.axis.space import InputSpace
from pairgp.model.inputs.series import Series
from pairgp.model.warm import warm_up
from pairgp.store.database import Database
from pairgp.store.datasets import create_dataset
from pairgp.store.fits import FitRequest
from pairgp.store.ledger import claim_next
from pairgp.store.migrate import migrate
from tests.support.servers import Postgres
from worker import stages
from worker.compute import compute

ROW = "{:12}{:9}{:>7}{:>7}{:>10}{:>10}{:>10}"


def measure(label: str, url: str, series: list[Series], targets: list[str] | None) -> None:
    """Takes a worker's steps one by one, and prints each step's mean milliseconds per task."""
    seconds, items = defaultdict(list), Counter[str]()
    request = FitRequest(outputs=[one.name for one in series], targets=targets, sources=None, options="{}")
    with closing(Database(url)) as database:
        migrate(database)
        with database.write() as connection:
            dataset = create_dataset(connection, None, InputSpace("number", ("x",)), series, [])
            stages.submit(connection, dataset, request, 0)
        marks = [time.perf_counter()]
        while claim := claim_next(database, "benchmark", lease_seconds=600):
            marks.append(time.perf_counter())
            done = compute(database, claim)
            marks.append(time.perf_counter())
            with database.write() as connection:
                stages.record(connection, claim, database, done, cores=2)
            seconds[claim.stage].append(np.diff([*marks, time.perf_counter()]))
            items[claim.stage] += len(claim.items)
            marks = [time.perf_counter()]
    for stage, rows in seconds.items():
        print(ROW.format(label, stage, len(rows), items[stage], *(f"{1e3 * one:.2f}" for one in np.mean(rows, axis=0))))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale.ledger", description=__doc__)
    parser.add_argument("--sources", type=int, default=1000)
    parser.add_argument("--points", type=int, default=50, help="per output")
    parser.add_argument("--all-pairs", action="store_true", help="make every output a target")
    arguments = parser.parse_args()
    series = [Series.of(**one) for one in fleet(arguments.sources, arguments.points).outputs]
    targets = None if arguments.all_pairs else [TARGET]
    threadpool_limits(1)
    warm_up()
    print(ROW.format("database", "stage", "tasks", "items", "claim ms", "work ms", "store ms"))
    with tempfile.TemporaryDirectory(prefix="pairgp-benchmark-") as folder:
        measure("SQLite", f"sqlite:///{folder}/pairgp.sqlite", series, targets)
    with Postgres() as postgres:
        measure("PostgreSQL", postgres.new_database(), series, targets)


if __name__ == "__main__":
    main()

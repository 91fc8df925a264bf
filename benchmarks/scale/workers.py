"""Time one fit of every pair with one worker and with two, embedded and on Celery."""

import argparse
import time
from collections.abc import Iterator
from contextlib import contextmanager

from benchmarks.scale.fleets import fleet
from benchmarks.service import Service, running_service, running_worker
from pairgp.client import Dataset
from tests.support.servers import Broker, Postgres

ROUNDS = 2


@contextmanager
def embedded(workers: int) -> Iterator[Service]:
    with running_service({"PAIRGP_WORKERS": str(workers)}) as service:
        yield service


@contextmanager
def celery(workers: int) -> Iterator[Service]:
    with Postgres() as postgres, Broker() as broker:
        settings = {"PAIRGP_DATABASE_URL": postgres.new_database(), "PAIRGP_BROKER_URL": broker.url}
        with running_service(settings) as service, running_worker(settings, workers):
            yield service


def fit_seconds(service: Service, dataset: Dataset) -> float:
    started = time.perf_counter()
    service.client.fit(dataset)
    return time.perf_counter() - started


def main() -> None:
    runtimes = {"embedded": embedded, "celery": celery}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale.workers", description=__doc__)
    parser.add_argument("--only", choices=runtimes, help="default: both")
    only = parser.parse_args().only
    outputs = fleet(sources=39, points=50).outputs
    for name in [only] if only else runtimes:
        with runtimes[name](1) as single, runtimes[name](2) as double:
            sides = [(service, service.client.upload(outputs)) for service in (single, double)]
            for service, _ in sides:  # Untimed: it waits for the workers to start.
                service.client.fit(service.client.upload(outputs[:8]))
            one, two = map(min, zip(*([fit_seconds(*side) for side in sides] for _ in range(ROUNDS)), strict=True))
        print(f"{name}: one worker {one:.2f} s, two {two:.2f} s, {one / two:.2f} times faster", flush=True)


if __name__ == "__main__":
    main()

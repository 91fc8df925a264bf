"""Many clients mix uploads, fits and predictions. It fails on a 5xx, a lost fit or a wrong forecast."""

import argparse
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from random import Random
from typing import Any

import httpx2
import numpy as np
import psutil

from benchmarks.scale.fleets import TARGET, fleet
from benchmarks.service import running_service, running_worker
from tests.support.servers import Broker, Postgres

CASES = [fleet(sources, points) for sources, points in ((2, 30), (4, 50), (8, 30))]
PREDICTIONS_PER_FIT = 10
LARGEST_ERROR = 0.5
"""Of the mean, on average. The curve's standard deviation is 0.8."""
SMALL_CACHE = {"PAIRGP_CACHE_BYTES": str(16 << 20)}
"""It fills within seconds, so that later growth would be a leak."""


@dataclass
class Client:
    http: httpx2.Client
    rng: Random
    statuses: Counter[int] = field(default_factory=Counter)
    seconds: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    fits: Counter[str] = field(default_factory=Counter)

    def run(self, until: float) -> None:
        with self.http:
            while time.monotonic() < until:
                try:
                    self._round()
                except httpx2.HTTPStatusError as error:
                    print(error.response.text, file=sys.stderr)

    def _round(self) -> None:
        case = self.rng.choice(CASES)
        if self.rng.random() < 0.5:
            dataset = self._call("upload", "POST", "/v1/datasets", json={"outputs": case.outputs})
        else:
            rows = [f"{one['name']},{x},{y}" for one in case.outputs for x, y in zip(one["x"], one["y"], strict=True)]
            dataset = self._call("upload", "POST", "/v1/datasets", content="\n".join(["series,x,y", *rows]))
        started = time.perf_counter()
        fit = self._call("submit", "POST", "/v1/fits", json={"dataset_id": dataset["id"], "targets": [TARGET]})
        self.fits["accepted"] += 1
        path = f"/v1/fits/{fit['id']}"
        for _ in range(5):  # After that, it counts as lost.
            fit = fit if fit["finished_at"] else self._call("wait", "GET", f"{path}?wait=60")
        self.seconds["fit"].append(time.perf_counter() - started)
        for _ in range(PREDICTIONS_PER_FIT):
            answer = self._call("predict", "POST", f"{path}/predictions", json={"target": TARGET, "x": case.x})
        self.fits["right"] += bool(np.abs(answer["mean"] - case.y).mean() < LARGEST_ERROR)
        self._call("healthz", "GET", "/healthz")
        if self.rng.random() < 0.5:
            self._call("delete", "DELETE", f"/v1/datasets/{dataset['id']}?cascade=true")

    def _call(self, kind: str, method: str, path: str, **request: Any) -> Any:
        started = time.perf_counter()
        reply = self.http.request(method, path, **request)
        self.seconds[kind].append(time.perf_counter() - started)
        self.statuses[reply.status_code] += 1
        return reply.json() if reply.raise_for_status().content else None


@contextmanager
def on_sqlite() -> Iterator[httpx2.URL]:
    with running_service(SMALL_CACHE) as service:
        yield service.http.base_url


@contextmanager
def on_postgresql() -> Iterator[httpx2.URL]:
    with Postgres() as postgres, Broker() as broker:
        settings = {"PAIRGP_DATABASE_URL": postgres.new_database(), "PAIRGP_BROKER_URL": broker.url, **SMALL_CACHE}
        with running_service(settings) as service, running_worker(settings | {"PAIRGP_LOG_LEVEL": "warning"}, 2):
            yield service.http.base_url


def service_megabytes() -> float:
    """The API and the workers, which are the Python processes that this one started."""
    total, this = 0, psutil.Process()
    for child in this.children(recursive=True):
        with suppress(psutil.NoSuchProcess):  # PostgreSQL's processes come and go.
            total += child.memory_info().rss if child.exe() == this.exe() else 0
    return total / 1e6


def load(url: httpx2.URL, count: int, seconds: float) -> tuple[list[Client], list[float]]:
    """The clients with their records, and the memory after each quarter of the time."""
    clients = [Client(httpx2.Client(base_url=url, timeout=120, trust_env=False), Random(n)) for n in range(count)]
    memory, until = [], time.monotonic() + seconds
    with ThreadPoolExecutor(count) as pool:
        running = pool.map(lambda client: client.run(until), clients)
        for _ in range(4):
            time.sleep(seconds / 4)
            memory.append(service_megabytes())
        list(running)
    return clients, memory


def report(clients: list[Client], memory: list[float]) -> bool:
    statuses = sum((one.statuses for one in clients), Counter[int]())
    fits = sum((one.fits for one in clients), Counter[str]())
    print(f"  {statuses.total():,} requests, by status: {dict(sorted(statuses.items()))}")
    print(f"  {fits['accepted']:,} fits accepted, {fits['right']:,} succeeded and forecast the curve")
    print(f"  MB by quarter: {[round(one) for one in memory]}; last over second {memory[3] / memory[1]:.2f}")
    for kind in ("upload", "fit", "predict", "healthz"):
        median, slow = np.percentile([value for one in clients for value in one.seconds[kind]], [50, 99])
        print(f"  {kind}: median {median:.3f} s, 99th percentile {slow:.3f} s", flush=True)
    return max(statuses) < 400 and fits["right"] == fits["accepted"]


def main() -> None:
    databases = {"sqlite": on_sqlite, "postgresql": on_postgresql}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.load", description=__doc__)
    parser.add_argument("--only", choices=databases, help="default: both")
    parser.add_argument("--clients", type=int, default=32)
    parser.add_argument("--seconds", type=float, default=60)
    arguments, passed = parser.parse_args(), []
    for name in [arguments.only] if arguments.only else databases:
        print(name)
        with databases[name]() as url:
            load(url, 1, 1)  # Unrecorded: it waits for the workers to start.
            passed.append(report(*load(url, arguments.clients, arguments.seconds)))
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()

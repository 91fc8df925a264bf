"""Send the largest and the most awkward requests that the default limits meet, to a service under a memory cap."""

import argparse
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import repeat
from typing import Any

import httpx2
import numpy as np
import orjson
import psutil

from benchmarks.memory import peak_rss_of_children
from benchmarks.scale.fleets import TARGET, fleet
from benchmarks.service import Service, running_service
from pairgp.settings import MEGABYTE

BODY = 64 * MEGABYTE - 1000
Send = Callable[[], httpx2.Response]
Trial = tuple[str, Callable[[], Send]]
"""A name, and the preparation of a request, which is not measured."""


def filled(start: bytes, part: bytes, end: bytes = b"") -> bytes:
    return start + part * (BODY // len(part)) + end


def lines(header: str, rows: Iterable[str]) -> bytes:
    return "\n".join([header, *rows]).encode()


def dataset(outputs: int, points: int, dimensions: int = 1) -> bytes:
    x = np.arange(points * dimensions).reshape(points, -1) % 9973 / 10
    one = {"x": x if dimensions > 1 else x.ravel(), "y": np.arange(points) % 97 / 10}
    named = [{"name": str(name), **one} for name in range(outputs)]
    return orjson.dumps({"outputs": named}, option=orjson.OPT_SERIALIZE_NUMPY)


JSON_BODIES: dict[str, Callable[[], bytes]] = {
    "5,000,000 points": lambda: dataset(5, 1_000_000),
    "5,000,005 points": lambda: dataset(5, 1_000_001),
    "10,000 outputs of 500 points": lambda: dataset(10_000, 500),
    "10,001 outputs": lambda: dataset(10_001, 5),
    "100,000 points in 100 dimensions": lambda: dataset(10, 10_000, 100),
    "101 dimensions": lambda: dataset(1, 10, 101),
    "65 MiB": lambda: b" " * 65 * MEGABYTE,
    "64 MiB of []": lambda: filled(b"[", b"[],", b"[]]"),
    "3,100,000 of [0.5]": lambda: b'{"outputs":[{"name":"a","x":[' + b"[0.5]," * 3_100_000 + b"NaN]}]}",
    "64 MiB of short strings": lambda: filled(b'{"outputs":[{"name":"a","x":[', b'"ab",', b"1]}]}"),
    "7,900,000 short strings": lambda: b"[" + b'"abcde",' * 7_900_000 + b"1]",
    "15,900,000 numbers": lambda: b'{"outputs":[{"name":"a","x":[' + b"0.5," * 15_900_000 + b"1]}]}",
    "2,000,000 empty outputs": lambda: b'{"outputs":[' + b'{"name":"a"},' * 2_000_000 + b"{}]}",
    "4,000,000 unknown fields": lambda: b"{%b}" % b",".join(b'"%d":0' % n for n in range(4_000_000)),
}
FILES: dict[str, Callable[[], bytes]] = {
    "5,000,000 long rows": lambda: lines(
        "name,x,y", (f"{'abcde'[n % 5]},{n // 5},{n % 997}" for n in range(5 * 10**6))
    ),
    "5,000,000 distinct names": lambda: lines("series,x,y", (f"s{n},1,2" for n in range(5 * 10**6))),
    "10,000 columns of 500 rows": lambda: lines(
        "x" + "".join(f",c{n}" for n in range(10_000)), (f"{n}" + f",{n % 97}.5" * 10_000 for n in range(500))
    ),
    "15,000,000 tiny cells": lambda: lines("x" + ",c" * 99, (f"{n}" + ",12" * 99 for n in range(150_000))),
    "64 MiB of tiny cells": lambda: filled(b"", b"12," * 99 + b"12\n"),
    "64 MiB of spaced cells": lambda: filled(b"", b"12 " * 99 + b"12\n"),
    "64 MiB of tiny rows": lambda: filled(b"x,y\n", b"1,2\n"),
    "64 MiB in one row": lambda: filled(b"", b"12 "),
    "5,000,000 notes": lambda: b"x,y\n" + b"1,2\n" * 50_000 + b"ab\n" * 5_000_000,
}


def trials(service: Service) -> Iterator[Trial]:
    def post(path: str, content: bytes, kind: str = "application/json") -> Send:
        return lambda: service.http.post(path, content=content, headers={"Content-Type": kind})

    def upload(make: Callable[[], bytes], kind: str) -> Callable[[], Send]:
        return lambda: post("/v1/datasets", make(), kind)

    @cache
    def fit(sources: int, points: int, dimensions: int = 1, *, every_pair: bool = False) -> str:
        stored, targets = service.client.upload(fleet(sources, points, dimensions).outputs), [TARGET]
        found = service.client.fit(stored, targets=None if every_pair else targets, model={"max_sources": "all"})
        return f"/v1/fits/{found.id}"

    def ask(shape: tuple[int, int, int], points: int, **fields: Any) -> Callable[[], Send]:
        x = np.random.default_rng(0).uniform(0, 10, (points, shape[2])).round(2)
        body = orjson.dumps({"target": TARGET, "x": x, **fields}, option=orjson.OPT_SERIALIZE_NUMPY)
        return lambda: post(f"{fit(*shape)}/predictions", body)

    def four_at_once() -> Send:
        send = post("/v1/datasets", dataset(5, 1_000_000))
        return lambda: max(ThreadPoolExecutor(4).map(lambda one: one(), repeat(send, 4)), key=lambda r: r.status_code)

    def graph() -> Send:
        path = f"{fit(199, 12, every_pair=True)}/graph"
        return lambda: service.http.get(path)

    @cache
    def table(series: int, points: int) -> str:
        outputs = [
            {**one, "x": np.round(one["x"], 5), "y": np.round(one["y"], 2)} for one in fleet(series - 1, points).outputs
        ]
        stored = service.client.upload(outputs)
        found = service.client.fit(stored, targets=[TARGET]) if points > 100 else service.client.fit(stored, sources=[])
        return f"/v1/fits/{found.id}"

    def rows(shape: tuple[int, int], question: str) -> Callable[[], Send]:
        return lambda: partial(service.http.get, f"{table(*shape)}/{question}")

    yield from ((f"JSON: {name}", upload(make, "application/json")) for name, make in JSON_BODIES.items())
    yield "JSON: 4 times 5,000,000 points at once", four_at_once
    yield from ((f"File: {name}", upload(make, "text/csv")) for name, make in FILES.items())
    wide, long, small = (1000, 20, 1), (1, 500_000, 1), (3, 50, 1)
    yield "Ask: 100,000 points from 1,000 sources", ask(wide, 100_000)
    yield "Ask: 100,000 points from 1,000 sources, explained", ask(wide, 100_000, explain=True)
    yield "Ask: 2,400 points from 1,000 sources, explained", ask(wide, 2400, explain=True)
    yield "Ask: 100 points from 9,999 sources", ask((9999, 8, 1), 100)
    yield "Ask: 2,400 samples of 2,000 points", ask(small, 2000, samples=2400)
    yield "Ask: 100,000 samples of 45 points", ask(small, 45, samples=100_000)
    yield "Ask: 100 quantiles of 47,000 points", ask(small, 47_000, quantiles=np.linspace(0.001, 0.999, 100))
    yield "Ask: 100 quantiles of 100,000 points", ask(small, 100_000, quantiles=np.linspace(0.001, 0.999, 100))
    yield "Ask: 47,000 points in 100 dimensions", ask((1, 50, 100), 47_000)
    yield "Ask: 100,000 points in 100 dimensions", ask((1, 50, 100), 100_000)
    yield "Ask: 100,000 points of two series of 500,000", ask(long, 100_000)
    yield "Ask: the graph of 19,900 pairs", graph
    yield "Ask: 10 points from 300 sources of 400, explained", ask((300, 400, 1), 10, explain=True)
    yield "Table: 100,000 steps of 49 series", rows((49, 50), "forecasts?horizon=100000")
    yield "Table: the same as CSV", rows((49, 50), "forecasts?horizon=100000&format=csv")
    yield "Table: 310 series filled at 15,500 inputs, wide", rows((310, 50), "filled?format=csv&layout=wide")
    yield (
        "Table: 4,800,000 points in 8 series, one forecast from the others",
        rows((8, 600_000), "forecasts?horizon=100"),
    )


def measure(send: Send, api: psutil.Process, service: Service) -> str:
    started, largest, slowest = time.perf_counter(), 0, 0.0
    with ThreadPoolExecutor(1) as pool:
        pending = pool.submit(send)
        while not pending.done():
            largest, asked = max(largest, api.memory_info().rss), time.perf_counter()
            service.http.get("/healthz").raise_for_status()
            slowest = max(slowest, time.perf_counter() - asked)
            time.sleep(0.05)
    reply, seconds = pending.result(), time.perf_counter() - started
    detail = reply.json()["detail"] if reply.is_error else ""
    return f"{reply.status_code} in {seconds:.1f} s, {largest / 1e6:.0f} MB, /healthz {slowest:.1f} s. {detail}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.limits", description=f"{__doc__} Linux only.")
    parser.add_argument("words", nargs="*", default=[""], help="only the requests whose name holds one of these")
    parser.add_argument("--cap", type=int, default=2048, help="MiB of data for each process; default: %(default)s")
    arguments = parser.parse_args()
    with running_service() as service:
        api = psutil.Process(service.pid)
        for process in (api, *api.children(recursive=True)):
            process.rlimit(psutil.RLIMIT_DATA, (arguments.cap * MEGABYTE,) * 2)
        for name, prepare in trials(service):
            if any(word in name for word in arguments.words):
                print(f"{name}: {measure(prepare(), api, service)}", flush=True)
        print(f"Largest worker: {max(peak_rss_of_children(service.pid).values()) / 1e6:.0f} MB")


if __name__ == "__main__":
    main()

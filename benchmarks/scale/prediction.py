"""Time a warm 100-point prediction from 49 pairs, beside a call to /healthz."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np
import orjson

from benchmarks.cases import load_sets
from benchmarks.scale.fleets import fleet
from benchmarks.service import running_service

ROUNDS = 300


def seconds_of(call: Callable[[], object]) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale.prediction", description=__doc__)
    parser.add_argument("--set", type=Path, help="use this set's first case, not 50 generated outputs of 30 points")
    path = parser.parse_args().set
    case = load_sets(path.parent, [path.name])[0].cases[0] if path else fleet(sources=49, points=30)
    x = np.linspace(np.min(case.x, axis=0), np.max(case.x, axis=0), 100).tolist()
    with running_service() as service:
        fit = service.client.fit(service.client.upload(case.outputs), targets=[case.target])
        # Both are bare requests, so that their ratio leaves out the client's own work.
        body, headers = orjson.dumps({"target": case.target, "x": x}), {"Content-Type": "application/json"}
        route = f"/v1/fits/{fit.id}/predictions"
        calls: list[Callable[[], object]] = [
            lambda: service.http.post(route, content=body, headers=headers).raise_for_status(),
            lambda: service.http.get("/healthz").raise_for_status(),
        ]
        first = seconds_of(calls[0])
        warm, health = map(median, zip(*([seconds_of(call) for call in calls] for _ in range(ROUNDS)), strict=True))
    print(f"{len(case.outputs) - 1} pairs: first prediction {first * 1e3:.1f} ms, warm {warm * 1e3:.2f} ms")
    print(f"/healthz {health * 1e3:.2f} ms: a warm prediction takes {warm / health:.1f} times as long")


if __name__ == "__main__":
    main()

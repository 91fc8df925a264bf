"""Time a forecast on the latest data after each append of one point, as the appends add up and as the series grow."""

import argparse
from functools import partial
from statistics import median
from typing import Any

import numpy as np

from benchmarks.scale.prediction import seconds_of
from benchmarks.scale.seasonal import hourly_series
from benchmarks.service import running_service

SENSORS, HORIZON, TIMED = 6, 24, 50


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale.standing", description=__doc__)
    parser.add_argument("--points", type=int, nargs="+", default=[2500, 20_000], help="that each sensor starts with")
    parser.add_argument("--appends", type=int, default=400)
    arguments = parser.parse_args()
    (whole,) = hourly_series(max(arguments.points) + arguments.appends).outputs
    noise = np.random.default_rng(0).normal(0, 0.3, (SENSORS, len(whole["y"])))
    values = np.outer(np.linspace(1, 2, SENSORS), whole["y"]) + noise

    def part(rows: slice) -> list[dict[str, Any]]:
        return [{"name": str(name), "x": whole["x"][rows], "y": y[rows].tolist()} for name, y in enumerate(values)]

    with running_service() as service:
        for points in arguments.points:
            dataset, route = service.client.upload(part(slice(points))), f"/v1/models/of-{points}"
            service.http.put(route, json={"dataset_id": dataset.id}).raise_for_status()
            while not service.http.get(route, params={"wait": 30}).json()["fit_id"]:
                pass
            ask, seconds = (
                partial(service.http.post, f"{route}/predictions", json={"target": "0", "horizon": HORIZON}),
                [],
            )
            ask().raise_for_status()
            for row in range(points, points + arguments.appends):
                service.client.append(dataset, part(slice(row, row + 1)))
                seconds.append(seconds_of(ask))
            first, last = (1e3 * median(some) for some in (seconds[:TIMED], seconds[-TIMED:]))
            print(f"{points:,} points: {first:.0f} ms, and {last:.0f} ms after {arguments.appends} appends")
            service.http.delete(route).raise_for_status()


if __name__ == "__main__":
    main()

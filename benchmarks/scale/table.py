"""Fit every pair of a table, and time a small fit alone and behind that one."""

import argparse
import csv
import time
from pathlib import Path
from typing import Any

from benchmarks.memory import peak_rss, peak_rss_of_children
from benchmarks.scale.fleets import fleet
from benchmarks.service import Service, running_service


def read_table(path: Path) -> list[dict[str, Any]]:
    outputs: dict[str, dict[str, Any]] = {}
    with path.open(newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            output = outputs.setdefault(row["output"], {"name": row["output"], "x": [], "y": []})
            output["x"].append(float(row["x"]))
            output["y"].append(float(row["y"]) if row["y"] else None)
    return list(outputs.values())


def small_fit_seconds(service: Service) -> float:
    started = time.perf_counter()
    service.forecast(fleet(sources=3, points=25), {})
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale.table", description=__doc__)
    parser.add_argument("table", type=Path, help="a CSV file with the columns output, x and y")
    path = parser.parse_args().table
    try:
        outputs = read_table(path)
    except (OSError, KeyError, ValueError) as error:
        parser.error(f"{path} must be a CSV file with the columns output, x and y, the last two numeric: {error}")
    with running_service() as service:
        alone = min(small_fit_seconds(service) for _ in range(2))
        started = time.perf_counter()
        dataset = service.client.upload(outputs)
        fit = service.client.fit(dataset, wait=False)
        while not fit.progress.done and fit.status in ("queued", "running"):
            time.sleep(0.1)
            (fit,) = service.client.fits(dataset)
        behind = small_fit_seconds(service)
        fit = service.client.wait(fit)
        seconds = time.perf_counter() - started
        service.client.predict(fit, outputs[0]["name"], outputs[0]["x"][:100])
        workers, api = peak_rss_of_children(service.pid), peak_rss(service.pid)
    pairs, points = fit.progress.done, sum(len(output["x"]) for output in outputs)
    failures = sum(warning.code.endswith("_failed") for warning in fit.warnings)
    print(f"{len(outputs)} outputs, {points:,} points, {pairs:,} pairs, {failures} failures; {fit.model['solver']}")
    print(f"Upload and fit: {seconds:.1f} s on {len(workers)} workers, {pairs / seconds:.1f} pairs a second")
    print(f"Peak memory: largest worker {max(workers.values()) / 1e6:.0f} MB, API {api / 1e6:.0f} MB")
    print(f"A small fit: {alone:.2f} s alone, {behind:.2f} s behind this one")


if __name__ == "__main__":
    main()

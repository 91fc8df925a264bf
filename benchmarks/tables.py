"""Time and memory of reading a file, beside pandas.read_csv with its dates parsed."""

import argparse
import os
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.memory import peak_rss
from benchmarks.service import Service, running_service
from pairgp.tables import read_table

# The header, the form of a row, and the points in a row.
FILES = {
    "wide": ("time,a,b,c", "{time},{a:.3f},{b:.3f},{c:.3f}", 3),
    "wide, decimal commas": ("time;a;b;c", "{time};{a:.2f};{b:.2f};{c:.2f}", 3),
    "long": ("series,time,value", "pump {unit},{time},{a:.3f}", 1),
}
ROW = "{:24}{:>11}{:>9}{:>10}{:>7}{:>9}{:>20}"


def write(path: Path, kind: str, rows: int) -> None:
    header, form, _ = FILES[kind]
    values = np.random.default_rng(0).normal(20, 5, (rows, 3))
    times = np.datetime64("2020-01-01T00:00:00") + 60 * np.arange(rows)
    with path.open("w") as file:
        print(header, file=file)
        for index, (moment, (a, b, c)) in enumerate(zip(times, values, strict=True)):
            line = form.format(time=moment, unit=index % 20, a=a, b=b, c=c)
            print(line.replace(".", ",") if ";" in header else line, file=file)


def measure(path: Path) -> tuple[float, int, int]:
    """Processor seconds, the growth of peak memory in bytes, and the points read."""
    read_table(b"time,a\n2020-01-01,1\n")
    before, started = peak_rss(os.getpid()), time.process_time()
    table = read_table(path.read_bytes())
    return time.process_time() - started, peak_rss(os.getpid()) - before, sum(map(len, table.series))


def time_pandas(path: Path, separator: str) -> float:
    pandas, started = import_module("pandas"), time.process_time()
    pandas.read_csv(path, sep=separator, decimal="," if separator == ";" else ".", parse_dates=["time"])
    return time.process_time() - started


def slowest_health_check(service: Service, path: Path) -> float:
    """While the file is uploaded."""
    with ThreadPoolExecutor(1) as thread:
        upload, waits = thread.submit(service.client.upload, path), [0.0]
        while not upload.done():
            waits.append(service.http.get("/healthz").raise_for_status().elapsed.total_seconds())
            time.sleep(0.02)
        upload.result()
    return max(waits)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    rows = parser.parse_args().rows
    print(ROW.format("file", "rows", "seconds", "pandas s", "ratio", "MB", "slowest /healthz s"))
    # A fresh process for each file, because peak memory never falls.
    pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with TemporaryDirectory() as folder, pool, running_service() as service:
        path = Path(folder) / "table.csv"
        for kind, (header, _, points_per_row) in FILES.items():
            write(path, kind, rows)
            seconds, memory, points = pool.submit(measure, path).result()
            if points != rows * points_per_row:
                raise SystemExit(f"{kind}: read {points:,} points of {rows * points_per_row:,}.")
            peer = pool.submit(time_pandas, path, ";" if ";" in header else ",").result()
            times = (f"{one:.2f}" for one in (seconds, peer, seconds / peer))
            waited = slowest_health_check(service, path)
            print(ROW.format(kind, f"{rows:,}", *times, f"{memory / 1e6:.0f}", f"{waited:.2f}"), flush=True)


if __name__ == "__main__":
    main()

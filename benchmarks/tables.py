"""Time and memory of reading a file, as its rows grow tenfold up to a million."""

import argparse
import os
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.memory import peak_rss
from pairgp.tables import read_table

# The header, the form of a row, and the points in a row.
FILES = {
    "wide": ("time,a,b,c", "{time},{a:.3f},{b:.3f},{c:.3f}", 3),
    "wide, decimal commas": ("time;a;b;c", "{time};{a:.2f};{b:.2f};{c:.2f}", 3),
    "long": ("series,time,value", "pump {unit},{time},{a:.3f}", 1),
}
ROW = "{:24}{:>11}{:>9}{:>9}{:>12}{:>14}"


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000, help="the larger size")
    largest = parser.parse_args().rows
    print(ROW.format("file", "rows", "seconds", "MB", "time ratio", "memory ratio"))
    # A fresh process for each file, because peak memory never falls.
    with TemporaryDirectory() as folder, ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        path = Path(folder) / "table.csv"
        for kind, (_, _, points_per_row) in FILES.items():
            smaller = None
            for rows in (largest // 10, largest):
                write(path, kind, rows)
                seconds, memory, points = pool.submit(measure, path).result()
                if points != rows * points_per_row:
                    raise SystemExit(f"{kind}: read {points:,} points of {rows * points_per_row:,}.")
                ratios = (f"{seconds / smaller[0]:.1f}", f"{memory / max(smaller[1], 1):.1f}") if smaller else ("", "")
                print(ROW.format(kind, f"{rows:,}", f"{seconds:.2f}", f"{memory / 1e6:.0f}", *ratios), flush=True)
                smaller = seconds, memory


if __name__ == "__main__":
    main()

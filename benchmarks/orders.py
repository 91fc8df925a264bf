"""How often a quantile of a week's sales covers them: `python -m benchmarks.orders TASKS m5_items pharmacy_sales`.

Each window is four whole weeks, forecast from the Sunday before it.
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

import pairgp
from benchmarks.cases import Array
from benchmarks.tasks import Task

CHANCES, WEEKS = [0.5, 0.8, 0.95], 4


def cut_to_weeks(path: Path, window: int) -> Task:
    """`window` counts from the end."""
    task = Task.read(path, 1)
    last = date.fromisoformat(next(iter(task.times.values()))[-1][:10])
    kept = slice(-(last.isoweekday() % 7 + 7 * WEEKS * (window - 1)) or None)
    return replace(
        task,
        horizon=7 * WEEKS,
        times={name: own[kept] for name, own in task.times.items()},
        values={name: own[kept] for name, own in task.values.items()},
        drivers={name: {one: y[kept] for one, y in own.items()} for name, own in task.drivers.items()},
    )


def covered(task: Task, model: pairgp.Model) -> list[Array]:
    """For the series and for their total: a row for each week, and a column for each chance."""
    sold = np.array([y[-task.horizon :] for y in task.values.values()]).reshape(-1, WEEKS, 7).sum(axis=2)
    rows = model.forecasts(task.horizon, by=[["series"], []], every="P1W", quantiles=CHANCES)
    found = np.append(sold, sold.sum(axis=0))[:, None] <= np.array([row.quantiles for row in rows])
    return np.split(found, [sold.size])


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", type=Path, help="a folder with a JSON file and a long CSV for each table")
    parser.add_argument("names", nargs="+", help="tables of daily sales")
    parser.add_argument("--windows", type=int, default=18)
    parser.add_argument("--skip", type=int, default=0, help="so many of the last windows")
    arguments = parser.parse_args(argv)
    print(f"| Table | Of | Weeks | {' | '.join(map(str, CHANCES))} |\n|{'---|' * (3 + len(CHANCES))}")
    for name in arguments.names:
        found = []
        for window in range(arguments.skip + 1, arguments.skip + arguments.windows + 1):
            task = cut_to_weeks(arguments.tasks / f"{name}.json", window)
            found.append(covered(task, pairgp.fit(task.seen, options={"horizon": task.horizon, "max_sources": 8})))
        for kind, own in zip(("each series", "their total"), map(np.vstack, zip(*found, strict=True)), strict=True):
            print(f"| {name} | {kind} | {len(own)} | {' | '.join(f'{one:.1%}' for one in own.mean(axis=0))} |")


if __name__ == "__main__":
    main()

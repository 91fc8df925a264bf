"""Totals at every level of keyed tables, beside hierarchicalforecast: `python -m benchmarks.totals TASKS`.

It needs the `forecasting` extra. A level's loss is the quantile loss at the deciles over that of a seasonal naive
forecast, with each total on its own scale.
"""

import argparse
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from statistics import geometric_mean
from unittest.mock import patch

import numpy as np
import pandas as pd

import pairgp
from benchmarks.cases import Array
from benchmarks.peers import reconciled
from benchmarks.tasks import LEVELS, Scores, Task
from pairgp.model.answers.sums.reconciliation import Reconciliation

Quantiles = dict[str, Array]
"""By total, in the shape (LEVELS, horizon)."""


class Hierarchy:
    """`task` has the totals of every level as its series."""

    def __init__(self, path: Path, window: int) -> None:
        keys, self.bottom = json.loads(path.read_text(encoding="utf-8"))["keys"], Task.read(path, window)
        table = pd.read_csv(path.with_suffix(".csv.gz"), dtype=str).groupby("series", sort=False).first()
        self.keys = {str(name): {key: str(row[key]) for key in keys} for name, row in table.iterrows()}
        self.levels = [list(one) for size in range(len(keys) + 1) for one in combinations(keys, size)]
        self.members: dict[str, list[str]] = {}
        self.names: list[list[str]] = []
        for level in self.levels:
            for name, own in self.keys.items():
                self.members.setdefault(name_of({key: own[key] for key in level}), []).append(name)
            self.names.append(list(self.members)[sum(map(len, self.names)) :])
        values = {name: np.sum([self.bottom.values[one] for one in own], axis=0) for name, own in self.members.items()}
        times = dict.fromkeys(values, next(iter(self.bottom.times.values())))
        self.task = replace(self.bottom, times=times, values=values, drivers={name: {} for name in values})
        self.matrix = np.array([[one in own for one in self.keys] for own in self.members.values()], float)

    def fitted(self) -> pairgp.Model:
        outputs = [{**one, "keys": self.keys[one["name"]]} for one in self.bottom.outputs]
        return pairgp.fit(outputs, options={"horizon": self.task.horizon, "max_sources": 8})

    def scores(self, quantiles: Quantiles) -> list[Scores]:
        return [self.task.scores(quantiles.__getitem__, names) for names in self.names]


def name_of(keys: dict[str, str]) -> str:
    return json.dumps(keys)


def summed(hierarchy: Hierarchy, model: pairgp.Model) -> Quantiles:
    rows = model.forecasts(hierarchy.task.horizon, by=hierarchy.levels, quantiles=LEVELS.tolist())
    table = np.array([row.quantiles for row in rows]).reshape(-1, hierarchy.task.horizon, len(LEVELS))
    return {name_of(row.keys): own.T for row, own in zip(rows[:: hierarchy.task.horizon], table, strict=True)}


def unreconciled(hierarchy: Hierarchy, model: pairgp.Model) -> Quantiles:
    with patch.object(Reconciliation, "applied", lambda _, summary, __: summary):
        return summed(hierarchy, model)


def by_peer(hierarchy: Hierarchy) -> Quantiles:
    task = hierarchy.task
    past = np.array([task.joined(name) for name in hierarchy.members])
    found = reconciled.quantiles(past, hierarchy.matrix, task.horizon, task.season, LEVELS)
    return dict(zip(hierarchy.members, found, strict=True))


def _rows(name: str, scores: Array, levels: Sequence[Sequence[str]]) -> Iterator[str]:
    """`scores` has the shape (levels, methods, 3)."""
    for level, own in zip(levels, scores, strict=True):
        cells = " | ".join(f"{loss:.3f} | {narrow:.0%}, {wide:.0%}" for loss, narrow, wide in own)
        yield f"| {name} | {', '.join(level) or 'all'} | {cells} |"


def main(argv: Sequence[str] | None = None, show: Callable[[str], object] = print) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", type=Path, help="a folder with a JSON file and a long CSV for each table")
    parser.add_argument("--skip", type=int, default=0, help="so many of the last windows")
    arguments = parser.parse_args(argv)
    headings = "".join(f" {one} | 80%, 95% hold |" for one in ("pairgp", "Not reconciled", "MinT"))
    show(f"| Table | Level |{headings}\n|{'---|' * 8}")
    tables = []
    for path in sorted(arguments.tasks.glob("*.json")):
        if (about := json.loads(path.read_text(encoding="utf-8")))["keys"]:
            windows = []
            for window in range(1, about["windows"] + 1):
                hierarchy = Hierarchy(path, arguments.skip + window)
                model = hierarchy.fitted()
                found = summed(hierarchy, model), unreconciled(hierarchy, model), by_peer(hierarchy)
                windows.append([hierarchy.scores(one) for one in found])
            tables.append(np.mean(windows, axis=0).swapaxes(0, 1))
            show("\n".join(_rows(path.stem, tables[-1], hierarchy.levels)))
    for name, scores in (
        ("**every level**", np.vstack(tables)),
        ("**totals only**", np.vstack([one[:-1] for one in tables])),
    ):
        overall = np.column_stack([[geometric_mean(one) for one in scores[:, :, 0].T], scores[:, :, 1:].mean(axis=0)])
        show(next(_rows(name, overall[None], [[]])))


if __name__ == "__main__":
    main()

"""Tasks in the form of fev-bench, beside its published figures: `python -m benchmarks.fev TASKS`.

Every window is a fresh `pairgp.forecast` with the defaults, on one core. A figure is the scaled quantile loss over that
of the seasonal naive forecast.
"""

import argparse
import json
import time
import warnings
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import pairgp
from benchmarks.ablation import EXPERT_NAMES, without
from pairgp.model.inputs.options import RECIPES

DECILES = np.arange(1, 10) / 10
NAIVE, PEERS = "Seasonal Naive", ("Chronos-2", "TiRex-2", "CatBoost", "Stat. Ensemble")


@dataclass(frozen=True)
class Task:
    """A long `table` whose series share their times. `published` has each model's scaled quantile loss."""

    table: pd.DataFrame
    horizon: int
    windows: int
    season: int
    known: list[str]
    past: list[str]
    published: dict[str, float]

    @classmethod
    def read(cls, path: Path) -> "Task":
        about = json.loads(path.read_text())
        table = pd.read_csv(path.with_suffix(".csv.gz"), parse_dates=["time"], dtype={"series": str})
        return cls(table, *(about[name] for name in ("horizon", "windows", "season", "known", "past", "published_sql")))

    def score(self, window: int) -> tuple[float, float]:
        """Return the loss and the share inside the 80% interval, for a window that is counted from the end."""
        values = self.table.pivot(index="time", columns="series", values="y")
        first = len(values) - window * self.horizon
        seen, actual = values.iloc[:first], values.iloc[first : first + self.horizon]
        rows = self._forecast(seen.index[-1], actual.index[-1]).set_index(["time", "series"])
        quantiles = np.array([rows[f"q{level}"].unstack().reindex_like(actual) for level in DECILES])
        scales = seen.diff(self.season).abs().mean()
        errors = (actual.to_numpy() - quantiles) / scales.where(scales > 0).to_numpy()
        errors = errors[:, ~np.isnan(errors[0])]
        losses = 2 * errors * (DECILES[:, None] - (errors < 0))
        return float(losses.mean()), float(np.mean((errors[0] >= 0) & (errors[-1] <= 0)))

    def _forecast(self, origin: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
        given = self.table[self.table.time <= (end if self.known else origin)].copy()
        hidden = ["y", *self.past]
        given[hidden] = given[hidden].where(given.time <= origin)
        columns: dict[str, Any] = {"time": "time", "keys": ["series"], "value": "y"}
        columns |= {"known": self.known, "past": self.past}
        with warnings.catch_warnings(action="ignore"):
            return pairgp.forecast(given, self.horizon, origin=origin, quantiles=DECILES.tolist(), cores=1, **columns)


@dataclass(frozen=True)
class Result:
    """`ratios` are pairgp's and then the peers'. `place` is among pairgp and all the published models."""

    ratios: list[float]
    coverage: float
    place: float
    seconds: float

    def row(self, name: str) -> str:
        own, *peers = ("–" if np.isnan(ratio) else f"{ratio:.3f}" for ratio in self.ratios)
        return f"| {name} | {own} | {self.coverage:.0%} | {self.place:.2g} | {self.seconds:.0f} | {' | '.join(peers)} |"


def run(path: Path, every: int = 1, left_out: str = "nothing") -> Result:
    task, started = Task.read(path), time.process_time()
    with patch.dict(RECIPES, auto=without(left_out)):
        loss, coverage = np.mean([task.score(window) for window in range(1, task.windows + 1, every)], axis=0)
    losses = [loss, *(task.published.get(peer, np.nan) for peer in PEERS)]
    place = 1 + sum(published < loss for published in task.published.values())
    return Result([own / task.published[NAIVE] for own in losses], coverage, place, time.process_time() - started)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", type=Path, help="a folder with a JSON file and a long CSV for each task")
    parser.add_argument("names", nargs="*", help="default: all")
    parser.add_argument("--without", choices=EXPERT_NAMES, default="nothing", help="an expert to leave out")
    parser.add_argument("--every", type=int, default=1, help="take one window in so many; the peers' are of all")
    arguments = parser.parse_args(argv)
    paths = [arguments.tasks / f"{name}.json" for name in arguments.names] or sorted(arguments.tasks.glob("*.json"))
    if missing := [path for path in paths or [arguments.tasks] if not path.is_file()]:
        parser.error(f"There is no task at {missing[0]}.")
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(partial(run, every=arguments.every, left_out=arguments.without), paths))
    print(f"| Task | pairgp | 80% holds | Place | Seconds | {' | '.join(PEERS)} |\n{'|---' * (5 + len(PEERS))}|")
    for path, result in zip(paths, results, strict=True):
        print(result.row(path.stem))
    overall = Result(
        [geometric_mean(column) for column in zip(*(result.ratios for result in results), strict=True)],
        fmean(result.coverage for result in results),
        fmean(result.place for result in results),
        sum(result.seconds for result in results),
    )
    print(overall.row("**all**"))


if __name__ == "__main__":
    main()

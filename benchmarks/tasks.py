"""Whole tables whose last steps are held out, read from a folder with a JSON file and a long CSV for each."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from benchmarks.cases import Array
from pairgp import Model, Series

DECILES = np.arange(1, 10) / 10
LEVELS = np.array([0.025, *DECILES, 0.975])


class Scores(NamedTuple):
    """The quantile loss at the deciles over that of a seasonal naive forecast, and what two intervals held."""

    loss: float
    within_80: float
    within_95: float


@dataclass(frozen=True)
class Task:
    """Each series' `times` and `values`, with NaN for a hole. The last `horizon` of them are hidden."""

    name: str
    horizon: int
    season: int
    times: dict[str, list[str]]
    values: dict[str, Array]
    drivers: dict[str, dict[str, Array]]
    """Each series' own, by variable. They are known to the end."""

    @classmethod
    def read(cls, path: Path, window: int) -> "Task":
        """`window` counts from the end."""
        about = json.loads(path.read_text(encoding="utf-8"))
        table = pd.read_csv(path.with_suffix(".csv.gz"), dtype={"series": str, "time": str})
        end = (1 - window) * about["horizon"] or None
        rows = {str(name): own[:end] for name, own in table.groupby("series", sort=False)}
        times = {name: own["time"].tolist() for name, own in rows.items()}
        values = {name: own["y"].to_numpy(float) for name, own in rows.items()}
        drivers = {name: {one: own[one].to_numpy(float) for one in about["drivers"]} for name, own in rows.items()}
        return cls(path.stem, about["horizon"], about["season"], times, values, drivers)

    @property
    def outputs(self) -> list[dict[str, Any]]:
        """What a model may see, in the API's format."""
        found: list[dict[str, Any]] = []
        for name, y in self.values.items():
            x, keys, past = self.times[name], {"series": name}, slice(-self.horizon)
            found.append({"name": name, "x": x[past], "y": y[past], "keys": keys, "variable": "y"})
            for variable, own in self.drivers[name].items():
                about = {"keys": keys, "variable": variable, "role": "known"}
                found.append({"name": f"{name} / {variable}", "x": x, "y": own, **about})
        return found

    @property
    def seen(self) -> list[Series]:
        return [Series.of(**one) for one in self.outputs]

    @property
    def has_hours(self) -> bool:
        """Whether its season is a day of hours or half hours."""
        return self.season in (24, 48)

    def joined(self, name: str) -> Array:
        """A series' past from its first reading, with its holes joined by lines."""
        past = self.values[name][: -self.horizon]
        known = np.flatnonzero(~np.isnan(past))
        return np.interp(np.arange(known[0], len(past)), known, past[known])

    def answers_of(self, model: Model) -> Callable[[str], Array]:
        return lambda name: model.predict(name, self.times[name][-self.horizon :], quantiles=LEVELS.tolist()).quantiles

    def scores(self, quantiles_of: Callable[[str], Array], names: Sequence[str] = ()) -> Scores:
        """Each series counts on the scale of its own seasonal change."""
        rows = []
        for name, y in ((name, self.values[name]) for name in names or self.values):
            past, future = y[: -self.horizon], y[-self.horizon :]
            scale, known = np.nanmean(np.abs(past[self.season :] - past[: -self.season])), ~np.isnan(future)
            if scale:
                own = quantiles_of(name)
                losses = (_pinball(future, one) / scale for one in (own[1:-1], self._naive(self.joined(name))))
                inside = ((own[row] <= future) & (future <= own[-1 - row]) for row in (1, 0))
                rows.append(np.array([*losses, *inside])[:, known])
        loss, naive, narrow, wide = np.hstack(rows).mean(axis=1)
        return Scores(loss / naive, narrow, wide)

    def score(self, model: Model, names: Sequence[str] = ()) -> tuple[float, float]:
        loss, _, within_95 = self.scores(self.answers_of(model), names)
        return loss, within_95

    def _naive(self, y: Array) -> Array:
        steps = np.arange(self.horizon)
        spread = np.sqrt(np.mean((y[self.season :] - y[: -self.season]) ** 2) * (steps // self.season + 1))
        quantiles: Array = y[steps % self.season - self.season] + ndtri(DECILES)[:, None] * spread
        return quantiles


def tasks_in(folder: Path, driven: bool) -> list[Path]:
    """Those with drivers, or those with none."""
    paths = sorted(folder.glob("*.json"))
    return [path for path in paths if bool(json.loads(path.read_text(encoding="utf-8"))["drivers"]) == driven]


def _pinball(y: Array, quantiles: Array) -> Array:
    loss: Array = ((y - quantiles) * (DECILES[:, None] - (y < quantiles))).mean(axis=0)
    return loss

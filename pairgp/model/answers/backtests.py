"""Hides some of a target's points, refits without them, and scores the forecasts of those points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy.special import ndtr

from pairgp.errors import InvalidInput, list_names
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.predictions import predict
from pairgp.model.arrays import Indices
from pairgp.model.axis.space import InputKind
from pairgp.model.fitting.in_process import run_stages
from pairgp.model.fitting.preparation import make_plan
from pairgp.model.options import ModelOptions
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.model.process.solvers.neighbours import evenly
from pairgp.model.results import BacktestResult, HeldOutRow, Scores, as_points
from pairgp.model.series import Series

HoldoutKind = Literal["tail", "gap", "scatter"]
MOST_SCORED = 1000  # Per window. More would cost time and hardly move the scores.


@dataclass(frozen=True)
class Holdout:
    """Each of the `windows` hides its own `fraction` of the target's distinct inputs. Sources stay whole."""

    kind: HoldoutKind
    fraction: float = 0.2
    windows: int = 1

    @classmethod
    def of(cls, kind: HoldoutKind, fraction: float | None, windows: int) -> "Holdout":
        """By default a window hides a fifth, and all of them together half at most."""
        if kind not in get_args(HoldoutKind) or windows < 1 or not (fraction is None or 0 < fraction < 1):
            raise InvalidInput(
                f"Give a holdout of {list_names(get_args(HoldoutKind))}, one window or more, and a fraction below 1."
            )
        return cls(kind, fraction or min(0.2, 0.5 / windows), windows)

    def check(self, inputs: int) -> int:
        """How many of that many distinct inputs each window hides."""
        size = max(1, round(self.fraction * inputs))
        left = inputs - size * (self.windows if self.kind == "tail" else 1)
        if left < FEWEST_TO_FIT or size * self.windows > inputs - 2 * (self.kind == "gap"):
            raise InvalidInput(
                f"The target has {inputs} distinct input(s): too few to hide {self.windows} window(s) of {size} and "
                f"keep {FEWEST_TO_FIT} to fit. Lower `fraction` or `windows`, or add points."
            )
        return size

    def split(self, target: Series, window: int, seed: int) -> tuple[Indices, Indices]:
        """The rows kept and hidden. Repeats of an input stay together, and a tail's fit sees nothing after it."""
        distinct, place = np.unique(target.x, axis=0, return_inverse=True)
        count, place = len(distinct), place.ravel()
        size = self.check(count)
        if self.kind == "scatter":
            place, first = np.random.default_rng(seed).permutation(count)[place], window * size
        elif self.kind == "gap":
            first = 1 + window * size + (count - 2 - self.windows * size) * (window + 1) // (self.windows + 1)
        else:
            first = count - (self.windows - window) * size
        hidden = (first <= place) & (place < first + size)
        return np.flatnonzero(place < first if self.kind == "tail" else ~hidden), np.flatnonzero(hidden)


@dataclass(frozen=True)
class WindowResult:
    """One entry per held-out point, sorted by `x`."""

    x: list[list[float]]
    y: list[float]
    mean: list[float]
    lower: list[float]
    upper: list[float]
    crps: list[float]


def run_window(
    series: Sequence[Series],
    target: str,
    sources: Sequence[str] | None,
    options: ModelOptions,
    holdout: Holdout,
    window: int,
    level: float = 0.95,
) -> WindowResult:
    """`sources=[]` gives the single-output baseline. Scales, kernel and transform too are chosen anew."""
    whole = next(one for one in series if one.name == target).in_order()
    kept, hidden = holdout.split(whole, window, options.seed)
    held = whole.take(hidden[evenly(len(hidden), MOST_SCORED)])
    seen = {one.name: one for one in series} | {target: whole.take(kept)}
    fitted = run_stages(make_plan(list(seen.values()), [target], sources, options), seen)
    # The CRPS is twice the pinball loss, integrated over the quantiles; here on a grid of normal scores.
    scores = np.linspace(-4, 4, 161)
    chances, weights = ndtr(scores), np.exp(-(scores**2) / 2)
    answer = predict(Forecaster(fitted.of(target), seen), held.x, level, quantiles=chances.tolist())
    misses = held.y - answer.quantiles
    crps = 2 * (weights / weights.sum()) @ (misses * (chances[:, None] - (misses < 0)))
    return WindowResult(
        *(column.tolist() for column in (held.x, held.y, answer.mean, answer.lower, answer.upper, crps))
    )


def score(windows: Sequence[WindowResult]) -> Scores:
    y, mean, lower, upper, crps = np.hstack([[one.y, one.mean, one.lower, one.upper, one.crps] for one in windows])
    misses, inside = np.abs(y - mean), (lower <= y) & (y <= upper)
    return Scores(mae=misses.mean(), rmse=np.sqrt((misses**2).mean()), crps=crps.mean(), coverage=inside.mean())


def summarise(model: Sequence[WindowResult], alone: Sequence[WindowResult], kind: InputKind) -> BacktestResult:
    """Of the same windows, with the sources and without."""
    rows = []
    for number, (own, single) in enumerate(zip(model, alone, strict=True)):
        x = as_points(np.array(own.x), kind)
        columns = [x, own.y, own.mean, own.lower, own.upper, single.mean, single.lower, single.upper]
        for row in zip(*columns, strict=True):
            rows.append(HeldOutRow(**dict(zip(HeldOutRow.model_fields, (number, *row), strict=True))))
    return BacktestResult(model=score(model), single_output=score(alone), rows=rows)

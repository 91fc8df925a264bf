"""Hides some of a target's points, refits without them, and scores the forecasts of those points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr

from pairgp.errors import InvalidInput
from pairgp.model.arrays import Indices
from pairgp.model.fitting import fit
from pairgp.model.neighbours import evenly
from pairgp.model.options import ModelOptions
from pairgp.model.plan import FEWEST_TO_FIT
from pairgp.model.series import Series

HoldoutKind = Literal["tail", "gap", "scatter"]
MOST_SCORED = 1000  # Per window. More would cost time and hardly move the scores.


@dataclass(frozen=True)
class Holdout:
    """Each of the `windows` hides its own `fraction` of the target's distinct inputs. Sources stay whole."""

    kind: HoldoutKind
    fraction: float = 0.2
    windows: int = 1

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


@dataclass(frozen=True)
class Scores:
    mae: float
    rmse: float
    crps: float
    coverage: float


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
    seen = [whole.take(kept) if one.name == target else one for one in series]
    model = fit(seen, targets=[target], sources=sources, options=options)
    # The CRPS is twice the pinball loss, integrated over the quantiles; here on a grid of normal scores.
    scores = np.linspace(-4, 4, 161)
    chances, weights = ndtr(scores), np.exp(-(scores**2) / 2)
    answer = model.predict(target, held.x, level=level, quantiles=chances.tolist())
    misses = held.y - answer.quantiles
    crps = 2 * (weights / weights.sum()) @ (misses * (chances[:, None] - (misses < 0)))
    return WindowResult(
        *(column.tolist() for column in (held.x, held.y, answer.mean, answer.lower, answer.upper, crps))
    )


def score(windows: Sequence[WindowResult]) -> Scores:
    y, mean, lower, upper, crps = np.hstack([[one.y, one.mean, one.lower, one.upper, one.crps] for one in windows])
    misses, inside = np.abs(y - mean), (lower <= y) & (y <= upper)
    return Scores(*map(float, (misses.mean(), np.sqrt((misses**2).mean()), crps.mean(), inside.mean())))

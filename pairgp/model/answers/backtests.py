"""Hides some of a target's points, refits without them, and scores the forecasts of those points."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from scipy.special import ndtr, ndtri

from pairgp.errors import InvalidInput, list_names, unknown_output
from pairgp.model.answers.baselines import naive_forecast
from pairgp.model.answers.chances import tail_of
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.predictions import predict
from pairgp.model.axis.space import InputKind
from pairgp.model.fitting.in_process import Each, in_turn, run_stages
from pairgp.model.fitting.preparation import make_plan
from pairgp.model.fitting.windows import Window
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.interface.results import BacktestResult, HeldOutRow, Scores, as_points
from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.model.process.solvers.neighbours import evenly
from pairgp.model.readings.domain import TURN

HoldoutKind = Literal["tail", "gap", "scatter", "ahead"]
SCORES = np.linspace(-4, 4, 161)
ALMOST_HALF = TURN / 2 - 1e-6
MOST_SCORED = 1000  # Per window. More would cost time and hardly move the scores.


@dataclass(frozen=True)
class Holdout:
    """Each of the `windows` hides its own `fraction` of the target's distinct inputs, and sources stay whole.

    A window "ahead" hides `horizon` inputs instead, and every source's future but that of the `known` ones.
    """

    kind: HoldoutKind
    fraction: float = 0.2
    windows: int = 1
    horizon: int | None = None
    known: Sequence[str] = ()

    @classmethod
    def of(
        cls,
        kind: HoldoutKind,
        fraction: float | None,
        windows: int,
        horizon: int | None = None,
        known: Sequence[str] = (),
    ) -> "Holdout":
        """By default a window hides a fifth, and all of them together half at most."""
        if kind not in get_args(HoldoutKind) or windows < 1 or not (fraction is None or 0 < fraction < 1):
            raise InvalidInput(
                f"Give a holdout of {list_names(get_args(HoldoutKind))}, one window or more, and a fraction below 1."
            )
        if kind != "ahead" and (horizon is not None or known):
            raise InvalidInput('`horizon` and `known` go with the holdout "ahead". Set that, or leave them out.')
        if horizon is not None and (horizon < 1 or fraction is not None):
            raise InvalidInput("Give a `horizon` of one step or more, or a `fraction`, but not both.")
        return cls(kind, fraction or min(0.2, 0.5 / windows), windows, horizon, tuple(known))

    @property
    def at_the_end(self) -> bool:
        return self.kind in ("tail", "ahead")

    def check(self, inputs: int) -> int:
        """How many of that many distinct inputs each window hides."""
        size = self.horizon or max(1, round(self.fraction * inputs))
        left = inputs - size * (self.windows if self.at_the_end else 1)
        if left < FEWEST_TO_FIT or size * self.windows > inputs - 2 * (self.kind == "gap"):
            raise InvalidInput(
                f"The target has {inputs} distinct input(s): too few to hide {self.windows} window(s) of {size} and "
                f"keep {FEWEST_TO_FIT} to fit. "
                f"Lower `{'horizon' if self.horizon else 'fraction'}` or `windows`, or add points."
            )
        return size

    def check_known(self, target: str, outputs: Collection[str]) -> None:
        for name in self.known:
            if name == target:
                raise InvalidInput(f"known: The target {target!r} is what is hidden. List sources only.")
            if name not in outputs:
                raise unknown_output(name, outputs)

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
        return np.flatnonzero(place < first if self.at_the_end else ~hidden), np.flatnonzero(hidden)


@dataclass(frozen=True)
class WindowResult:
    """One entry per held-out point, sorted by `x`."""

    x: list[list[float]]
    y: list[float]
    mean: list[float]
    lower: list[float]
    upper: list[float]
    crps: list[float]
    baseline: "WindowResult | None" = None
    turns: bool = False
    """The values are angles."""


def run_window(
    series: Sequence[Series],
    target: str,
    sources: Sequence[str] | None,
    options: ModelOptions,
    holdout: Holdout,
    window: int,
    level: float = 0.95,
    each: Each = in_turn,
) -> WindowResult:
    """`sources=[]` gives the single-output baseline. Scales, kernel and transform too are chosen anew.

    `each` does the plan, and then each stage's items.
    """
    whole = next(one for one in series if one.name == target).in_order()
    kept, hidden = holdout.split(whole, window, options.seed)
    every = {one.name: one for one in series} | {target: whole}
    split = Window.of(every, target, kept, hidden[evenly(len(hidden), MOST_SCORED)])
    if holdout.kind == "ahead":
        if whole.x.shape[1] > 1:
            raise InvalidInput('The holdout "ahead" needs one input, such as time. Use "scatter".')
        ending = [name for name, one in every.items() if name == target or one.role != "known"]
        split = split.before(dict.fromkeys(set(ending) - set(holdout.known), split.hidden.x[0, 0]))
        options = options.aimed_at(len(np.unique(whole.x[hidden])))
    seen, held = split.seen, split.hidden
    (plan,) = each(lambda name: make_plan(list(seen.values()), [name], sources, options), [target])
    fits = run_stages(plan, seen, each).of(target)
    answer = predict(Forecaster(fits, seen), held.x, level, quantiles=ndtr(SCORES).tolist())
    domain = plan.planned[target].domain
    turns = domain.kind == "angle"
    past = domain.unfolded(seen[target]) if turns else seen[target]
    mean, deviation = naive_forecast(past, held.x, fits.season_lengths())
    away = deviation * np.array([0, reach := ndtri(tail_of(level)), -reach, *SCORES])[:, None]
    naive = domain.folded(mean + np.clip(away, -ALMOST_HALF, ALMOST_HALF)) if turns else mean + away
    baseline = _scored(held, naive, turns)
    own = np.vstack([answer.mean, answer.lower, answer.upper, answer.quantiles])
    return replace(_scored(held, own, turns), baseline=baseline)


def _scored(held: Series, forecast: Matrix, turns: bool) -> WindowResult:
    """The forecast's rows are the mean, the interval's ends and the quantiles at `SCORES`.

    The CRPS is twice the pinball loss, integrated over the quantiles.
    """
    y, quantiles = (near(forecast[0], one, turns) for one in (held.y, forecast[3:]))
    misses, weights = y - quantiles, np.exp(-(SCORES**2) / 2)
    crps = 2 * (weights / weights.sum()) @ (misses * (ndtr(SCORES)[:, None] - (misses < 0)))
    mean, lower, upper = forecast[:3].tolist()
    return WindowResult(held.x.tolist(), held.y.tolist(), mean, lower, upper, crps.tolist(), None, turns)


def near(mean: Vector, values: Matrix, turns: bool) -> Matrix:
    """Angles within half a turn of the mean, so that 359° is 2° from 1°."""
    return mean + (values - mean + TURN / 2) % TURN - TURN / 2 if turns else values


def score(windows: Sequence[WindowResult]) -> Scores:
    y, mean, lower, upper, crps = np.hstack([[one.y, one.mean, one.lower, one.upper, one.crps] for one in windows])
    turns = windows[0].turns
    misses = np.abs(near(mean, y, turns) - mean)
    inside = (y - lower) % TURN <= (upper - lower) % TURN if turns else (lower <= y) & (y <= upper)
    return Scores(mae=misses.mean(), rmse=np.sqrt((misses**2).mean()), crps=crps.mean(), coverage=inside.mean())


def summarise(model: Sequence[WindowResult], alone: Sequence[WindowResult], kind: InputKind) -> BacktestResult:
    """Of the same windows, with the sources and without."""
    rows = []
    for number, (own, single) in enumerate(zip(model, alone, strict=True)):
        x = as_points(np.array(own.x), kind)
        columns: list[Sequence[object]] = [
            x,
            own.y,
            own.mean,
            own.lower,
            own.upper,
            single.mean,
            single.lower,
            single.upper,
        ]
        columns.append(own.baseline.mean if own.baseline else [None] * len(x))
        for row in zip(*columns, strict=True):
            rows.append(HeldOutRow(**dict(zip(HeldOutRow.model_fields, (number, *row), strict=True))))
    naive = [one.baseline for one in model if one.baseline]
    return BacktestResult(
        model=score(model), single_output=score(alone), baseline=score(naive) if naive else None, rows=rows
    )

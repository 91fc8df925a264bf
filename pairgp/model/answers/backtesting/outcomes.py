"""One window's forecasts of a series or a total, beside what came and beside the naive forecast."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtri

from pairgp.model.answers.backtesting.baselines import naive_forecast, naive_or_flat, naive_scale
from pairgp.model.answers.backtesting.errors import CRPS, DECILE_LOSS, ScoredForecast
from pairgp.model.answers.backtesting.windows import BacktestWindow
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.predictions import require_finite
from pairgp.model.answers.sums.draws import Draws, Tally
from pairgp.model.answers.sums.reconciliation import Reconciliation, Trace, season_of
from pairgp.model.answers.sums.spans import Terms
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Matrix, Vector, sums_at
from pairgp.model.plumbing.records import Record
from pairgp.model.process.solvers.neighbours import evenly
from pairgp.model.readings.domain import TURN, near

MOST_SCORED = 1000  # Of a single target's readings in a window. More would cost time and hardly move the scores.
FEWEST_SHOWN = 12  # Periods before the first window, in a chart.


@dataclass(frozen=True)
class Outcome(Record):
    """Of the series or the total with that `number`. With several inputs, `x` has each reading's in turn."""

    stored_as = "outcome"
    is_total: bool
    number: int
    window: int
    x: list[float]
    y: list[float]
    model: ScoredForecast
    baseline: ScoredForecast
    steps: Sequence[int] = ()
    """In a table: each reading's period, counted from the cut."""
    scale: float = 0.0
    """The naive forecast's mean error in its past."""
    earlier: Sequence[tuple[float, float]] = ()
    """In a table's first window, the readings just before it."""
    turns: bool = False
    """The values are angles, and the forecasts lie within half a turn of them."""

    @property
    def key(self) -> str:
        return f"{self.is_total} {self.number}"


@dataclass(eq=False)
class Actual:
    """Sums or means in each of a window's periods, the past ones too. They add up over the series in `counts`."""

    readings: Vector
    counts: Vector
    naive: Vector
    seasons: set[float] = field(default_factory=set)

    def __add__(self, other: "Actual") -> "Actual":
        sums = (self.readings + other.readings, self.counts + other.counts, self.naive + other.naive)
        return Actual(*sums, self.seasons | other.seasons)


Part = tuple[str, Actual, Draws, Trace | None]


def series_outcome(window: BacktestWindow, forecaster: Forecaster, whole: Series) -> Outcome:
    """`whole` has the hidden readings too, which the `forecaster` has not seen."""
    if window.test.target is not None:
        return _by_readings(window, forecaster, whole)
    turns, chances = forecaster.domain.kind == "angle", DECILE_LOSS.chances_with(window.test.level)
    actual, terms = _actual(window, forecaster, forecaster.domain.unfolded(whole) if turns else whole)
    if len(np.unique(terms.periods)) < len(terms.periods) and window.test.sums:
        draws = Draws.of(forecaster, terms, terms.forecast_by(forecaster), window.shocks)
        table = Tally([(whole.name, draws)]).summary(chances.tolist())
    else:
        table = np.zeros((1 + len(chances), window.size))
        table[:, terms.periods] = _forecast_table(forecaster, terms.x[:, None], chances)
    if turns:
        y = actual.readings[window.past :] = near(table[1], actual.readings[window.past :], turns)
        actual.naive = near(y, actual.naive, turns)
    return _outcome(window, False, window.numbers[whole.name], actual, table)


def _by_readings(window: BacktestWindow, forecaster: Forecaster, whole: Series) -> Outcome:
    """A single target is scored at its own hidden readings, which need not lie on any steps."""
    (seen, hidden), level = window.test.holdout.split(whole, window.number, window.seed), window.test.level
    hidden, turns = hidden.take(evenly(len(hidden), MOST_SCORED)), forecaster.domain.kind == "angle"
    past = forecaster.domain.unfolded(seen) if turns else seen
    mean, deviation = naive_forecast(past, hidden.x, forecaster.fits.season_lengths())
    reach = TURN / 2 - 1e-6 if turns else np.inf
    naive = mean + np.clip(deviation * CRPS.scores_with(level), -reach, reach)
    require_finite(table := _forecast_table(forecaster, hidden.x, CRPS.chances_with(level)))
    model, baseline = (
        ScoredForecast.of(rows + (near(hidden.y, rows[0], turns) - rows[0]), hidden.y, CRPS) for rows in (table, naive)
    )
    return Outcome(False, 0, window.number, hidden.x.ravel().tolist(), hidden.y.tolist(), model, baseline, turns=turns)


def _forecast_table(forecaster: Forecaster, x: Matrix, chances: Vector) -> Matrix:
    """A row for the mean, and one for each quantile. Angles stay unfolded, so that an interval is in one piece."""
    forecast = forecaster.forecast(x)
    table = np.vstack([forecast.mean, forecast.quantiles(ndtri(chances))])
    return table if forecaster.domain.kind == "angle" else forecaster.folded(x, table)


def part_of(window: BacktestWindow, forecaster: Forecaster, whole: Series) -> Part:
    """What a series adds to its totals. In the past of a sum, its holes are joined by lines."""
    actual, terms = _actual(window, forecaster, whole)
    if terms.combine == "sum" and len(read := np.flatnonzero(actual.counts[: window.past])):
        actual.readings[read[0] : read[-1]] = np.interp(np.arange(read[0], read[-1]), read, actual.readings[read])
    forecast, shocks = terms.forecast_by(forecaster), window.shocks
    trace = Trace.of(forecaster, terms, forecast, shocks) if forecast else None
    return whole.name, actual, Draws.of(forecaster, terms, forecast, shocks), trace


def total_outcomes(
    window: BacktestWindow, numbers: Sequence[int], parts_of: Callable[[list[str]], Iterable[Part]]
) -> list[Outcome]:
    """A total is of the readings that there are, so a series that is missing at a step is left out of both sides."""
    owners, tested = defaultdict(list), set(window.targets)
    for number in numbers:
        for name in tested.intersection(window.nodes[number].members):
            owners[name].append(number)
    tallies, actuals = defaultdict[int, Tally](Tally), dict[int, Actual]()
    traces = dict[str, Trace]()
    # Where series are reconciled, each can move any total.
    everyone = {name for node in window.nodes for name in node.members if len(node.members) > 1} & tested
    for name, actual, draws, trace in parts_of(sorted(everyone if season_of(window.shocks.history) else owners)):
        traces |= {name: trace} if trace else {}
        for number in owners[name]:
            tallies[number].add(name, draws)
            actuals[number] = actuals[number] + actual if number in actuals else actual
    chances, moves = (
        DECILE_LOSS.chances_with(window.test.level).tolist(),
        Reconciliation(traces, window.meanings, window.shocks.history),
    )
    tables = {at: moves.applied(one.summary(chances), window.nodes[at].members) for at, one in tallies.items()}
    return [_outcome(window, True, number, actuals[number], table) for number, table in tables.items()]


def _actual(window: BacktestWindow, forecaster: Forecaster, whole: Series) -> tuple[Actual, Terms]:
    """Readings at one input count as their mean. Unless they are summed, a step is scored by its last."""
    (x, y), count = whole.averaged(), len(window.starts)
    periods = np.searchsorted(window.edges, x, "right") - 1
    rows = (periods >= 0) & (periods < count) & (window.test.sums | (np.diff(periods, append=count) > 0))
    x, y, periods = x[rows], y[rows], periods[rows]
    hidden, seasons = periods >= window.past, forecaster.fits.season_lengths()
    counts, nothing = sums_at(periods, None, count), np.zeros(window.size)
    terms = Terms(x[hidden], periods[hidden] - window.past, nothing, counts[window.past :], window.test.combine)
    naive = sums_at(terms.periods, naive_or_flat(window.seen(whole), terms.x, seasons)[0], window.size)
    readings = sums_at(periods, y, count) / (np.maximum(counts, 1) if terms.combine == "mean" else 1)
    return Actual(readings, np.minimum(counts, 1), naive / terms.divisors, set(seasons)), terms


def _outcome(window: BacktestWindow, is_total: bool, number: int, actual: Actual, table: Matrix) -> Outcome:
    starts, read = np.array(window.starts), np.flatnonzero(actual.counts)
    if window.test.combine == "mean":
        counts = np.maximum(actual.counts, 1)
        actual = replace(actual, readings=actual.readings / counts, naive=actual.naive / counts[window.past :])
        table = table / counts[window.past :]
    before, hidden = read[read < window.past], read[read >= window.past]
    steps, y, past = (
        hidden - window.past,
        actual.readings[hidden],
        Series("", starts[before, None], actual.readings[before]),
    )
    seasons = sorted(one for one in actual.seasons if one > 1.5 * np.diff(starts).mean())
    deviation = naive_or_flat(past, starts[hidden], seasons)[1]
    naive = actual.naive[steps] + deviation * DECILE_LOSS.scores_with(window.test.level)
    require_finite(table, naive)
    shown = (
        before[-max(window.size * window.test.holdout.windows // 2, FEWEST_SHOWN) :]
        if not window.number
        else before[:0]
    )
    earlier = list(zip(starts[shown].tolist(), actual.readings[shown].tolist(), strict=True))
    model, baseline = (ScoredForecast.of(rows, y, DECILE_LOSS) for rows in (table[:, steps], naive))
    scale = naive_scale(past, seasons) if len(past) > 1 else 0.0
    return Outcome(
        is_total,
        number,
        window.number,
        starts[hidden].tolist(),
        y.tolist(),
        model,
        baseline,
        steps.tolist(),
        scale,
        earlier,
    )

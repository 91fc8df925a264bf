"""One window's forecasts of a series or a total, beside the hidden readings and the naive forecast."""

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
from pairgp.model.answers.sums.reconciliation import Reconciliation, SeriesTrace, season_of
from pairgp.model.answers.sums.spans import PeriodTerms
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Matrix, Vector, sums_at
from pairgp.model.plumbing.records import Record
from pairgp.model.process.solvers.neighbours import evenly
from pairgp.model.readings.domain import TURN, near

MOST_SCORED_READINGS = 1000  # A single target's readings in a window. More would hardly move the scores.
FEWEST_EARLIER_PERIODS = 12  # Periods that a chart shows before the first window.


@dataclass(frozen=True)
class Outcome(Record):
    """One window's scored forecasts of the series or the total with that `number`.

    With several inputs, `x` is flat and has each reading's inputs in turn.
    """

    stored_as = "outcome"
    is_total: bool
    number: int
    window: int
    x: list[float]
    y: list[float]
    model: ScoredForecast
    baseline: ScoredForecast
    steps: Sequence[int] = ()
    """Each reading's period, counted from the cut. Only a table's backtest has them."""
    scale: float = 0.0
    """The naive forecast's mean absolute error before the window."""
    earlier: Sequence[tuple[float, float]] = ()
    """The (x, y) just before a table's first window, for its charts."""
    turns: bool = False
    """Whether the values are angles. The forecasts then lie within half a turn of them."""

    @property
    def key(self) -> str:
        return f"{self.is_total} {self.number}"


@dataclass(eq=False)
class PeriodReadings:
    """The readings' sum or mean in each of a window's periods, past ones too, and the naive forecast of the hidden.

    They can be added over series. `counts` is the number of series that have a reading in each period.
    """

    readings: Vector
    counts: Vector
    naive: Vector
    seasons: set[float] = field(default_factory=set)

    def __add__(self, other: "PeriodReadings") -> "PeriodReadings":
        sums = (self.readings + other.readings, self.counts + other.counts, self.naive + other.naive)
        return PeriodReadings(*sums, self.seasons | other.seasons)


TotalPart = tuple[str, PeriodReadings, Draws, SeriesTrace | None]
"""What a series adds to its totals: its name, readings, draws and trace."""


def series_outcome(window: BacktestWindow, forecaster: Forecaster, whole: Series) -> Outcome:
    """Score one series in a window. `whole` has the hidden readings too, which the `forecaster` has not seen."""
    if window.test.target is not None:
        return _single_target_outcome(window, forecaster, whole)
    is_angle = forecaster.domain.kind == "angle"
    chances = DECILE_LOSS.chances_with(window.test.level)
    actual, terms = _period_readings(window, forecaster, forecaster.domain.unfolded(whole) if is_angle else whole)
    if len(np.unique(terms.periods)) < len(terms.periods) and window.test.sums:
        draws = Draws.of(forecaster, terms, terms.forecast_by(forecaster), window.shocks)
        table = Tally([(whole.name, draws)]).summary(chances.tolist())
    else:
        table = np.zeros((1 + len(chances), window.size))
        table[:, terms.periods] = _forecast_table(forecaster, terms.x[:, None], chances)
    if is_angle:
        y = actual.readings[window.past :] = near(table[1], actual.readings[window.past :], is_angle)
        actual.naive = near(y, actual.naive, is_angle)
    return _outcome(window, False, window.numbers[whole.name], actual, table)


def _single_target_outcome(window: BacktestWindow, forecaster: Forecaster, whole: Series) -> Outcome:
    """Score a single target at its own hidden readings, which need not lie on any steps."""
    seen, hidden = window.test.holdout.split(whole, window.number, window.seed)
    level = window.test.level
    hidden = hidden.take(evenly(len(hidden), MOST_SCORED_READINGS))
    is_angle = forecaster.domain.kind == "angle"
    past = forecaster.domain.unfolded(seen) if is_angle else seen
    mean, deviation = naive_forecast(past, hidden.x, forecaster.fits.season_lengths())
    reach = TURN / 2 - 1e-6 if is_angle else np.inf
    naive = mean + np.clip(deviation * CRPS.scores_with(level), -reach, reach)
    table = _forecast_table(forecaster, hidden.x, CRPS.chances_with(level))
    require_finite(table)
    model, baseline = (
        ScoredForecast.of(rows + (near(hidden.y, rows[0], is_angle) - rows[0]), hidden.y, CRPS)
        for rows in (table, naive)
    )
    return Outcome(
        False, 0, window.number, hidden.x.ravel().tolist(), hidden.y.tolist(), model, baseline, turns=is_angle
    )


def _forecast_table(forecaster: Forecaster, x: Matrix, chances: Vector) -> Matrix:
    """Return a row for the mean and one for each quantile. Angles stay unfolded, to keep an interval in one piece."""
    forecast = forecaster.forecast(x)
    table = np.vstack([forecast.mean, forecast.quantiles(ndtri(chances))])
    return table if forecaster.domain.kind == "angle" else forecaster.folded(x, table)


def part_of(window: BacktestWindow, forecaster: Forecaster, whole: Series) -> TotalPart:
    """Return what a series adds to its totals. For a sum, the holes in its past are interpolated linearly."""
    actual, terms = _period_readings(window, forecaster, whole)
    read = np.flatnonzero(actual.counts[: window.past])
    if terms.combine == "sum" and len(read):
        actual.readings[read[0] : read[-1]] = np.interp(np.arange(read[0], read[-1]), read, actual.readings[read])
    forecast = terms.forecast_by(forecaster)
    shocks = window.shocks
    trace = SeriesTrace.of(forecaster, terms, forecast, shocks) if forecast else None
    return whole.name, actual, Draws.of(forecaster, terms, forecast, shocks), trace


def total_outcomes(
    window: BacktestWindow, numbers: Sequence[int], parts_of: Callable[[list[str]], Iterable[TotalPart]]
) -> list[Outcome]:
    """Score the totals with these `numbers`. A series that is missing at a step is left out of both sides."""
    owners = defaultdict(list)
    tested = set(window.targets)
    for number in numbers:
        for name in tested.intersection(window.nodes[number].members):
            owners[name].append(number)
    tallies = defaultdict[int, Tally](Tally)
    actuals = dict[int, PeriodReadings]()
    traces = dict[str, SeriesTrace]()
    # Where series are reconciled, each can move any total.
    all_members = {name for node in window.nodes for name in node.members if len(node.members) > 1} & tested
    for name, actual, draws, trace in parts_of(sorted(all_members if season_of(window.shocks.history) else owners)):
        if trace:
            traces[name] = trace
        for number in owners[name]:
            tallies[number].add(name, draws)
            actuals[number] = actuals[number] + actual if number in actuals else actual
    chances = DECILE_LOSS.chances_with(window.test.level).tolist()
    reconciliation = Reconciliation(traces, window.meanings, window.shocks.history)
    tables = {
        at: reconciliation.applied(tally.summary(chances), window.nodes[at].members) for at, tally in tallies.items()
    }
    return [_outcome(window, True, number, actuals[number], table) for number, table in tables.items()]


def _period_readings(
    window: BacktestWindow, forecaster: Forecaster, whole: Series
) -> tuple[PeriodReadings, PeriodTerms]:
    """Return a series' readings by period, and the terms to forecast.

    Readings at one input count as their mean. Unless they are summed, a step is scored by its last reading.
    """
    x, y = whole.averaged()
    count = len(window.starts)
    periods = np.searchsorted(window.edges, x, "right") - 1
    rows = (periods >= 0) & (periods < count) & (window.test.sums | (np.diff(periods, append=count) > 0))
    x, y, periods = x[rows], y[rows], periods[rows]
    hidden = periods >= window.past
    seasons = forecaster.fits.season_lengths()
    counts = sums_at(periods, None, count)
    nothing = np.zeros(window.size)
    terms = PeriodTerms(x[hidden], periods[hidden] - window.past, nothing, counts[window.past :], window.test.combine)
    naive = sums_at(terms.periods, naive_or_flat(window.seen(whole), terms.x, seasons)[0], window.size)
    readings = sums_at(periods, y, count) / (np.maximum(counts, 1) if terms.combine == "mean" else 1)
    return PeriodReadings(readings, np.minimum(counts, 1), naive / terms.divisors, set(seasons)), terms


def _outcome(window: BacktestWindow, is_total: bool, number: int, actual: PeriodReadings, table: Matrix) -> Outcome:
    """Score a `table` of forecasts by period, laid out as `_forecast_table` gives it, and the naive forecast too."""
    starts = np.array(window.starts)
    read = np.flatnonzero(actual.counts)
    if window.test.combine == "mean":
        counts = np.maximum(actual.counts, 1)
        actual = replace(actual, readings=actual.readings / counts, naive=actual.naive / counts[window.past :])
        table = table / counts[window.past :]
    before = read[read < window.past]
    hidden = read[read >= window.past]
    steps = hidden - window.past
    y = actual.readings[hidden]
    past = Series("", starts[before, None], actual.readings[before])
    seasons = sorted(season for season in actual.seasons if season > 1.5 * np.diff(starts).mean())
    deviation = naive_or_flat(past, starts[hidden], seasons)[1]
    naive = actual.naive[steps] + deviation * DECILE_LOSS.scores_with(window.test.level)
    require_finite(table, naive)
    shown = (
        before[-max(window.size * window.test.holdout.windows // 2, FEWEST_EARLIER_PERIODS) :]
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

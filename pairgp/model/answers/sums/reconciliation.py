"""Moves the series' means towards their totals' own forecasts, by weighted least squares (Hyndman et al., 2016).

A trend that is lost in each series' noise can be plain in their total. With S the summing matrix, and V and W the
variances of the series' and the totals' forecasts, the moves are V Sᵀ (S V Sᵀ + W)⁻¹ (own forecasts − S means).
The totals are the same whichever levels are asked for, so the answers to two questions add up too.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.sums.shocks import Shocks
from pairgp.model.answers.sums.smoothing import smoothed
from pairgp.model.answers.sums.spans import NEARLY_A_STEP, PeriodTerms
from pairgp.model.axis.cadence import distances, usual_step
from pairgp.model.axis.durations import MONTH, YEAR
from pairgp.model.distributions.distribution import Distribution
from pairgp.model.inputs.meaning import Meaning
from pairgp.model.plumbing.arrays import Matrix, Vector, sums_at

# A series is reconciled only if its past is this long, and has this share of its steps read.
FEWEST_PAST_STEPS = 12
FEWEST_YEARS = 3
LEAST_READ_SHARE = 0.9
LARGEST_MOVE = 2.0  # In deviations of a mean's forecast, so that no mean is moved beyond its bounds.
TOTALS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class SeriesTrace:
    """What reconciliation needs of a series: its values at the table's last steps, and its `means` at the next."""

    past: Vector
    means: Vector
    room: Matrix
    """How far each mean can move down and up, of shape (2, steps)."""
    variance: float
    """The forecast's variance one step ahead."""
    terms: PeriodTerms
    is_never_negative: bool

    @classmethod
    def of(
        cls, forecaster: Forecaster, terms: PeriodTerms, forecast: Distribution, shocks: Shocks
    ) -> "SeriesTrace | None":
        """Return a series' trace, or None if a total's own forecast would know too little of it, as of its drivers."""
        history, domain = shocks.history, forecaster.domain
        has_bounds = {domain.lower or None, domain.upper, domain.ceiling} != {None}  # A floor of zero is allowed.
        is_limited = has_bounds or domain.kind in ("angle", "counter")
        if forecaster.kind != "datetime" or not season_of(history) or forecaster.effects.readings or is_limited:
            return None
        step = usual_step(history)
        ahead = shocks.steps[shocks.steps > history[-1]]
        read = forecaster.observed
        if not len(read) or len(terms.x) != len(ahead) or read.x[-1, 0] > history[-1] + step / 2:
            return None
        x, y = read.averaged()
        tolerance = NEARLY_A_STEP / 2 * step
        steps = history[history > x[0] - tolerance]
        if not len(steps) or np.abs(np.diff(np.append(steps[-1], terms.x)) - step).max() > tolerance:
            return None
        is_read = distances(x, steps) < tolerance
        if is_read.mean() < LEAST_READ_SHARE or not is_read[-1]:
            return None
        low, high = forecast.quantiles(np.array([-LARGEST_MOVE, LARGEST_MOVE])) - forecast.mean
        room = np.array([np.minimum(low, 0), np.maximum(high, 0)])
        is_never_negative = domain.floor != "none" or domain.lower == 0
        return cls(np.interp(steps, x, y), forecast.mean, room, forecast.variance[0], terms, is_never_negative)


def season_of(history: Vector) -> int:
    """Return the steps in a year, or 0 if the table is not to be reconciled.

    That is so if its history is too short, or its step is under a month, where the calendar matters more than a trend.
    """
    if len(history) < FEWEST_PAST_STEPS or (step := usual_step(history)) < NEARLY_A_STEP * MONTH:
        return 0
    return max(round(YEAR / step), 1)


class Reconciliation:
    """The moves that reconcile the series with each variable's grand total, and with its totals by each single key."""

    def __init__(self, traces: Mapping[str, SeriesTrace], meanings: Mapping[str, Meaning], history: Vector) -> None:
        self._traces = traces
        self._moves = dict[str, Vector]()
        season = season_of(history)
        variables = defaultdict(list)
        for name in sorted(traces):
            if len(traces[name].past) >= max(FEWEST_PAST_STEPS, FEWEST_YEARS * season):
                variables[meanings[name].variable or name].append(name)
        for names in variables.values():
            # The younger series stay as they are, so that none enters a total halfway.
            length = sorted(len(traces[name].past) for name in names)[len(names) // 4]
            names = [name for name in names if len(traces[name].past) >= length]
            if len(names) > 1:
                matrix = _summing_matrix([meanings[name].keys for name in names])
                moves = _moves([traces[name] for name in names], matrix, length, season)
                self._moves |= dict(zip(names, moves, strict=True))

    def applied(self, summary: Matrix, members: Sequence[str]) -> Matrix:
        """Add the members' moves to their total's `summary`: a row of means, then of quantiles. Counts stay whole."""
        if not (moved := [name for name in members if name in self._moves]):
            return summary
        move = np.zeros(summary.shape[1])
        for name in moved:
            terms = self._traces[name].terms
            move += sums_at(terms.periods, self._moves[name], len(move)) / terms.divisors
        quantiles = summary[1:] + (move if (summary[1:] % 1).any() else np.rint(move))
        if all(self._traces[name].is_never_negative for name in moved):
            quantiles = np.maximum(quantiles, np.minimum(summary[1:], 0))
        return np.vstack([summary[0] + move, quantiles])


def _summing_matrix(keys: Sequence[Mapping[str, str]]) -> sparse.csr_array:
    """Return the matrix S, with a row for each distinct total of several series and a column for each series."""
    members = defaultdict(list)
    for place, series_keys in enumerate(keys):
        for pair in (None, *series_keys.items()):
            members[pair].append(place)
    rows = list(dict.fromkeys(tuple(places) for places in members.values() if len(places) > 1))
    starts = np.cumsum([0, *map(len, rows)])
    return sparse.csr_array((np.ones(starts[-1]), np.concatenate(rows), starts), (len(rows), len(keys)))


def _moves(traces: Sequence[SeriesTrace], matrix: sparse.csr_array, length: int, season: int) -> Iterator[Vector]:
    """Yield the move of each series' means, from the last `length` steps of their past."""
    past = np.array([trace.past[-length:] for trace in traces])
    means = np.array([trace.means for trace in traces])
    unit = float(np.abs(past).max()) or 1.0
    totals = matrix @ past / unit
    variances = np.array([trace.variance for trace in traces]) / unit**2
    parts = [
        smoothed(totals[first : first + TOTALS_AT_ONCE], season, means.shape[1])
        for first in range(0, len(totals), TOTALS_AT_ONCE)
    ]
    total_means, total_variances = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    weighed = sparse.diags_array(variances) @ matrix.T
    together = matrix @ weighed
    together += sparse.diags_array(np.maximum(total_variances, 1e-6 * together.diagonal()))
    moves = weighed @ splu(together.tocsc()).solve(total_means * unit - matrix @ means)
    return (np.clip(move, *trace.room) for move, trace in zip(moves, traces, strict=True))

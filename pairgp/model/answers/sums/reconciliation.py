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
from pairgp.model.answers.sums.spans import NEARLY, Terms
from pairgp.model.axis.cadence import distances, usual_step
from pairgp.model.axis.durations import MONTH, YEAR
from pairgp.model.distributions.distribution import Distribution
from pairgp.model.inputs.meaning import Meaning
from pairgp.model.plumbing.arrays import Matrix, Vector, sums_at

FEWEST_POINTS, FEWEST_YEARS = 12, 3
FEWEST_READ = 0.9  # Of a series' steps.
REACH = 2.0  # No mean is moved beyond so many deviations of its forecast, and thus none beyond its bounds.
TOTALS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class Trace:
    """A series at the table's last steps, and at its next."""

    past: Vector
    means: Vector
    room: Matrix
    """How far each mean can move down, and up."""
    variance: float
    """One step ahead."""
    terms: Terms
    is_never_negative: bool

    @classmethod
    def of(cls, forecaster: Forecaster, terms: Terms, forecast: Distribution, shocks: Shocks) -> "Trace | None":
        """None for a series of which a total's own forecast would know too little, such as one with drivers."""
        history, domain = shocks.history, forecaster.domain
        is_limited = domain.kind in ("angle", "counter") or {domain.lower or None, domain.upper, domain.ceiling} != {
            None
        }
        if forecaster.kind != "datetime" or not season_of(history) or forecaster.effects.readings or is_limited:
            return None
        step, ahead, read = usual_step(history), shocks.steps[shocks.steps > history[-1]], forecaster.observed
        if not len(read) or len(terms.x) != len(ahead) or read.x[-1, 0] > history[-1] + step / 2:
            return None
        (x, y), near = read.averaged(), NEARLY / 2 * step
        steps = history[history > x[0] - near]
        if not len(steps) or np.abs(np.diff(np.append(steps[-1], terms.x)) - step).max() > near:
            return None
        if (is_read := distances(x, steps) < near).mean() < FEWEST_READ or not is_read[-1]:
            return None
        low, high = forecast.quantiles(np.array([-REACH, REACH])) - forecast.mean
        room, floor = np.array([np.minimum(low, 0), np.maximum(high, 0)]), domain.floor != "none" or domain.lower == 0
        return cls(np.interp(steps, x, y), forecast.mean, room, forecast.variance[0], terms, floor)


def season_of(history: Vector) -> int:
    """The steps in a year. 0 if they are too few, or under a month, where the calendar matters more than a trend."""
    if len(history) < FEWEST_POINTS or (step := usual_step(history)) < NEARLY * MONTH:
        return 0
    return max(round(YEAR / step), 1)


class Reconciliation:
    """Of each variable's grand total, and of its totals by each single key."""

    def __init__(self, traces: Mapping[str, Trace], meanings: Mapping[str, Meaning], history: Vector) -> None:
        self._traces, self._moves, season = traces, dict[str, Vector](), season_of(history)
        variables = defaultdict(list)
        for name in sorted(traces):
            if len(traces[name].past) >= max(FEWEST_POINTS, FEWEST_YEARS * season):
                variables[meanings[name].variable or name].append(name)
        for names in variables.values():
            # The younger series stay as they are, so that none enters a total halfway.
            length = sorted(len(traces[name].past) for name in names)[len(names) // 4]
            if len(names := [name for name in names if len(traces[name].past) >= length]) > 1:
                matrix = _summing_matrix([meanings[name].keys for name in names])
                moves = _moves([traces[name] for name in names], matrix, length, season)
                self._moves |= dict(zip(names, moves, strict=True))

    def applied(self, summary: Matrix, members: Sequence[str]) -> Matrix:
        """To the mean and the quantiles of their total, which are rows. Whole numbers stay whole."""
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
    """A row for each distinct total of several series."""
    members = defaultdict(list)
    for place, own in enumerate(keys):
        for pair in (None, *own.items()):
            members[pair].append(place)
    rows = list(dict.fromkeys(tuple(own) for own in members.values() if len(own) > 1))
    starts = np.cumsum([0, *map(len, rows)])
    return sparse.csr_array((np.ones(starts[-1]), np.concatenate(rows), starts), (len(rows), len(keys)))


def _moves(traces: Sequence[Trace], matrix: sparse.csr_array, length: int, season: int) -> Iterator[Vector]:
    past, means = np.array([one.past[-length:] for one in traces]), np.array([one.means for one in traces])
    unit = float(np.abs(past).max()) or 1.0
    totals, variances = matrix @ past / unit, np.array([one.variance for one in traces]) / unit**2
    parts = [
        smoothed(totals[first : first + TOTALS_AT_ONCE], season, means.shape[1])
        for first in range(0, len(totals), TOTALS_AT_ONCE)
    ]
    own, own_variances = (np.concatenate(one) for one in zip(*parts, strict=True))
    weighed = sparse.diags_array(variances) @ matrix.T
    together = matrix @ weighed
    together += sparse.diags_array(np.maximum(own_variances, 1e-6 * together.diagonal()))
    moves = weighed @ splu(together.tocsc()).solve(own * unit - matrix @ means)
    return (np.clip(move, *one.room) for move, one in zip(moves, traces, strict=True))

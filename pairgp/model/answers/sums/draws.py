"""Joint draws of a series' sums, and their running total over many series."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pairgp.errors import InvalidInput
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.paths import measurement_root, measurements_at
from pairgp.model.answers.predictions import require_finite
from pairgp.model.answers.sums.shocks import SHOCK_DRAWS, Shocks
from pairgp.model.answers.sums.spans import PeriodTerms
from pairgp.model.distributions.distribution import Distribution
from pairgp.model.plumbing.arrays import Matrix, Vector, sums_at

DRAW_BITS = 24  # The precision to which a draw is rounded.
MOST_BYTES = 128 << 20  # Memory for the running totals. Beyond it, they are done in several rounds.


@dataclass(frozen=True, eq=False)
class Draws:
    """Draws of one series' sum in each period: `lowest` + `unit` · `heights`, of shape (periods, draws).

    The unit is a power of two, so totals are exact, and do not depend on the order in which the series come.
    """

    mean: Vector
    lowest: Vector
    unit: float
    heights: NDArray[np.int32]

    @classmethod
    def of(cls, forecaster: Forecaster, terms: PeriodTerms, forecast: Distribution | None, shocks: Shocks) -> "Draws":
        """Draw a series' sums. `forecast` is at the inputs of the `terms`, or None if they have none."""
        if (kind := forecaster.domain.kind) in ("angle", "counter"):
            name = forecaster.stored.name
            raise InvalidInput(f"{name!r} is of the kind {kind}, which has no sum. Leave it out of `targets`.")
        mean = terms.known.copy()
        sums = np.zeros((len(terms.known), 2 * SHOCK_DRAWS))
        if forecast:
            root = measurement_root(forecaster, terms.x[:, None], forecast)
            normal = root.astype(np.float32) @ shocks.at(forecaster, terms.x)
            measurements = measurements_at(forecast, np.hstack([normal, -normal]))
            for period, values in zip(terms.periods, measurements, strict=True):
                sums[period] += values
            mean += sums_at(terms.periods, forecast.mean, len(mean))
        mean = mean / terms.divisors
        known = terms.known / terms.divisors
        sums /= terms.divisors[:, None]
        lowest, highest = sums.min(axis=1), sums.max(axis=1)
        require_finite(mean, lowest, highest)
        unit = 2.0 ** max(np.frexp((highest - lowest).max())[1] - DRAW_BITS, -1000)
        sums -= lowest[:, None]
        sums /= unit
        return cls(mean, known + lowest, unit, sums.astype(np.int32))


class Tally:
    """The running total of several series' draws."""

    def __init__(self, parts: Sequence[tuple[str, Draws]] = ()) -> None:
        self._heights: Matrix | None = None
        self._bases: dict[str, Matrix] = {}
        for name, draws in parts:
            self.add(name, draws)

    def __len__(self) -> int:
        return len(self._bases)

    def add(self, name: str, draws: Draws) -> None:
        self._bases[name] = np.array([draws.mean, draws.lowest])
        if self._heights is None:
            self._heights = np.zeros(draws.heights.shape)
        self._heights += draws.heights * draws.unit

    def summary(self, chances: Sequence[float]) -> Matrix:
        """Return a row for the mean and one for each quantile, with a column for each period.

        A quantile is one of the draws, so counts stay whole. This frees the draws, so it can be called only once.
        """
        assert self._heights is not None
        mean, lowest = np.sum([self._bases[name] for name in sorted(self._bases)], axis=0)
        heights = self._heights
        self._heights = None
        heights.sort(axis=1)
        ranks = np.minimum(np.multiply(chances, 2 * SHOCK_DRAWS).astype(np.int64), 2 * SHOCK_DRAWS - 1)
        return np.vstack([mean, lowest + heights[:, ranks].T])


def series_at_once(periods: int) -> int:
    """Return how many series' or totals' draws fit in `MOST_BYTES`."""
    return max(MOST_BYTES // (2 * SHOCK_DRAWS * 8 * periods), 1)

"""A forecast from the earlier days of a series, after the LEAR model (Lago, Marcjasz, De Schutter and Weron, 2021).

Each row is an earlier origin at the same time of day, and its outputs are the readings that followed it. Stored fits
are answered by these rules.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtr

from pairgp.model.distributions.distribution import STORED_SCORES
from pairgp.model.experts.direct.ridge import ridge
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Flags, Indices, Matrix, Vector

DAYS_PER_WEEK = 7
# The lengths of two fits. The first follows a change soon, and the second has seen more kinds of day.
TRAINING_DAYS = (8 * DAYS_PER_WEEK, 52 * DAYS_PER_WEEK)
FEWEST_ROWS = 2 * TRAINING_DAYS[0]  # With fewer days to learn from, this expert adds nothing to the others.
ERROR_SMOOTHING = 1 / 12  # In days. The errors' sizes are averaged over steps so near to each other.


@dataclass(frozen=True, eq=False)
class Days:
    """A series' `values` on whole steps, `cycle` of them to a day, with its holes filled in.

    Each of the `drivers` starts with the values, and goes on for as much of the horizon as it is known.
    """

    values: Vector
    is_read: Flags
    drivers: Sequence[Vector]
    cycle: int

    def origins(self, horizon: int) -> Indices:
        """List the first steps of the earlier forecasts that have a week before them and a horizon after."""
        origins = np.arange(len(self.values) % self.cycle, len(self.values) - horizon + 1, self.cycle)
        origins = origins[origins >= DAYS_PER_WEEK * self.cycle]
        read = np.append(0, self.is_read.cumsum())
        mostly_read: Indices = origins[read[origins + horizon] - read[origins] > horizon / 2]
        return mostly_read

    def has_rows(self, horizon: int) -> bool:
        """Return whether there are enough earlier forecasts to learn from."""
        return len(self.origins(horizon)) >= FEWEST_ROWS

    def quantiles(self, horizon: int) -> Matrix:
        """Forecast the horizon and one more day, in the shape (STORED_SCORES, steps)."""
        origins = self.origins(horizon)
        on_roots = self.values.min() >= 0
        values = np.sqrt(self.values) if on_roots else self.values
        counts = {min(days, len(origins)) for days in TRAINING_DAYS}
        table: Matrix = np.mean([self._from_rows(values, origins[-count:], horizon) for count in sorted(counts)], 0)
        return np.maximum(table, 0) ** 2 if on_roots else table

    def _from_rows(self, values: Vector, origins: Indices, horizon: int) -> Matrix:
        """Return quantiles from a regression on the rows at these origins.

        Spikes are compressed by asinh, and a second fit gives less weight to the days that the first missed most.
        """
        history = values[origins[0] - DAYS_PER_WEEK * self.cycle :]
        day = np.arange(-self.cycle, 0)
        centre = np.median(history)
        spread = 2 * np.abs(history - centre).mean() + SMALLEST_DEVIATION
        # The last rows' further day has not come yet, so the last day stands in for it.
        compressed = np.arcsinh((np.append(values, values[day]) - centre) / spread)
        origins = np.append(origins, len(values))[:, None]
        levels = compressed[origins + day].mean(axis=1, keepdims=True)
        outputs = compressed[origins[:-1] + np.arange(horizon + self.cycle)] - levels[:-1]
        features = self._features(compressed, origins, levels)
        weights = np.ones(len(outputs))
        mean_errors = (
            np.abs(ridge(features[:-1], outputs, weights, features[-1]).errors).mean(axis=1) + SMALLEST_DEVIATION
        )
        forecast, errors = ridge(
            features[:-1], outputs, np.minimum(np.median(mean_errors) / mean_errors, 1), features[-1]
        )
        quantiles = levels[-1] + forecast + self._error_quantiles(errors[-TRAINING_DAYS[0] :])
        restored: Matrix = np.sinh(quantiles) * spread + centre
        return restored

    def _features(self, compressed: Vector, origins: Indices, levels: Matrix) -> Matrix:
        """Return each origin's last two days, day a week ago, last value, level, weekday and drivers."""
        day = np.arange(-self.cycle, 0)
        week_ago = origins - (DAYS_PER_WEEK - 1) * self.cycle
        blocks = [compressed[start + day] - levels for start in (origins, origins - self.cycle, week_ago)]
        blocks += [
            compressed[origins - 1] - levels,
            levels,
            np.eye(DAYS_PER_WEEK)[origins[:, 0] // self.cycle % DAYS_PER_WEEK],
        ]
        blocks += [driver[start + day] for driver in self.drivers for start in (origins, week_ago)]
        ahead = [driver[origins + np.arange(len(driver) - len(self.values))] for driver in self.drivers]
        # What the drivers will do is likely to matter more than what they did.
        return np.hstack([*map(_standardised, blocks), *(2 * _standardised(block) for block in ahead)])

    def _error_quantiles(self, errors: Matrix) -> Matrix:
        """Return the errors' quantiles at each step. All steps share one shape, and each has its own size."""
        sizes = gaussian_filter1d(np.abs(errors).mean(axis=0), ERROR_SMOOTHING * self.cycle, mode="nearest")
        return np.outer(np.quantile(errors / (sizes + SMALLEST_DEVIATION), ndtr(STORED_SCORES)), sizes)


def _standardised(block: Matrix) -> Matrix:
    """Scale a block's columns to a total variance of one, so that no block counts for more by being wider."""
    scaled: Matrix = block / (np.sqrt(block.var(axis=0).sum()) + SMALLEST_DEVIATION)
    return scaled

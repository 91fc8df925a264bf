"""Carries a forecast on from where it is, when a source that outlasts the target comes to its own end.

The experts that take over know nothing of what the source has shown since the target's last reading. So the step
between the two forecasts is carried forward, for as long as the later one remembers a departure of its own.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pairgp.model.distributions.distribution import Distribution
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Matrix, Vector

END_MARGIN = 1e-6  # Of the time since the target's last reading: how far before and after an end the two are compared.
MEMORY_GRID = np.geomspace(1 / 64, 16, 16)  # In the same unit, after the last end: where the memory is measured.


class Handovers:
    """The steps in a forecast at the sorted `ends` of sources, which lie after the target's `last` reading."""

    def __init__(
        self,
        last: float,
        ends: Sequence[float],
        forecast: Callable[[Matrix], Distribution],
        correlation: Callable[[Matrix], Matrix],
    ) -> None:
        self._ends = np.array(ends)
        count = len(ends)
        lead = self._ends - last
        self._grid = np.append(self._ends + END_MARGIN * lead, ends[-1] + MEMORY_GRID * lead[-1])
        before, earlier_deviation = forecast((self._ends - END_MARGIN * lead)[:, None]).median_and_deviation()
        later = forecast(self._grid[:, None])
        after, deviation = later.median_and_deviation()
        signal = np.ones(later.size) if later.signal is None else later.signal
        steps = before - after[:count]
        noise = (deviation**2 * (1 - signal))[:count]
        # A step that the noise could explain says nothing of later values (James and Stein, 1961).
        steps *= np.maximum(1 - noise / (steps**2 + SMALLEST_DEVIATION**2), 0.0)
        curve = deviation * np.sqrt(signal) + SMALLEST_DEVIATION
        self._memory = np.clip(correlation(self._grid[:, None])[:count] * curve / curve[:count, None], 0.0, 1.0)
        self._steps = steps
        self._lost_variances = np.maximum(earlier_deviation**2 - deviation[:count] ** 2, 0.0)

    def applied(self, forecast: Distribution, x: Vector) -> Distribution:
        """Return the forecast at `x` with the steps carried on. A source's end never narrows the interval."""
        shift, variance = np.zeros((2, len(x)))
        for end, step, lost, memory in zip(self._ends, self._steps, self._lost_variances, self._memory, strict=True):
            kept = np.interp(x, self._grid, memory) * (x > end)
            shift = shift + step * kept
            variance = variance + lost * kept**2
        deviation = forecast.median_and_deviation()[1]
        wider = np.sqrt(deviation**2 + variance) - deviation
        return Distribution(lambda scores: forecast.function(scores) + shift + wider * scores, len(x), forecast.signal)

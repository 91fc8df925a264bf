"""A series and its drivers on whole steps, as a network reads them. Stored fits are answered by these rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256

import numpy as np

from pairgp.model.adjustment.alignment import Readings, StepGrid
from pairgp.model.axis.cadence import Cadence
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Indices, Matrix, Vector

MOST_CONTEXT_STEPS = 2048  # The most steps of the past that are read.
FEWEST_CONTEXT_READINGS = 12  # A series with fewer is not forecast.
GAP_TOLERANCE = 0.15  # In steps. A gap that is so near to whole steps counts as regular.
REGULAR_SHARE = 0.9  # A series is regular if this share of its gaps is.


@dataclass(frozen=True, eq=False)
class NetworkContext:
    """The network's input for one forecast.

    `rows` holds the series and then each driver, standardised, over the past and the `steps` ahead. NaN is unknown. A
    series that was never negative is taken by its square roots.
    """

    rows: Matrix
    steps: int
    centre: float
    unit: float
    on_roots: bool

    @classmethod
    def of(cls, series: Series, drivers: Sequence[Series], cadence: Cadence, steps: int) -> "NetworkContext | None":
        """Return the context, or None if the series does not keep to that cadence."""
        x, y = series.averaged()
        if (positions := step_positions(x, cadence)) is None:
            return None
        x = x[-len(positions) :]
        y = y[-len(positions) :]
        past = int(positions[-1]) + 1
        on_roots = bool(y.min() >= 0)
        y = np.sqrt(y) if on_roots else y
        inputs = np.append(np.interp(np.arange(past), positions, x), cadence.after(x[-1], steps))
        rows = np.full((1 + len(drivers), past + steps), np.nan)
        unit = float(y.std()) + SMALLEST_DEVIATION
        rows[0, positions] = (y - y.mean()) / unit
        for row, driver in zip(rows[1:], drivers, strict=True):
            readings = Readings(driver, StepGrid(series.kind, cadence.zone, cadence.length))
            values, shares = readings.at(inputs, readings.timings[0])
            seen = values[:past, 0][shares[:past] > 1 / 2]
            if len(seen) and np.ptp(seen):
                row[:] = np.where(shares > 1 / 2, (values[:, 0] - seen.mean()) / seen.std(), np.nan)
        return cls(rows.astype(np.float32), steps, float(y.mean()), unit, on_roots)

    def restored(self, standard: Matrix) -> Matrix:
        """Return standardised values in the series' own units."""
        values = self.centre + self.unit * standard
        return np.maximum(values, 0) ** 2 if self.on_roots else values

    @cached_property
    def digest(self) -> str:
        """A hash of all that the network is given."""
        return sha256(f"{self.rows.shape} {self.steps}".encode() + self.rows.tobytes()).hexdigest()[:32]


def step_positions(inputs: Vector, cadence: Cadence) -> Indices | None:
    """Return the step numbers of the latest of these distinct, sorted inputs, or None if they are few or irregular.

    Each gap is measured by itself, as clocks drift.
    """
    if len(inputs) < FEWEST_CONTEXT_READINGS:
        return None
    x = inputs[-MOST_CONTEXT_STEPS:][
        inputs[-MOST_CONTEXT_STEPS:] > inputs[-1] - 8 * MOST_CONTEXT_STEPS * cadence.length
    ]
    grid = np.append(x[0], cadence.after(x[0], cadence.steps_within(x[-1] - x[0]) + 1))
    gaps = np.diff(np.interp(x, grid, np.arange(len(grid))))
    whole = np.maximum(np.rint(gaps), 1)
    positions = np.append(0, whole.cumsum()).astype(np.int64)
    positions = positions[positions > positions[-1] - MOST_CONTEXT_STEPS]
    if (
        len(positions) < FEWEST_CONTEXT_READINGS
        or np.mean(np.abs(gaps - whole) < GAP_TOLERANCE) < REGULAR_SHARE
        or np.mean(whole == 1) < 1 / 2
    ):
        return None
    from_first: Indices = positions - positions[0]
    return from_first


def steps_after(last: float, x: Vector, cadence: Cadence, most: int) -> Vector:
    """Return how many steps each `x` lies after the `last` input, clipped between zero and `most`."""
    return np.interp(x, np.append(last, cadence.after(last, most)), np.arange(most + 1))

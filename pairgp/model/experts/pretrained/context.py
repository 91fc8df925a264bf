"""A series and its drivers on whole steps, as a network reads them. Stored fits are answered by these rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256

import numpy as np

from pairgp.model.adjustment.alignment import Grid, Readings
from pairgp.model.axis.cadence import Cadence
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Indices, Matrix, Vector

LONGEST = 2048  # Steps of the past that are read.
FEWEST = 12  # Readings.
WOBBLE, ON_THE_GRID = 0.15, 0.9  # A series is regular if this share of its gaps is so near to whole steps.


@dataclass(frozen=True, eq=False)
class Context:
    """`rows` are the series and then each driver, standardised, over the past and the `steps` ahead. NaN is unknown.

    Values that were never negative are taken by their roots.
    """

    rows: Matrix
    steps: int
    centre: float
    unit: float
    on_roots: bool

    @classmethod
    def of(cls, series: Series, drivers: Sequence[Series], cadence: Cadence, steps: int) -> "Context | None":
        """None if the series does not keep to that cadence."""
        x, y = series.averaged()
        if (places := places_of(x, cadence)) is None:
            return None
        x, y, past = x[-len(places) :], y[-len(places) :], int(places[-1]) + 1
        y = np.sqrt(y) if (on_roots := bool(y.min() >= 0)) else y
        inputs = np.append(np.interp(np.arange(past), places, x), cadence.after(x[-1], steps))
        rows = np.full((1 + len(drivers), past + steps), np.nan)
        rows[0, places] = (y - y.mean()) / (unit := float(y.std()) + SMALLEST_DEVIATION)
        for row, driver in zip(rows[1:], drivers, strict=True):
            readings = Readings(driver, Grid(series.kind, cadence.zone, cadence.length))
            values, shares = readings.at(inputs, readings.timings[0])
            if len(seen := values[:past, 0][shares[:past] > 1 / 2]) and np.ptp(seen):
                row[:] = np.where(shares > 1 / 2, (values[:, 0] - seen.mean()) / seen.std(), np.nan)
        return cls(rows.astype(np.float32), steps, float(y.mean()), unit, on_roots)

    def restored(self, standard: Matrix) -> Matrix:
        values = self.centre + self.unit * standard
        return np.maximum(values, 0) ** 2 if self.on_roots else values

    @cached_property
    def digest(self) -> str:
        """Of all that the network is given."""
        return sha256(f"{self.rows.shape} {self.steps}".encode() + self.rows.tobytes()).hexdigest()[:32]


def places_of(inputs: Vector, cadence: Cadence) -> Indices | None:
    """The steps of the last of these distinct, sorted inputs. Each gap is measured by itself, as clocks drift."""
    if len(inputs) < FEWEST:
        return None
    x = inputs[-LONGEST:][inputs[-LONGEST:] > inputs[-1] - 8 * LONGEST * cadence.length]
    grid = np.append(x[0], cadence.after(x[0], cadence.steps_within(x[-1] - x[0]) + 1))
    gaps = np.diff(np.interp(x, grid, np.arange(len(grid))))
    whole = np.maximum(np.rint(gaps), 1)
    places = np.append(0, whole.cumsum()).astype(np.int64)
    places = places[places > places[-1] - LONGEST]
    if len(places) < FEWEST or np.mean(np.abs(gaps - whole) < WOBBLE) < ON_THE_GRID or np.mean(whole == 1) < 1 / 2:
        return None
    found: Indices = places - places[0]
    return found


def steps_after(last: float, x: Vector, cadence: Cadence, most: int) -> Vector:
    """How many steps each `x` lies after the `last` input, from none to the `most`."""
    return np.interp(x, np.append(last, cadence.after(last, most)), np.arange(most + 1))

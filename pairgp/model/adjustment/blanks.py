"""Tells a driver whose blanks mean none, as a discount's do, from one whose last value holds, as a price's does."""

from collections.abc import Sequence

import numpy as np

from pairgp.model.adjustment.alignment import Readings
from pairgp.model.adjustment.family import DrivenSeries, Slot
from pairgp.model.adjustment.selection import block_gains
from pairgp.model.adjustment.shrinkage import LEAST_BLOCK_GAIN
from pairgp.model.axis.cadence import distances
from pairgp.model.plumbing.arrays import Vector


def blank_is_none(members: Sequence[DrivenSeries], slot: Slot) -> bool:
    """Return whether the driver is never zero, and zeros in its blanks explain the series clearly better."""
    members = [member for member in members if member.can_tell]
    is_never_zero = all(member.readings[slot].y.all() for member in members)
    if not is_never_zero or not any(_has_blanks(member, slot) for member in members):
        return False
    tables = []
    for member in members:
        x = member.series.x[:, 0]
        interpretations = member.readings[slot], Readings(member.drivers[slot], member.grid, blank_is_none=True)
        y, columns = member.regression(np.empty((len(x), 0)), "adds").whitened(
            np.column_stack([_centred(readings, x) for readings in interpretations])
        )
        tables.append(np.column_stack([columns, y]))
    held, none = block_gains(tables, np.arange(2))
    return bool(none > held + LEAST_BLOCK_GAIN)


def _has_blanks(member: DrivenSeries, slot: Slot) -> bool:
    readings = member.readings[slot]
    is_blank = distances(readings.x, member.series.x[:, 0]) > member.grid.step / 2
    return readings.timings[0] == "same" and bool(is_blank[member.series.x[:, 0] > readings.x[0]].any())


def _centred(readings: Readings, x: Vector) -> Vector:
    values, known = readings.at(x, "same")
    centred: Vector = (values[:, 0] - known @ values[:, 0] / max(known.sum(), 1)) * known
    return centred

"""Flat spells that are over: zeros before a launch, a closure, a stuck sensor. They say nothing of the noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, log

import numpy as np

from pairgp.model.axis.clock import DAY
from pairgp.model.axis.durations import WEEK, YEAR
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.readings.glitches import Reading, without

SHORTEST = 6
FEWEST_MOVES = 2  # Of the other readings, to show how they vary.
SURE = 7.0  # Nats against so long a run being chance.
MOSTLY = 1 / 2


@dataclass(frozen=True)
class Spell:
    """From `first` to `last`, every reading is `value`. One that opens the series has no `first`."""

    first: float | None
    last: float
    value: float


def find_spells(series: Series) -> tuple[Spell, ...]:
    """Runs of one value that are far longer than its other runs, or if it has none, than those of other values."""
    series = series.in_order()
    x, y = series.x[:, 0], series.y
    starts = np.flatnonzero(np.diff(y, prepend=np.nan) != 0)
    lengths, values, found = np.diff(starts, append=len(y)), y[starts], []
    if len(starts) <= FEWEST_MOVES or lengths[:-1].max() < SHORTEST:
        return ()
    kind = np.unique(values, return_inverse=True)[1]
    runs, repeats = np.bincount(kind)[kind] - 1, np.bincount(kind, lengths - 1)[kind] - (lengths - 1)
    usual = np.count_nonzero(lengths > 1) / (len(lengths) + 1)
    usual = max(usual, 1 - 1 / np.median(lengths))
    chances = np.maximum(repeats / np.maximum(repeats + runs, 1), usual)
    # The chance is itself a guess from few runs, which makes long ones likelier.
    surprise = len(lengths) * np.log1p((lengths - 1) * -np.log(chances) / len(lengths))
    for run in np.flatnonzero((lengths >= SHORTEST) & (surprise > SURE + log(len(starts)))):
        first, last = float(x[starts[run]]), float(x[starts[run] + lengths[run] - 1])
        # A value that mostly repeats may last very long, as in a drought.
        may_last = chances[run] > MOSTLY and not _is_overlong(lengths[run], lengths[kind == kind[run]])
        is_natural = run and (may_last or _may_be_seasonal(series, first, last))
        if run < len(starts) - 1 and not is_natural:
            found.append(Spell(first if run else None, last, float(values[run])))
    return tuple(found)


def _is_overlong(length: int, lengths: Indices) -> bool:
    """Whether the far shorter runs of its value are mostly of one length, as a shop's nights are."""
    others = lengths[lengths < length / 2]
    usual, counts = np.unique(others[others >= SHORTEST], return_counts=True)
    alike = (np.abs(usual[:, None] - usual) <= 1) @ np.column_stack([counts, counts * usual])
    return bool(((alike[:, 0] > FEWEST_MOVES) & (alike[:, 1] > MOSTLY * others.sum())).any())


def _may_be_seasonal(series: Series, first: float, last: float) -> bool:
    """Such as the only weekend, or the only winter, that the series has seen."""
    middle, (start, end) = (first + last) / 2, series.x[[0, -1], 0]
    lengths = (DAY, WEEK, YEAR) if series.kind == "datetime" else ()
    return any(last - first < one <= end - start and max(middle - start, end - middle) < one for one in lengths)


def values_in(spells: Sequence[Spell], x: Matrix) -> Vector:
    """NaN outside them."""
    values = np.full(len(x), np.nan)
    for one in spells:
        values[((-inf if one.first is None else one.first) <= x[:, 0]) & (x[:, 0] <= one.last)] = one.value
    return values


def intact(spells: Sequence[Spell], series: Series) -> list[Spell]:
    """Those whose ends are still read, and none of whose readings was corrected."""
    return [
        one
        for one in spells
        if np.isin([one.last, one.last if one.first is None else one.first], series.x).all()
        and (series.y[~np.isnan(values_in([one], series.x))] == one.value).all()
    ]


def outside(spells: Sequence[Spell], series: Series) -> Series:
    """A reading that was corrected since stays."""
    return series.take(np.flatnonzero(values_in(spells, series.x) != series.y)) if spells else series


def clear_of(spells: Sequence[Spell], series: Series, suspects: Sequence[Reading]) -> tuple[Reading, ...]:
    """Without the first readings after a spell, which jump only because their neighbours are wrong or far away.

    One that is far beyond all the series' values stays suspect.
    """
    if not spells or not suspects:
        return tuple(suspects)
    x, plain = np.sort(series.x[:, 0]), without(series, suspects).y
    excused = {one for spell in spells for one in x[x > spell.last][:SHORTEST].tolist()}
    return tuple(one for one in suspects if one[0] not in excused or abs(one[-1] - plain.mean()) > 2 * np.ptp(plain))


def mostly_equal(y: Vector) -> bool:
    """Whether most readings, in order, are one value, as lumpy orders are, or repeat the last, as list prices do.

    The few that differ are then what the series is about, and no noise can be told from the rest.
    """
    return len(y) > SHORTEST and bool(max(np.mean(y == np.median(y)), np.mean(y[1:] == y[:-1])) > MOSTLY)


def telling_share(y: Vector) -> float:
    """Return the share of readings that differ from the median.

    Gaussian evidence counts every reading. Between rare events any pattern fits the calm, so it is discounted by this.
    """
    return 1 - (np.count_nonzero(y == np.sort(y)[len(y) // 2]) - 1) / len(y)

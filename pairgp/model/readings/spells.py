"""Flat spells that are over: zeros before a launch, a closure, a stuck sensor. They say nothing of the noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, log

import numpy as np

from pairgp.model.axis.clock import DAY
from pairgp.model.axis.durations import WEEK, YEAR
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.readings.glitches import ReadingTuple, without

SHORTEST_SPELL = 6  # In readings.
FEWEST_OTHER_RUNS = 2  # Runs besides a spell that it takes to show how the series varies.
SPELL_EVIDENCE = 7.0  # Nats against so long a run being chance.
MAJORITY = 1 / 2


@dataclass(frozen=True)
class Spell:
    """A stretch from `first` to `last` in which every reading is `value`. One that opens the series has no `first`."""

    first: float | None
    last: float
    value: float


def find_spells(series: Series) -> tuple[Spell, ...]:
    """Return the finished runs of one value that are far longer than that value's, or else the series', usually are."""
    series = series.in_order()
    x = series.x[:, 0]
    y = series.y
    starts = np.flatnonzero(np.diff(y, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(y))
    values = y[starts]
    spells = []
    if len(starts) <= FEWEST_OTHER_RUNS or lengths[:-1].max() < SHORTEST_SPELL:
        return ()
    kind = np.unique(values, return_inverse=True)[1]
    runs = np.bincount(kind)[kind] - 1
    repeats = np.bincount(kind, lengths - 1)[kind] - (lengths - 1)
    usual = np.count_nonzero(lengths > 1) / (len(lengths) + 1)
    usual = max(usual, 1 - 1 / np.median(lengths))
    chances = np.maximum(repeats / np.maximum(repeats + runs, 1), usual)
    # The chance is itself a guess from few runs, which makes long ones likelier.
    surprise = len(lengths) * np.log1p((lengths - 1) * -np.log(chances) / len(lengths))
    for run in np.flatnonzero((lengths >= SHORTEST_SPELL) & (surprise > SPELL_EVIDENCE + log(len(starts)))):
        first = float(x[starts[run]])
        last = float(x[starts[run] + lengths[run] - 1])
        # A value that mostly repeats may last very long, as in a drought.
        may_last = chances[run] > MAJORITY and not _is_overlong(lengths[run], lengths[kind == kind[run]])
        is_natural = run and (may_last or _may_be_seasonal(series, first, last))
        if run < len(starts) - 1 and not is_natural:
            spells.append(Spell(first if run else None, last, float(values[run])))
    return tuple(spells)


def _is_overlong(length: int, lengths: Indices) -> bool:
    """Return whether the far shorter runs of a value are mostly of one length, as a shop's nights are."""
    others = lengths[lengths < length / 2]
    usual, counts = np.unique(others[others >= SHORTEST_SPELL], return_counts=True)
    alike = (np.abs(usual[:, None] - usual) <= 1) @ np.column_stack([counts, counts * usual])
    return bool(((alike[:, 0] > FEWEST_OTHER_RUNS) & (alike[:, 1] > MAJORITY * others.sum())).any())


def _may_be_seasonal(series: Series, first: float, last: float) -> bool:
    """Return whether a run could be a season that the series has seen only once, such as a weekend or a winter."""
    middle = (first + last) / 2
    start, end = series.x[[0, -1], 0]
    lengths = (DAY, WEEK, YEAR) if series.kind == "datetime" else ()
    return any(
        last - first < season <= end - start and max(middle - start, end - middle) < season for season in lengths
    )


def values_in(spells: Sequence[Spell], x: Matrix) -> Vector:
    """Return the spells' value at each `x`, or NaN outside them."""
    values = np.full(len(x), np.nan)
    for spell in spells:
        values[((-inf if spell.first is None else spell.first) <= x[:, 0]) & (x[:, 0] <= spell.last)] = spell.value
    return values


def intact(spells: Sequence[Spell], series: Series) -> list[Spell]:
    """Return the spells whose ends are still read, and none of whose readings was corrected."""
    return [
        spell
        for spell in spells
        if np.isin([spell.last, spell.last if spell.first is None else spell.first], series.x).all()
        and (series.y[~np.isnan(values_in([spell], series.x))] == spell.value).all()
    ]


def outside(spells: Sequence[Spell], series: Series) -> Series:
    """Return the series without the spells' readings. A reading that was corrected since stays."""
    return series.take(np.flatnonzero(values_in(spells, series.x) != series.y)) if spells else series


def clear_of(spells: Sequence[Spell], series: Series, suspects: Sequence[ReadingTuple]) -> tuple[ReadingTuple, ...]:
    """Return the `suspects` but for the first readings after a spell.

    Those jump only because their neighbours are wrong or far away. One that is far beyond all the series' values stays
    suspect.
    """
    if not spells or not suspects:
        return tuple(suspects)
    x = np.sort(series.x[:, 0])
    plain = without(series, suspects).y
    excused = {at for spell in spells for at in x[x > spell.last][:SHORTEST_SPELL].tolist()}
    return tuple(
        reading
        for reading in suspects
        if reading[0] not in excused or abs(reading[-1] - plain.mean()) > 2 * np.ptp(plain)
    )


def mostly_equal(y: Vector) -> bool:
    """Return whether most readings are one value, as lumpy orders are, or repeat the last, as list prices do.

    The few that differ are then what the series is about, and no noise can be told from the rest. `y` must be in order
    of input.
    """
    return len(y) > SHORTEST_SPELL and bool(max(np.mean(y == np.median(y)), np.mean(y[1:] == y[:-1])) > MAJORITY)


def telling_share(y: Vector) -> float:
    """Return the share of readings that differ from the median, counting all those that equal it as one.

    Gaussian evidence counts every reading, but any pattern fits the constant stretches between rare events. So the
    evidence is discounted by this share.
    """
    return 1 - (np.count_nonzero(y == np.sort(y)[len(y) // 2]) - 1) / len(y)

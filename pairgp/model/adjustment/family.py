"""Series of one variable on like steps, and the blocks of columns that their drivers give."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pairgp.model.adjustment.alignment import Readings, StepGrid, Timing
from pairgp.model.adjustment.closures import MOST_DRIVER_CATEGORIES
from pairgp.model.adjustment.effects import Closure, DriverBasis, DriverTerm
from pairgp.model.adjustment.regression import DriverRegression, EffectLink
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Indices, Matrix, Vector, quantiles

FEWEST_INFORMATIVE_POINTS = 6  # A shorter series tells nothing of its drivers, and takes the table's effects.
KNOT_QUANTILES = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)  # A curve bends at the inner ones.
# A driver with no more distinct values is set by somebody, as a price is. With more it may get a curve.
FEW_VALUES = 32
Slot = tuple[str, tuple[str, ...]]
"""A driver's variable and the names of its keys, which make it the same thing for each series."""


@dataclass(eq=False)
class DrivenSeries:
    """A series of a family, in order, and its drivers."""

    series: Series
    grid: StepGrid
    drivers: dict[Slot, Series]
    readings: dict[Slot, Readings]
    closures: list[Closure] = field(default_factory=list)

    @property
    def can_tell(self) -> bool:
        """Whether the series is long enough, and varies enough, to say anything of its drivers."""
        return len(self.series) >= FEWEST_INFORMATIVE_POINTS and bool(np.ptp(self.series.y) > SMALLEST_DEVIATION)

    def regression(self, columns: Matrix, link: EffectLink) -> DriverRegression:
        x = self.series.x[:, 0]
        return DriverRegression(self.series.y, columns, self.grid.waves(x, np.ptp(x)), link)

    def values_of(self, slot: Slot) -> Vector:
        """Return the driver's values over the span of the series, or all of them if it has none there."""
        readings = self.readings[slot]
        x = self.series.x[:, 0]
        if readings.blank_is_none and len(x):
            return readings.at(x, "same")[0][:, 0]
        inside = (readings.x >= x.min(initial=np.inf)) & (readings.x < x.max(initial=-np.inf) + self.grid.step)
        values: Vector = readings.y[inside] if inside.any() else readings.y
        return values


@dataclass(frozen=True, eq=False)
class EffectBlock:
    """Columns that share a prior. Each member that it acts on has a term that is not yet fitted, and its readings."""

    slot: Slot
    terms: dict[DrivenSeries, tuple[DriverTerm, Readings]]

    @classmethod
    def of(cls, slot: Slot, timing: Timing, bases: Mapping[DrivenSeries, DriverBasis]) -> "EffectBlock":
        readings = {member: member.readings[slot] for member in bases}
        return cls(
            slot,
            {member: (DriverTerm(driver.name, bases[member], timing), driver) for member, driver in readings.items()},
        )

    @property
    def is_own_value(self) -> bool:
        """Whether the block is the plain effect of the members' own driver."""
        member, (term, readings) = next(iter(self.terms.items()))
        return term.is_plain and term.basis.shape != "curve" and readings is member.readings.get(self.slot)

    @property
    def width(self) -> int:
        basis = next(iter(self.terms.values()))[0].basis
        return {"line": 1, "curve": len(basis.points) - 2, "category": len(basis.points)}[basis.shape]

    def columns(self, member: DrivenSeries, link: EffectLink) -> tuple[Matrix, Vector]:
        """Return the centred columns at the member's points, and their means.

        They are zero where the driver is missing.
        """
        if member not in self.terms:
            return np.zeros((len(member.series), self.width)), np.zeros(self.width)
        term, readings = self.terms[member]
        multiplies = link == "multiplies"
        columns, known = term.columns(readings, member.series.x[:, 0], multiplies)
        if known.any():
            means = known @ columns / known.sum()
        else:
            means = term.basis.columns(readings.y, multiplies).mean(axis=0) * (not term.ends)
        return (columns - means) * known[:, None], means


def table_of(blocks: Sequence[EffectBlock], member: DrivenSeries, link: EffectLink) -> Matrix:
    """Return all the blocks' columns at a member's points, side by side."""
    return np.hstack([np.empty((len(member.series), 0)), *(block.columns(member, link)[0] for block in blocks)])


def numbers_of(blocks: Sequence[EffectBlock]) -> Indices:
    """Return the index of each column's block."""
    return np.repeat(np.arange(len(blocks)), [block.width for block in blocks])


def usual_blocks(
    members: Sequence[DrivenSeries], categories: Mapping[Slot, bool], link: EffectLink
) -> Iterator[EffectBlock]:
    """Yield each driver's plain effect, and then the effects at other timings and the curves.

    Under a factor, a positive driver counts by its logarithm, which gives an elasticity.
    """
    further = []
    for slot, is_category in categories.items():
        values = {member: member.values_of(slot) for member in members if slot in member.drivers}
        first, *others = next(iter(values)).readings[slot].timings
        seen, counts = np.unique(np.concatenate(list(values.values())), return_counts=True)
        if is_category:
            commonest = DriverBasis(
                "category", tuple(seen[np.argsort(-counts, kind="stable")[:MOST_DRIVER_CATEGORIES]].tolist())
            )
            yield EffectBlock.of(slot, first, dict.fromkeys(values, commonest))
            continue
        log = bool(link == "multiplies" and seen[0] > 0)
        moved = {member: np.log(numbers) if log else numbers for member, numbers in values.items()}
        pooled = np.concatenate([(numbers - numbers.mean()) * bool(np.ptp(numbers)) for numbers in moved.values()])
        points = np.unique(quantiles(pooled, KNOT_QUANTILES)).tolist()
        if len(points) < 2:
            continue
        lines = {
            member: DriverBasis("line", (points[0], points[-1]), log, float(numbers.mean()))
            for member, numbers in moved.items()
        }
        yield EffectBlock.of(slot, first, lines)
        further += [EffectBlock.of(slot, timing, lines) for timing in others]
        if len(seen) > FEW_VALUES and len(points) > 2:
            curves = {member: replace(line, shape="curve", points=tuple(points)) for member, line in lines.items()}
            further.append(EffectBlock.of(slot, first, curves))
    yield from further

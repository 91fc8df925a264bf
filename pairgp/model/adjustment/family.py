"""Series of one variable on like steps, and the blocks of columns that their drivers give."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pairgp.model.adjustment.alignment import Grid, Readings, Timing
from pairgp.model.adjustment.closures import MOST_CATEGORIES
from pairgp.model.adjustment.effects import Basis, Closure, Term
from pairgp.model.adjustment.regression import Link, Regression
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Indices, Matrix, Vector, quantiles

FEWEST_POINTS = 6  # A shorter series tells nothing of its drivers, and takes the table's effects.
KNOTS = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)  # Quantiles. A curve bends at the inner ones.
FEW_VALUES = 32  # A driver with no more is set by somebody, as a price is. With more it may get a curve.
Slot = tuple[str, tuple[str, ...]]
"""A driver's variable and the names of its keys, which make it the same thing for each series."""


@dataclass(eq=False)
class Member:
    """A series of a family, in order, and its drivers."""

    series: Series
    grid: Grid
    drivers: dict[Slot, Series]
    readings: dict[Slot, Readings]
    closures: list[Closure] = field(default_factory=list)

    @property
    def can_tell(self) -> bool:
        return len(self.series) >= FEWEST_POINTS and bool(np.ptp(self.series.y) > SMALLEST_DEVIATION)

    def regression(self, columns: Matrix, link: Link) -> Regression:
        x = self.series.x[:, 0]
        return Regression(self.series.y, columns, self.grid.waves(x, np.ptp(x)), link)

    def values_of(self, slot: Slot) -> Vector:
        """The driver's own, over the span of the series if it has any there."""
        own, x = self.readings[slot], self.series.x[:, 0]
        if own.blank_is_none and len(x):
            return own.at(x, "same")[0][:, 0]
        inside = (own.x >= x.min(initial=np.inf)) & (own.x < x.max(initial=-np.inf) + self.grid.step)
        found: Vector = own.y[inside] if inside.any() else own.y
        return found


@dataclass(frozen=True, eq=False)
class Block:
    """Columns that share a prior. Each member that it acts on has a term that is not yet fitted, and its readings."""

    slot: Slot
    terms: dict[Member, tuple[Term, Readings]]

    @classmethod
    def of(cls, slot: Slot, timing: Timing, bases: Mapping[Member, Basis]) -> "Block":
        readings = {member: member.readings[slot] for member in bases}
        return cls(slot, {member: (Term(own.name, bases[member], timing), own) for member, own in readings.items()})

    @property
    def is_own_value(self) -> bool:
        """Whether it is the plain effect of the members' own driver."""
        member, (term, readings) = next(iter(self.terms.items()))
        return term.is_plain and term.basis.shape != "curve" and readings is member.readings.get(self.slot)

    @property
    def width(self) -> int:
        basis = next(iter(self.terms.values()))[0].basis
        return {"line": 1, "curve": len(basis.points) - 2, "category": len(basis.points)}[basis.shape]

    def columns(self, member: Member, link: Link) -> tuple[Matrix, Vector]:
        """At the member's points, centred, and their means. Where the driver is missing they are zero."""
        if member not in self.terms:
            return np.zeros((len(member.series), self.width)), np.zeros(self.width)
        (term, readings), multiplies = self.terms[member], link == "multiplies"
        columns, known = term.columns(readings, member.series.x[:, 0], multiplies)
        if known.any():
            means = known @ columns / known.sum()
        else:
            means = term.basis.columns(readings.y, multiplies).mean(axis=0) * (not term.ends)
        return (columns - means) * known[:, None], means


def table_of(blocks: Sequence[Block], member: Member, link: Link) -> Matrix:
    return np.hstack([np.empty((len(member.series), 0)), *(block.columns(member, link)[0] for block in blocks)])


def numbers_of(blocks: Sequence[Block]) -> Indices:
    """Return the place of each column's block."""
    return np.repeat(np.arange(len(blocks)), [block.width for block in blocks])


def usual_blocks(members: Sequence[Member], categories: Mapping[Slot, bool], link: Link) -> Iterator[Block]:
    """The plainest first. Under a factor, a positive driver counts by its logarithm, which gives an elasticity."""
    further = []
    for slot, is_category in categories.items():
        values = {one: one.values_of(slot) for one in members if slot in one.drivers}
        first, *others = next(iter(values)).readings[slot].timings
        seen, counts = np.unique(np.concatenate(list(values.values())), return_counts=True)
        if is_category:
            commonest = Basis("category", tuple(seen[np.argsort(-counts, kind="stable")[:MOST_CATEGORIES]].tolist()))
            yield Block.of(slot, first, dict.fromkeys(values, commonest))
            continue
        log = bool(link == "multiplies" and seen[0] > 0)
        moved = {one: np.log(own) if log else own for one, own in values.items()}
        every = np.concatenate([(own - own.mean()) * bool(np.ptp(own)) for own in moved.values()])
        points = np.unique(quantiles(every, KNOTS)).tolist()
        if len(points) < 2:
            continue
        lines = {one: Basis("line", (points[0], points[-1]), log, float(own.mean())) for one, own in moved.items()}
        yield Block.of(slot, first, lines)
        further += [Block.of(slot, timing, lines) for timing in others]
        if len(seen) > FEW_VALUES and len(points) > 2:
            curves = {one: replace(line, shape="curve", points=tuple(points)) for one, line in lines.items()}
            further.append(Block.of(slot, first, curves))
    yield from further

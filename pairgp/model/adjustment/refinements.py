"""Further ways in which a driver that matters may act: for longer, less than it once did, or on a rival.

There are too many to fit them all, so each is first tried on what the usual effects leave unexplained.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from pairgp.model.adjustment.alignment import Carry
from pairgp.model.adjustment.effects import Term
from pairgp.model.adjustment.family import Block, Member, Slot, numbers_of, table_of
from pairgp.model.adjustment.regression import Link, Regression
from pairgp.model.adjustment.selection import most_telling
from pairgp.model.inputs.series import distinct
from pairgp.model.process.solvers.neighbours import evenly

CARRIES = (*(Carry(1, kept) for kept in (0.3, 0.6, 0.8, 0.9)), *(Carry(delay) for delay in range(2, 9)))
FINER = np.geomspace(0.6, 1.6, 11)  # Factors on what a carry loses at each step.
CHANGES = np.linspace(0.1, 0.9, 25)  # Of the table's span: where an effect may have changed.
MOST_RIVALS = 32
MOST_DRIVERS, WIDEST = 6, 8  # That are refined; and the most categories of one.
MOST_TRIED_ON, MOST_POINTS = 32, 16_000  # Series, and their points.
MOST_EACH = 3  # Refinements of one driver in time, and as many rivals.
Rival = tuple[str, str]
"""The one key in which another series differs, and its value there."""


@dataclass(frozen=True)
class Refinement:
    """Of a driver's plain effect. The fields are those of a `Term`, and with a `rival` the driver is that series'."""

    slot: Slot
    carry: Carry | None = None
    ends: tuple[float, float] | None = None
    rival: Rival | None = None


class Refiner:
    def __init__(self, members: Sequence[Member]) -> None:
        telling = [member for member in members if member.can_tell]
        longest = max((len(member.series) for member in telling), default=1)
        self._sample = [telling[row] for row in evenly(len(telling), min(MOST_TRIED_ON, MOST_POINTS // longest))]
        self._rivals = _rivals(members)

    def promising(self, kept: Sequence[Block], slots: Sequence[Slot], link: Link) -> list[Refinement]:
        """Find the refinements of those drivers that explain more than the `kept` blocks, beyond chance."""
        plain = {one.slot: one for one in kept if one.slot in slots and one.is_own_value and one.width <= WIDEST}
        if not plain:
            return []
        fits = {member: member.regression(table_of(kept, member, link), link) for member in self._sample}
        rivals, found = sorted({rival for member in self._sample for rival in self._rivals[member]}), []
        for slot, base in list(plain.items())[:MOST_DRIVERS]:
            chosen = partial(self._chosen, fits, base, link)
            for one in chosen(self._in_time(slot), MOST_EACH):
                found += chosen(_finer(one), 1) if one.carry and one.carry.kept else [one]
            found += chosen((Refinement(slot, rival=rival) for rival in rivals), MOST_EACH)
        return list(dict.fromkeys(found))

    def _chosen(
        self, fits: Mapping[Member, Regression], plain: Block, link: Link, among: Iterable[Refinement], most: int
    ) -> list[Refinement]:
        if not (tried := {one: block for one in among if (block := self._block(one, plain, fits)).terms}):
            return []
        blocks = list(tried.values())
        whitened = [fit.whitened(table_of(blocks, member, link)) for member, fit in fits.items()]
        times = distinct(np.vstack([member.series.x for member in fits]))[1]
        return [list(tried)[place] for place in most_telling(whitened, numbers_of(blocks), most, times)]

    def blocks(self, refinements: Sequence[Refinement], usual: Sequence[Block]) -> list[Block]:
        return [self._block(one, base, self._rivals) for one in refinements if (base := _plain(usual, one.slot))]

    def _in_time(self, slot: Slot) -> Iterator[Refinement]:
        """An effect may have changed at once, or little by little from the start."""
        x = np.concatenate([member.series.x[[0, -1], 0] for member in self._sample])
        first, last, step = float(x.min()), float(x.max()), self._sample[0].grid.step
        yield from (Refinement(slot, carry) for carry in CARRIES)
        cuts = np.unique(first + step * np.rint(CHANGES * (last - first) / step)).tolist()
        yield from (Refinement(slot, ends=(cut, cut + step)) for cut in cuts)
        yield from (Refinement(slot, ends=(first, end)) for end in (cuts[len(cuts) // 2], last))

    def _block(self, refinement: Refinement, plain: Block, members: Iterable[Member]) -> Block:
        terms = {}
        for member in members:
            owner = self._rivals[member].get(refinement.rival) if refinement.rival else member
            if owner and owner in plain.terms:
                term, readings = plain.terms[owner]
                if owner is member or owner.drivers[plain.slot] is not member.drivers.get(plain.slot):
                    term = _from_its_usual(term, owner, plain.slot) if refinement.ends else term
                    terms[member] = replace(term, carry=refinement.carry, ends=refinement.ends), readings
        return Block(plain.slot, terms)


def _finer(carried: Refinement) -> Iterator[Refinement]:
    """The whole of a lasting effect hangs on just how fast it fades."""
    lost = 1 - cast(Carry, carried.carry).kept
    return (replace(carried, carry=Carry(1, round(1 - own, 3))) for own in (lost * FINER).tolist() if own < 1)


def _plain(blocks: Sequence[Block], slot: Slot) -> Block | None:
    return next((block for block in blocks if block.slot == slot and block.is_own_value), None)


def _from_its_usual(term: Term, member: Member, slot: Slot) -> Term:
    """Count from the driver's usual value, so that the change of an effect moves no ordinary day."""
    basis = term.basis
    if basis.shape == "category":
        return replace(term, basis=replace(basis, points=basis.points[1:]))
    usual = float(np.median(basis.moved(member.values_of(slot))))
    points = tuple(point - usual for point in basis.points)
    return replace(term, basis=replace(basis, centre=basis.centre + usual, points=points))


def _rivals(members: Sequence[Member]) -> Mapping[Member, Mapping[Rival, Member]]:
    """Find, for each series, those that differ from it in one key: the other brands of its store."""
    shelves = defaultdict(list)
    for member in members:
        for key in (keys := member.series.keys):
            shelves[key, frozenset(keys.items() - {(key, keys[key])})].append(member)
    found: dict[Member, dict[Rival, Member]] = {member: {} for member in members}
    for (key, _), shelf in shelves.items():
        for member in shelf if len(shelf) <= MOST_RIVALS + 1 else ():
            found[member] |= {(key, other.series.keys[key]): other for other in shelf if other is not member}
    return found

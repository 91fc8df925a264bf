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
from pairgp.model.adjustment.effects import DriverTerm
from pairgp.model.adjustment.family import DrivenSeries, EffectBlock, Slot, numbers_of, table_of
from pairgp.model.adjustment.regression import DriverRegression, EffectLink
from pairgp.model.adjustment.selection import most_telling
from pairgp.model.inputs.series import distinct
from pairgp.model.process.solvers.neighbours import evenly

# The lasting and the delayed effects that are tried.
CARRIES = (*(Carry(1, kept) for kept in (0.3, 0.6, 0.8, 0.9)), *(Carry(delay) for delay in range(2, 9)))
FINER_FACTORS = np.geomspace(0.6, 1.6, 11)  # Factors on what a chosen carry loses at each step, for a finer search.
CHANGE_POSITIONS = np.linspace(0.1, 0.9, 25)  # Where an effect may have changed, as shares of the table's span.
MOST_RIVALS = 32  # Series that differ in one key are no rivals if each would have more.
MOST_REFINED_DRIVERS = 6
MOST_REFINED_CATEGORIES = 8  # A driver with more categories is not refined.
MOST_TRIED_ON = 32  # The most series that refinements are tried on,
MOST_TRIED_POINTS = 16_000  # and the most points in all of them.
MOST_EACH = 3  # The most refinements of one driver in time, and the most rivals.
Rival = tuple[str, str]
"""The one key in which another series differs, and its value there."""


@dataclass(frozen=True)
class Refinement:
    """A variation on a driver's plain effect, with the fields of a `DriverTerm`. A `rival` supplies its own driver."""

    slot: Slot
    carry: Carry | None = None
    ends: tuple[float, float] | None = None
    rival: Rival | None = None


class Refiner:
    """Tries refinements on a sample of a family's series, and makes blocks of those that promise."""

    def __init__(self, members: Sequence[DrivenSeries]) -> None:
        informative = [member for member in members if member.can_tell]
        longest = max((len(member.series) for member in informative), default=1)
        self._sample = [
            informative[row] for row in evenly(len(informative), min(MOST_TRIED_ON, MOST_TRIED_POINTS // longest))
        ]
        self._rivals = _rivals(members)

    def promising(self, kept: Sequence[EffectBlock], slots: Sequence[Slot], link: EffectLink) -> list[Refinement]:
        """Find the refinements of those drivers that explain more than the `kept` blocks, beyond chance."""
        plain = {
            block.slot: block
            for block in kept
            if block.slot in slots and block.is_own_value and block.width <= MOST_REFINED_CATEGORIES
        }
        if not plain:
            return []
        fits = {member: member.regression(table_of(kept, member, link), link) for member in self._sample}
        rivals = sorted({rival for member in self._sample for rival in self._rivals[member]})
        promising = []
        for slot, base in list(plain.items())[:MOST_REFINED_DRIVERS]:
            chosen = partial(self._chosen, fits, base, link)
            for refinement in chosen(self._in_time(slot), MOST_EACH):
                promising += (
                    chosen(_finer(refinement), 1) if refinement.carry and refinement.carry.kept else [refinement]
                )
            promising += chosen((Refinement(slot, rival=rival) for rival in rivals), MOST_EACH)
        return list(dict.fromkeys(promising))

    def _chosen(
        self,
        fits: Mapping[DrivenSeries, DriverRegression],
        plain: EffectBlock,
        link: EffectLink,
        among: Iterable[Refinement],
        most: int,
    ) -> list[Refinement]:
        tried = {refinement: block for refinement in among if (block := self._block(refinement, plain, fits)).terms}
        if not tried:
            return []
        blocks = list(tried.values())
        whitened = [fit.whitened(table_of(blocks, member, link)) for member, fit in fits.items()]
        times = distinct(np.vstack([member.series.x for member in fits]))[1]
        return [list(tried)[index] for index in most_telling(whitened, numbers_of(blocks), most, times)]

    def blocks(self, refinements: Sequence[Refinement], usual: Sequence[EffectBlock]) -> list[EffectBlock]:
        """Return the refinements as blocks for all the members, built on their drivers' plain blocks in `usual`."""
        return [
            self._block(refinement, base, self._rivals)
            for refinement in refinements
            if (base := _plain(usual, refinement.slot))
        ]

    def _in_time(self, slot: Slot) -> Iterator[Refinement]:
        """Yield a driver's carries, and the changes of its effect: at once, or little by little from the start."""
        x = np.concatenate([member.series.x[[0, -1], 0] for member in self._sample])
        first = float(x.min())
        last = float(x.max())
        step = self._sample[0].grid.step
        yield from (Refinement(slot, carry) for carry in CARRIES)
        cuts = np.unique(first + step * np.rint(CHANGE_POSITIONS * (last - first) / step)).tolist()
        yield from (Refinement(slot, ends=(cut, cut + step)) for cut in cuts)
        yield from (Refinement(slot, ends=(first, end)) for end in (cuts[len(cuts) // 2], last))

    def _block(self, refinement: Refinement, plain: EffectBlock, members: Iterable[DrivenSeries]) -> EffectBlock:
        terms = {}
        for member in members:
            owner = self._rivals[member].get(refinement.rival) if refinement.rival else member
            if owner and owner in plain.terms:
                term, readings = plain.terms[owner]
                if owner is member or owner.drivers[plain.slot] is not member.drivers.get(plain.slot):
                    term = _from_its_usual(term, owner, plain.slot) if refinement.ends else term
                    terms[member] = replace(term, carry=refinement.carry, ends=refinement.ends), readings
        return EffectBlock(plain.slot, terms)


def _finer(carried: Refinement) -> Iterator[Refinement]:
    """Yield carries near the chosen one. The total of a lasting effect depends much on how fast it fades."""
    lost = 1 - cast(Carry, carried.carry).kept
    return (
        replace(carried, carry=Carry(1, round(1 - loss, 3))) for loss in (lost * FINER_FACTORS).tolist() if loss < 1
    )


def _plain(blocks: Sequence[EffectBlock], slot: Slot) -> EffectBlock | None:
    return next((block for block in blocks if block.slot == slot and block.is_own_value), None)


def _from_its_usual(term: DriverTerm, member: DrivenSeries, slot: Slot) -> DriverTerm:
    """Count from the driver's usual value, so that the change of an effect moves no ordinary day."""
    basis = term.basis
    if basis.shape == "category":
        return replace(term, basis=replace(basis, points=basis.points[1:]))
    usual = float(np.median(basis.moved(member.values_of(slot))))
    points = tuple(point - usual for point in basis.points)
    return replace(term, basis=replace(basis, centre=basis.centre + usual, points=points))


def _rivals(members: Sequence[DrivenSeries]) -> Mapping[DrivenSeries, Mapping[Rival, DrivenSeries]]:
    """Find, for each series, those that differ from it in one key: the other brands of its store."""
    by_other_keys = defaultdict(list)
    for member in members:
        keys = member.series.keys
        for key in keys:
            by_other_keys[key, frozenset(keys.items() - {(key, keys[key])})].append(member)
    rivals: dict[DrivenSeries, dict[Rival, DrivenSeries]] = {member: {} for member in members}
    for (key, _), group in by_other_keys.items():
        for member in group if len(group) <= MOST_RIVALS + 1 else ():
            rivals[member] |= {(key, other.series.keys[key]): other for other in group if other is not member}
    return rivals

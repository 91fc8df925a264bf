"""What a fit will do: its outputs, their scales and the pairs."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from math import inf, log, tau
from typing import Any, cast
from weakref import WeakKeyDictionary, ref

from pairgp.errors import InvalidInput
from pairgp.model.adjustment.effects import Adjustment, Effects
from pairgp.model.axis.cadence import Cadence
from pairgp.model.axis.durations import seconds_in
from pairgp.model.axis.inputs import InputScale
from pairgp.model.axis.space import Levels
from pairgp.model.inputs.meaning import Meaning, levels_of
from pairgp.model.inputs.options import Kernel, ModelOptions, Penalty, Recipe, Structure
from pairgp.model.inputs.series import Series
from pairgp.model.likeness.family import Family
from pairgp.model.lives.life import Lives
from pairgp.model.planning.standardise import restandardise, standardise
from pairgp.model.plumbing.records import FORMAT, Record
from pairgp.model.process.design import Design
from pairgp.model.process.points import Points
from pairgp.model.process.solvers import solver_for
from pairgp.model.readings.domain import Domain
from pairgp.model.readings.glitches import Reading
from pairgp.model.readings.spells import Spell, outside
from pairgp.model.scales.output import OutputScale
from pairgp.notices import Notice

_ADJUSTED: WeakKeyDictionary[Series, tuple[object, Series]] = WeakKeyDictionary()  # Each of its targets asks anew.
MOST_OF_THE_YOUNG = 256  # Readings. A target with more has no need of its attributes.
USUAL_HORIZON = 1.5  # Times the root of a series' length: 11 steps for four years of months, 29 for a year of days.


@dataclass(frozen=True)
class PlannedOutput:
    count: int
    scale: OutputScale
    constant: bool = False
    other_scale: OutputScale | None = None
    """With logs if `scale` has none, and the reverse: for a target that is on that scale."""
    domain: Domain = field(default_factory=Domain)
    suspects: tuple[Reading, ...] = ()
    """Readings that look like glitches. The scale leaves them out, and the outputs stage decides."""
    spells: tuple[Spell, ...] = ()
    checksum: int | None = None
    """Of its readings as they were stored."""

    def is_outgrown(self, count: int) -> bool:
        """Whether its parameters cannot be trusted for so many readings."""
        return not self.count / 2 <= count <= 2 * self.count

    def first_new(self, stored: Series) -> float:
        """The lowest input that was appended since. Minus infinity if any reading was corrected, or may have been."""
        is_grown = self.checksum == stored.checksum(self.count) and stored.x.shape[1] == 1
        return float(stored.x[self.count :].min(initial=inf)) if is_grown else -inf


@dataclass(frozen=True)
class Parent:
    """The fit that a refit continues, and the points it had of each output whose scale is kept."""

    id: str
    counts: dict[str, int]


@dataclass(frozen=True)
class Plan(Record):
    stored_as = "plan"
    options: ModelOptions
    inputs: InputScale
    planned: dict[str, PlannedOutput]
    targets: tuple[str, ...]
    sources: tuple[str, ...]
    recipe: Recipe
    warnings: tuple[Notice, ...] = ()
    parent: Parent | None = None
    period: float | None = None
    """The pairs' season, in the input's units."""
    shortlists: dict[str, tuple[str, ...]] | None = None
    """The sources that each target is paired with, where that is not all of them."""
    unpaired: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """Further sources of some targets, which only their fleets and regressions use."""
    older_sources: tuple[str, ...] = ()
    """Those that get a structure too, as younger targets may borrow their seasons."""
    groups: tuple[tuple[str, ...], ...] = ()
    """Outputs on like steps, which learn together. Every target is in one group."""
    meanings: dict[str, Meaning] = field(default_factory=dict)
    """Of the outputs and drivers that have keys, a variable or a role."""
    drivers_of: dict[str, tuple[str, ...]] = field(default_factory=dict)
    adjustments: dict[str, Adjustment] = field(default_factory=dict)
    withdrawn: tuple[str, ...] = ()
    """Outputs that are left out, because all their readings were."""
    cadence: Cadence | None = None
    """The table's steps, if a target is too young to show its own."""
    pinned: dict[str, dict[str, str]] = field(default_factory=dict)
    """By expert: what it takes from outside the data."""
    families: tuple[Family, ...] = ()
    neighbours: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """Of each target that has attributes and is young: the likest members of its family."""
    lives: Lives | None = None
    """If the table has events."""
    format: int = FORMAT

    @property
    def adjusts(self) -> bool:
        """If not, a driver is one more source of its own series, with a pair."""
        return self.recipe.ensemble and self.dimensions == 1

    def meaning_of(self, name: str) -> Meaning:
        return self.meanings.get(name) or Meaning()

    def is_category(self, name: str) -> bool:
        return self.options.is_category(name, self.meaning_of(name))

    def is_driver(self, name: str) -> bool:
        return self.options.is_driver(name, self.meaning_of(name))

    def own_drivers(self, name: str) -> tuple[str, ...]:
        """Those that have no pair with it."""
        return self.drivers_of.get(name, ()) if self.adjusts else ()

    def with_drivers(self, names: Iterable[str]) -> list[str]:
        """All that must be loaded to work on those outputs."""
        return list(dict.fromkeys(one for name in names for one in (name, *self.drivers_of.get(name, ()))))

    def adjusted(self, series: Mapping[str, Series], name: str) -> Series:
        """Its stored readings as one continuous curve, less its flat spells and its drivers' effects."""
        planned, adjustment, stored = self.planned[name], self.adjustments.get(name), series[name]
        if not adjustment or not adjustment.drivers:
            return planned.domain.unfolded(outside(planned.spells, stored))
        causes = (planned, adjustment, *(ref(series[one]) for one in adjustment.drivers))
        known, found = _ADJUSTED.get(stored, (None, stored))
        if known != causes:
            found = Effects(adjustment, series).removed(planned.domain.unfolded(outside(planned.spells, stored)))
            _ADJUSTED[stored] = causes, (found := replace(found))
        return found

    def paired_with(self, target: str) -> tuple[str, ...]:
        return self.sources if self.shortlists is None else self.shortlists[target]

    def sources_of(self, target: str) -> tuple[str, ...]:
        return (*self.paired_with(target), *self.unpaired.get(target, ()), *self.neighbours.get(target, ()))

    def family_of(self, target: str) -> Family:
        """Of a target that has `neighbours`."""
        return next(family for family in self.families if self.neighbours[target][0] in family.members)

    def shortlist_penalty(self, target: str) -> float:
        """In nats. The more sources a shortlist was picked from, the better an unrelated one on it looks."""
        listed = self.shortlists.get(target) if self.shortlists else None
        return log(max((len(self.sources) - 1) / len(listed), 1)) if listed else 0.0

    def horizon_for(self, count: int) -> int:
        """The steps ahead that a series of so many points is meant to be forecast."""
        return max(min(self.options.horizon or round(count**0.5 * USUAL_HORIZON), count // 2), 1)

    def group_of(self, target: str) -> int:
        return self._group_numbers[target]

    def is_grouped(self, name: str) -> bool:
        return name in self._group_numbers

    @cached_property
    def _group_numbers(self) -> dict[str, int]:
        return {name: number for number, group in enumerate(self.groups) for name in group}

    @cached_property
    def paired_points(self) -> int:
        """The points of all the pairs, added up."""
        return sum(self.planned[first].count + self.planned[second].count for first, second in self.pairs())

    def is_target(self, name: str) -> bool:
        return name in self._targets

    def targets_in(self, group: int) -> list[str]:
        return [name for name in self.groups[group] if name in self._targets]

    @cached_property
    def _targets(self) -> frozenset[str]:
        return frozenset(self.targets)

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(self.planned)

    @cached_property
    def design(self) -> Design:
        options = self.options
        length = self.period or (seconds_in(options.period) if isinstance(options.period, str) else options.period)
        frequency = tau * self.inputs.deviation[0] / length if length else 0.0
        kernel, structure = cast(Kernel, options.kernel), cast(Structure, options.structure)
        return Design(kernel, frequency, self.inputs.width, structure, options.equal_noise, self.recipe)

    @property
    def dimensions(self) -> int:
        return len(self.inputs.lowest)

    @cached_property
    def levels(self) -> Levels:
        return levels_of(self.meanings.values())

    def require_targets(self) -> None:
        if not self.targets:
            raise InvalidInput("A fit with an event answers only for remaining life. For more, name its `targets`.")

    @property
    def penalty(self) -> Penalty:
        return cast(Penalty, self.options.penalty)

    def points(self, series: Series) -> Points:
        return standardise(series, self.inputs, self.planned[series.name].scale, self.aligned)

    @property
    def aligned(self) -> bool:
        return self.options.align == "start"

    def beside(self, target: Series, source: Series) -> Series:
        """The source on the target's axis."""
        return (
            replace(source, x=source.x - source.start + target.start)
            if self.aligned and source is not target
            else source
        )

    def scale_like(self, target: str, name: str) -> OutputScale:
        """A source's scale with the target's transform, where its values allow that."""
        own = self.planned[name]
        return (own.other_scale if own.scale.log != self.planned[target].scale.log else None) or own.scale

    def like(self, target: str, name: str, points: Points) -> Points:
        """A source's points, moved to that scale."""
        return restandardise(points, self.planned[name].scale, self.scale_like(target, name))

    def transform_of(self, names: Iterable[str]) -> str:
        return transform_name({self.planned[name].scale.log for name in names})

    def wants_structure(self, name: str) -> bool:
        wanted = name in self._structured and not self.planned[name].constant
        return wanted and self.recipe.ensemble and self.dimensions == 1

    @cached_property
    def structured_by_length(self) -> list[list[str]]:
        """Each group's outputs that get a structure, the longest first."""
        groups = (filter(self.wants_structure, group) for group in self.groups)
        return [sorted(names, key=lambda name: (-self.planned[name].count, name)) for names in groups]

    @cached_property
    def _structured(self) -> frozenset[str]:
        return frozenset(chain(self.targets, self.older_sources, *(family.members for family in self.families)))

    def unchanged(self, name: str) -> bool:
        return self.parent is not None and self.parent.counts.get(name) == self.planned[name].count

    def starts_from_parent(self, *names: str) -> bool:
        """Not once an output has doubled: the optimum for half its points may well be the wrong one."""
        counts = self.parent.counts if self.parent else {}
        return all(name in counts and self.planned[name].count <= 2 * counts[name] for name in names)

    def pairs(self) -> Iterator[tuple[str, str]]:
        """Each pair once, in the order of `outputs`, so that it is the same fit whichever output is the target."""
        position = {name: index for index, name in enumerate(self.planned)}
        targets, sources = self._paired_targets(), set(self.sources)
        if self.shortlists is not None:
            yield from dict.fromkeys(
                (one, other) if position[one] < position[other] else (other, one)
                for one in targets
                for other in self.shortlists[one]
            )
            return
        served: set[str] = set()
        for target in targets:
            for source in self.sources:
                if source != target and not (source in served and target in sources):
                    yield (target, source) if position[target] < position[source] else (source, target)
            served.add(target)

    @cached_property
    def pair_count(self) -> int:
        if self.shortlists is not None:
            return sum(1 for _ in self.pairs())
        return count_pairs(self._paired_targets(), self.sources)

    def _paired_targets(self) -> list[str]:
        return [name for name in self.targets if self.planned[name].count and not self.planned[name].constant]

    def describe(self) -> dict[str, Any]:
        solver = solver_for(self.design, max((one.count for one in self.planned.values()), default=0))
        chosen: dict[str, Any] = {"transform": self.transform_of(self.targets)}
        chosen["seasons"] = self.options.named_seasons or []
        chosen |= {"pinned": self.pinned} if self.pinned else {}
        return {**self.options.model_dump(), **chosen, "solver": {"name": solver, "exact": solver != "vecchia"}}


def count_pairs(targets: Collection[str], sources: Collection[str]) -> int:
    both = len(set(targets) & set(sources))
    return len(targets) * len(sources) - both * (both + 1) // 2


def transform_name(logs: set[bool]) -> str:
    """For outputs of which some may be on logs."""
    return "auto" if len(logs) > 1 else "log" if True in logs else "none"

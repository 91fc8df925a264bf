"""The plan of a fit: its outputs, their scales and the pairs."""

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
from pairgp.model.axis.space import CategoryTexts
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
from pairgp.model.readings.glitches import ReadingTuple
from pairgp.model.readings.spells import Spell, outside
from pairgp.model.scales.output import OutputScale
from pairgp.notices import Notice

_ADJUSTED_CACHE: WeakKeyDictionary[Series, tuple[object, Series]] = WeakKeyDictionary()  # Many targets read one source.
MOST_YOUNG_READINGS = 256  # Readings. A target with more has no need of its attributes.
USUAL_HORIZON = 1.5  # Times the root of a series' length: 11 steps for four years of months, 29 for a year of days.


@dataclass(frozen=True)
class PlannedOutput:
    """What the plan has settled about one output, which had `count` stored readings."""

    count: int
    scale: OutputScale
    constant: bool = False
    other_scale: OutputScale | None = None
    """The log scale if `scale` is not one, and the reverse. It serves a target that is on that kind of scale."""
    domain: Domain = field(default_factory=Domain)
    suspects: tuple[ReadingTuple, ...] = ()
    """Readings that look like glitches. The scale leaves them out, and the outputs stage decides."""
    spells: tuple[Spell, ...] = ()
    checksum: int | None = None
    """The checksum of the readings as they were stored."""

    def is_outgrown(self, count: int) -> bool:
        """Return whether `count` readings are too many or too few for the fitted parameters to be trusted."""
        return not self.count / 2 <= count <= 2 * self.count

    def first_new(self, stored: Series) -> float:
        """Return the lowest input appended since the fit, or minus infinity if any reading may have been corrected."""
        is_grown = self.checksum == stored.checksum(self.count) and stored.x.shape[1] == 1
        return float(stored.x[self.count :].min(initial=inf)) if is_grown else -inf


@dataclass(frozen=True)
class Parent:
    """The fit that a refit continues, and the points it had of each output whose scale is kept."""

    id: str
    counts: dict[str, int]


@dataclass(frozen=True)
class Plan(Record):
    """Everything that a fit decides before its outputs are fitted. `fitting/preparation.py` makes it."""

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
    """The sources that get a structure too, because younger targets may borrow their seasons."""
    groups: tuple[tuple[str, ...], ...] = ()
    """Outputs on like steps, which learn together. Every target is in one group."""
    meanings: dict[str, Meaning] = field(default_factory=dict)
    """The meanings of the outputs and drivers that have keys, a variable or a role."""
    drivers_of: dict[str, tuple[str, ...]] = field(default_factory=dict)
    adjustments: dict[str, Adjustment] = field(default_factory=dict)
    withdrawn: tuple[str, ...] = ()
    """The targets that are left out because all their readings were withdrawn."""
    cadence: Cadence | None = None
    """The table's steps, if a target is too young to show its own."""
    pinned: dict[str, dict[str, str]] = field(default_factory=dict)
    """What each expert takes from outside the data."""
    families: tuple[Family, ...] = ()
    neighbours: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The likest members of its family, for each target that has attributes and is young."""
    lives: Lives | None = None
    """The model of remaining life, if the table has events."""
    format: int = FORMAT

    @property
    def adjusts(self) -> bool:
        """Whether drivers' effects are taken out of their series. If not, a driver is one more paired source."""
        return self.recipe.ensemble and self.dimensions == 1

    def meaning_of(self, name: str) -> Meaning:
        return self.meanings.get(name) or Meaning()

    def is_category(self, name: str) -> bool:
        return self.options.is_category(name, self.meaning_of(name))

    def is_driver(self, name: str) -> bool:
        return self.options.is_driver(name, self.meaning_of(name))

    def own_drivers(self, name: str) -> tuple[str, ...]:
        """Return the drivers that act on the output through its adjustment, and have no pair with it."""
        return self.drivers_of.get(name, ()) if self.adjusts else ()

    def with_drivers(self, names: Iterable[str]) -> list[str]:
        """Return the outputs and their drivers: all that must be loaded to work on them."""
        return list(dict.fromkeys(needed for name in names for needed in (name, *self.drivers_of.get(name, ()))))

    def adjusted(self, series: Mapping[str, Series], name: str) -> Series:
        """Return an output's stored readings as one continuous curve, less its flat spells and its drivers' effects."""
        planned = self.planned[name]
        adjustment = self.adjustments.get(name)
        stored = series[name]
        if not adjustment or not adjustment.drivers:
            return planned.domain.unfolded(outside(planned.spells, stored))
        causes = (planned, adjustment, *(ref(series[driver]) for driver in adjustment.drivers))
        cached_causes, adjusted = _ADJUSTED_CACHE.get(stored, (None, stored))
        if cached_causes != causes:
            adjusted = Effects(adjustment, series).removed(planned.domain.unfolded(outside(planned.spells, stored)))
            adjusted = replace(adjusted)  # A copy, since a value that is its own weak key would never be freed.
            _ADJUSTED_CACHE[stored] = causes, adjusted
        return adjusted

    def paired_with(self, target: str) -> tuple[str, ...]:
        return self.sources if self.shortlists is None else self.shortlists[target]

    def sources_of(self, target: str) -> tuple[str, ...]:
        """Return every source that the target may read: paired, unpaired or a neighbour."""
        return (*self.paired_with(target), *self.unpaired.get(target, ()), *self.neighbours.get(target, ()))

    def family_of(self, target: str) -> Family:
        """Return the family of a target that has `neighbours`."""
        return next(family for family in self.families if self.neighbours[target][0] in family.members)

    def shortlist_penalty(self, target: str) -> float:
        """Return the nats that a screened source pays. The more it was picked from, the better it looks by chance."""
        listed = self.shortlists.get(target) if self.shortlists else None
        return log(max((len(self.sources) - 1) / len(listed), 1)) if listed else 0.0

    def horizon_for(self, count: int) -> int:
        """Return the steps ahead that a series of `count` points is meant to be forecast."""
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
        kernel = cast(Kernel, options.kernel)
        structure = cast(Structure, options.structure)
        return Design(kernel, frequency, self.inputs.width, structure, options.equal_noise, self.recipe)

    @property
    def dimensions(self) -> int:
        return len(self.inputs.lowest)

    @cached_property
    def levels(self) -> CategoryTexts:
        return levels_of(self.meanings.values())

    def require_targets(self) -> None:
        if not self.targets:
            raise InvalidInput("A fit with an event answers only for remaining life. For more, name its `targets`.")

    @property
    def penalty(self) -> Penalty:
        return cast(Penalty, self.options.penalty)

    def points(self, series: Series) -> Points:
        """Return the series in standardised form, as a process takes it."""
        return standardise(series, self.inputs, self.planned[series.name].scale, self.aligned)

    @property
    def aligned(self) -> bool:
        return self.options.align == "start"

    def beside(self, target: Series, source: Series) -> Series:
        """Return the source on the target's axis. It moves only if the outputs are aligned by their starts."""
        if self.aligned and source is not target:
            return replace(source, x=source.x - source.start + target.start)
        return source

    def scale_like(self, target: str, name: str) -> OutputScale:
        """Return the scale of the source `name` that has the target's transform, where its values allow that."""
        source = self.planned[name]
        return (source.other_scale if source.scale.log != self.planned[target].scale.log else None) or source.scale

    def like(self, target: str, name: str, points: Points) -> Points:
        """Return the points of the source `name`, moved to the scale from `scale_like`."""
        return restandardise(points, self.planned[name].scale, self.scale_like(target, name))

    def transform_of(self, names: Iterable[str]) -> str:
        return transform_name({self.planned[name].scale.log for name in names})

    def wants_structure(self, name: str) -> bool:
        """Return whether a state-space structure is fitted to the output."""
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
        """Return whether the output is just as the parent fit saw it."""
        return self.parent is not None and self.parent.counts.get(name) == self.planned[name].count

    def starts_from_parent(self, *names: str) -> bool:
        """Return whether the parent's parameters are a sound start. They are not once an output has doubled."""
        counts = self.parent.counts if self.parent else {}
        return all(name in counts and self.planned[name].count <= 2 * counts[name] for name in names)

    def pairs(self) -> Iterator[tuple[str, str]]:
        """Yield each pair once, in the order of `outputs`, so that it is the same fit whichever is the target."""
        position = {name: index for index, name in enumerate(self.planned)}
        targets = self._paired_targets()
        sources = set(self.sources)
        if self.shortlists is not None:
            yield from dict.fromkeys(
                (target, source) if position[target] < position[source] else (source, target)
                for target in targets
                for source in self.shortlists[target]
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
        """Return the options, with the choices that were made from the data, as a fit reports them."""
        solver = solver_for(self.design, max((output.count for output in self.planned.values()), default=0))
        chosen: dict[str, Any] = {"transform": self.transform_of(self.targets)}
        chosen["seasons"] = self.options.named_seasons or []
        if self.pinned:
            chosen["pinned"] = self.pinned
        return {**self.options.model_dump(), **chosen, "solver": {"name": solver, "exact": solver != "vecchia"}}


def count_pairs(targets: Collection[str], sources: Collection[str]) -> int:
    """Return how many distinct pairs the targets make with the sources."""
    both = len(set(targets) & set(sources))
    return len(targets) * len(sources) - both * (both + 1) // 2


def transform_name(logs: set[bool]) -> str:
    """Return the transform to report, given whether each of some outputs is on logs."""
    return "auto" if len(logs) > 1 else "log" if True in logs else "none"

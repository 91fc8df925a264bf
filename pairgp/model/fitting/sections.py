"""Cuts a large table into sections that are planned side by side, and joins their plans.

A section screens only its own series and its guests, so the work is nearly linear in the series.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from pairgp.model.axis.inputs import InputScale
from pairgp.model.fitting.drivers import default_targets
from pairgp.model.fitting.preparation import chosen, input_scale, screened_if_large
from pairgp.model.fitting.screen import Sketches
from pairgp.model.inputs.meaning import drivers_by_series
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.records import Record
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.notices import Notice

LARGEST_SECTION = 512  # Targets: two whole groups.
FEW_SOURCES = 128  # So many are in every section.


@dataclass(frozen=True)
class Scope:
    """What one plan is made of. `outputs` are all that must be loaded."""

    outputs: Sequence[str]
    targets: Sequence[str] | None
    sources: Sequence[str] | None
    options: ModelOptions


@dataclass(frozen=True)
class Section:
    """Each output is a member of one. `sources` also has those that every section gets."""

    members: tuple[str, ...]
    targets: tuple[str, ...]
    sources: tuple[str, ...]


@dataclass(frozen=True)
class Outline(Record):
    stored_as = "outline"
    options: ModelOptions
    inputs: InputScale
    outputs: tuple[str, ...]
    targets: tuple[str, ...]
    sections: tuple[Section, ...]
    drivers_of: dict[str, tuple[str, ...]]
    sketches: Sketches
    warnings: tuple[Notice, ...]

    def scope(self, number: int) -> Scope:
        """Its guests are the sources of other sections that move most like its targets."""
        own = self.sections[number]
        series = [*own.members, *own.sources, *self.sketches.likest(own.targets)]
        drivers = [one for name in series for one in self.drivers_of.get(name, ())]
        sources = dict.fromkeys([*series[len(own.members) :], *drivers])
        return Scope(list(dict.fromkeys([*series, *drivers])), own.targets, list(sources), self.options)

    def without_guests(self, number: int, plan: Plan) -> Plan:
        """To be stored and joined. Their own sections say what there is to say of them."""
        members = set(self.sections[number].members)
        return replace(plan, planned={k: v for k, v in plan.planned.items() if k in members or plan.is_driver(k)})


@dataclass(frozen=True)
class SectionPlan(Record):
    stored_as = "section"
    number: int
    plan: Plan

    @property
    def key(self) -> str:
        return str(self.number)


def outline_of(series: Sequence[Series], scope: Scope) -> Outline | None:
    """None for a table that is planned whole: a small one, or one whose targets each need very many sources."""
    by_name, meanings = {one.name: one for one in series}, {one.name: one.meaning for one in series}
    if len(scope.targets or series) <= LARGEST_SECTION or any(one.role == "event" for one in series):
        return None
    names, options = [one.name for one in series], scope.options
    targets = default_targets(meanings, scope.targets and chosen(scope.targets, names), options)
    asked, is_target = chosen(scope.sources, names), set(targets)
    drivers = {name: meanings[name] for name in asked if options.is_driver(name, meanings[name])}
    sources = [name for name in asked if name not in drivers]
    options, warnings = screened_if_large(options, targets, sources)
    grown, young = (
        [name for name in targets if (len(by_name[name]) >= FEWEST_TO_FIT) == wanted] for wanted in (True, False)
    )
    others = [name for name in sources if name not in is_target]
    count = min(-(-max(len(targets), len(others)) // LARGEST_SECTION), len(grown))
    if count < 2 or min(options.most_sources or len(sources), len(sources)) > FEW_SOURCES:
        return None
    drivers_of = drivers_by_series({name: meanings[name] for name in (*targets, *others)}, drivers)
    unused = sorted(drivers.keys() - is_target - set(chain(*drivers_of.values())))
    shared = next((some for some in (sources, others) if len(some) <= FEW_SOURCES), [])
    sections, is_source = [], set(asked)
    for number in range(count):  # Neighbours in a table are often alike. Young series need a fleet, so are dealt out.
        own, more = (some[number * len(some) // count : (number + 1) * len(some) // count] for some in (grown, others))
        members = (*own, *young[number::count], *more, *unused * (not number))
        usable = dict.fromkeys([*(name for name in members if name in is_source), *shared])
        sections.append(Section(members, (*own, *young[number::count]), tuple(usable)))
    used, aligned = [by_name[name] for name in (*targets, *others)], options.align == "start"
    inputs = input_scale(used, aligned)
    sketches = Sketches.of(used if shared is not sources else [], is_source.difference(drivers), aligned)
    return Outline(options, inputs, tuple(names), tuple(targets), tuple(sections), drivers_of, sketches, warnings)


def joined(outline: Outline, plans: Sequence[Plan]) -> Plan:
    """Of the sections' plans, in order. What is said of an output is what its own section says."""
    first, homes = plans[0], {name: number for number, one in enumerate(outline.sections) for name in one.members}
    order = {name: place for place, name in enumerate(outline.outputs)}

    def own(names_of: Callable[[Plan], Sequence[str]]) -> tuple[str, ...]:
        found = (
            name for number, one in enumerate(plans) for name in names_of(one) if homes.get(name, number) == number
        )
        return tuple(sorted(set(found), key=order.__getitem__))

    def merged(field: str) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for number, one in enumerate(plans):
            found |= {k: v for k, v in getattr(one, field).items() if homes.get(k, number) == number or k not in found}
        return {name: found[name] for name in sorted(found, key=order.__getitem__)}

    planned, is_target = merged("planned"), set(own(lambda one: one.targets))
    sources, withdrawn = own(lambda one: one.sources), own(lambda one: one.withdrawn)

    def usable(names: Sequence[str]) -> tuple[str, ...]:
        return tuple(name for name in names if name in planned and not planned[name].constant)

    is_whole = all(one.shortlists is None and set(one.sources) == set(sources) for one in plans)
    shortlists = {
        name: usable([source for source in one.paired_with(name) if source != name])
        for one in (() if is_whole else plans)
        for name in one.targets
    }
    groups = (
        tuple(name for name in group if homes.get(name) == number or name not in is_target)
        for number, one in enumerate(plans)
        for group in one.groups
    )
    kernel = Counter(one.options.kernel for one in plans).most_common(1)[0][0]
    counts = {
        name: count
        for number, one in enumerate(plans)
        for name, count in (one.parent.counts if one.parent else {}).items()
        if homes.get(name, number) == number
    }
    return replace(
        first,
        options=first.options.model_copy(update={"kernel": kernel}),
        inputs=first.inputs if first.parent else outline.inputs,
        planned=planned,
        targets=tuple(name for name in outline.targets if name in is_target),
        sources=sources,
        warnings=tuple(dict.fromkeys(chain(outline.warnings, *(one.warnings for one in plans)))),
        parent=first.parent and replace(first.parent, counts=counts),
        shortlists=None if is_whole else shortlists,
        unpaired={name: usable(some) for name, some in merged("unpaired").items()},
        older_sources=tuple(sorted({name for one in plans for name in one.older_sources} - is_target)),
        groups=tuple(groups),
        meanings=merged("meanings"),
        drivers_of=merged("drivers_of"),
        adjustments=merged("adjustments"),
        families=tuple(family for one in plans for family in one.families),
        neighbours=merged("neighbours"),
        withdrawn=withdrawn,
        cadence=next((one.cadence for one in plans if one.cadence), None),
    )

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
from pairgp.model.fitting.preparation import checked_names, input_scale, screened_if_large
from pairgp.model.fitting.screen import Sketches
from pairgp.model.inputs.meaning import drivers_by_series
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.records import Record
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.notices import Notice

LARGEST_SECTION = 512  # Targets: two whole groups.
FEW_SOURCES = 128  # Up to so many sources are put in every section.


@dataclass(frozen=True)
class PlanScope:
    """The request that one plan is made from. `outputs` are all that must be loaded."""

    outputs: Sequence[str]
    targets: Sequence[str] | None
    sources: Sequence[str] | None
    options: ModelOptions


@dataclass(frozen=True)
class Section:
    """A part of a large table. Each output is a member of one. `sources` also has those that every section gets."""

    members: tuple[str, ...]
    targets: tuple[str, ...]
    sources: tuple[str, ...]


@dataclass(frozen=True)
class Outline(Record):
    """The division of a large table into sections, with what their plans share."""

    stored_as = "outline"
    options: ModelOptions
    inputs: InputScale
    outputs: tuple[str, ...]
    targets: tuple[str, ...]
    sections: tuple[Section, ...]
    drivers_of: dict[str, tuple[str, ...]]
    sketches: Sketches
    warnings: tuple[Notice, ...]

    def scope(self, number: int) -> PlanScope:
        """Return a section's request. It adds guests: the sources of other sections that move most like its targets."""
        section = self.sections[number]
        series = [*section.members, *section.sources, *self.sketches.likest(section.targets)]
        drivers = [driver for name in series for driver in self.drivers_of.get(name, ())]
        sources = dict.fromkeys([*series[len(section.members) :], *drivers])
        return PlanScope(list(dict.fromkeys([*series, *drivers])), section.targets, list(sources), self.options)

    def without_guests(self, number: int, plan: Plan) -> Plan:
        """Return a section's plan as it is stored and joined. The guests are left to their own sections."""
        members = set(self.sections[number].members)
        planned = {name: output for name, output in plan.planned.items() if name in members or plan.is_driver(name)}
        return replace(plan, planned=planned)


@dataclass(frozen=True)
class SectionPlan(Record):
    stored_as = "section"
    number: int
    plan: Plan

    @property
    def key(self) -> str:
        return str(self.number)


def outline_of(series: Sequence[Series], scope: PlanScope) -> Outline | None:
    """Divide a table into sections. Return None if it is small, has events, or each target needs very many sources."""
    by_name = {output.name: output for output in series}
    meanings = {output.name: output.meaning for output in series}
    if len(scope.targets or series) <= LARGEST_SECTION or any(output.role == "event" for output in series):
        return None
    names = [output.name for output in series]
    options = scope.options
    targets = default_targets(meanings, scope.targets and checked_names(scope.targets, names), options)
    asked = checked_names(scope.sources, names)
    is_target = set(targets)
    drivers = {name: meanings[name] for name in asked if options.is_driver(name, meanings[name])}
    sources = [name for name in asked if name not in drivers]
    options, warnings = screened_if_large(options, targets, sources)
    grown = [name for name in targets if len(by_name[name]) >= FEWEST_TO_FIT]
    young = [name for name in targets if len(by_name[name]) < FEWEST_TO_FIT]
    others = [name for name in sources if name not in is_target]
    count = min(-(-max(len(targets), len(others)) // LARGEST_SECTION), len(grown))
    if count < 2 or min(options.most_sources or len(sources), len(sources)) > FEW_SOURCES:
        return None
    drivers_of = drivers_by_series({name: meanings[name] for name in (*targets, *others)}, drivers)
    unused = sorted(drivers.keys() - is_target - set(chain(*drivers_of.values())))
    shared = next((pool for pool in (sources, others) if len(pool) <= FEW_SOURCES), [])
    sections = []
    is_source = set(asked)
    # Neighbours in a table are often alike, so a section takes a run of them. Young series need a fleet, so they are
    # dealt out in turn.
    for number in range(count):
        run_of_targets, run_of_others = (
            pool[number * len(pool) // count : (number + 1) * len(pool) // count] for pool in (grown, others)
        )
        members = (*run_of_targets, *young[number::count], *run_of_others, *(unused if number == 0 else ()))
        usable = dict.fromkeys([*(name for name in members if name in is_source), *shared])
        sections.append(Section(members, (*run_of_targets, *young[number::count]), tuple(usable)))
    used = [by_name[name] for name in (*targets, *others)]
    aligned = options.align == "start"
    inputs = input_scale(used, aligned)
    sketches = Sketches.of(used if shared is not sources else [], is_source.difference(drivers), aligned)
    return Outline(options, inputs, tuple(names), tuple(targets), tuple(sections), drivers_of, sketches, warnings)


def join_plans(outline: Outline, plans: Sequence[Plan]) -> Plan:
    """Join the sections' plans, which are in order. What is planned for an output comes from its home section."""
    first = plans[0]
    homes = {name: number for number, section in enumerate(outline.sections) for name in section.members}
    order = {name: place for place, name in enumerate(outline.outputs)}

    def at_home(names_of: Callable[[Plan], Sequence[str]]) -> tuple[str, ...]:
        names = (
            name for number, plan in enumerate(plans) for name in names_of(plan) if homes.get(name, number) == number
        )
        return tuple(sorted(set(names), key=order.__getitem__))

    def merged(field: str) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for number, plan in enumerate(plans):
            for name, value in getattr(plan, field).items():
                if homes.get(name, number) == number or name not in values:
                    values[name] = value
        return {name: values[name] for name in sorted(values, key=order.__getitem__)}

    planned = merged("planned")
    is_target = set(at_home(lambda plan: plan.targets))
    sources = at_home(lambda plan: plan.sources)
    withdrawn = at_home(lambda plan: plan.withdrawn)

    def usable(names: Sequence[str]) -> tuple[str, ...]:
        return tuple(name for name in names if name in planned and not planned[name].constant)

    is_whole = all(plan.shortlists is None and set(plan.sources) == set(sources) for plan in plans)
    shortlists = {
        name: usable([source for source in plan.paired_with(name) if source != name])
        for plan in (() if is_whole else plans)
        for name in plan.targets
    }
    groups = (
        tuple(name for name in group if homes.get(name) == number or name not in is_target)
        for number, plan in enumerate(plans)
        for group in plan.groups
    )
    kernel = Counter(plan.options.kernel for plan in plans).most_common(1)[0][0]
    counts = {
        name: count
        for number, plan in enumerate(plans)
        for name, count in (plan.parent.counts if plan.parent else {}).items()
        if homes.get(name, number) == number
    }
    return replace(
        first,
        options=first.options.model_copy(update={"kernel": kernel}),
        inputs=first.inputs if first.parent else outline.inputs,
        planned=planned,
        targets=tuple(name for name in outline.targets if name in is_target),
        sources=sources,
        warnings=tuple(dict.fromkeys(chain(outline.warnings, *(plan.warnings for plan in plans)))),
        parent=first.parent and replace(first.parent, counts=counts),
        shortlists=None if is_whole else shortlists,
        unpaired={name: usable(names) for name, names in merged("unpaired").items()},
        older_sources=tuple(sorted({name for plan in plans for name in plan.older_sources} - is_target)),
        groups=tuple(groups),
        meanings=merged("meanings"),
        drivers_of=merged("drivers_of"),
        adjustments=merged("adjustments"),
        families=tuple(family for plan in plans for family in plan.families),
        neighbours=merged("neighbours"),
        withdrawn=withdrawn,
        cadence=next((plan.cadence for plan in plans if plan.cadence), None),
    )

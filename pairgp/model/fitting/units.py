"""Fits the parts of a plan that are about units: their families, and their lives."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pairgp.errors import InvalidInput, list_names
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.likeness.family import FEWEST_MEMBERS, fit_families
from pairgp.model.lives.learning import learn_life
from pairgp.model.lives.life import Lives
from pairgp.model.lives.units import units_of
from pairgp.model.planning.plan import MOST_YOUNG_READINGS, Plan
from pairgp.notices import Notice

YOUNG_SHARE_OF_FAMILY = 0.8  # A target is young with at most this share of the median member's readings.
NO_FAILURE = (
    "No unit has failed, so there is no life to learn from. If failure means that a sensor reaches a limit, "
    "name that sensor in `targets` and ask for `crossings`."
)


def with_families(plan: Plan, series: Mapping[str, Series]) -> Plan:
    """Return the plan with its families, and the young targets' neighbours. `series` are adjusted and cleaned."""
    described = [name for name in plan.targets if plan.meaning_of(name).attributes is not None]
    families = tuple(fit_families([series[name] for name in plan.sources], plan.aligned)) if plan.adjusts else ()
    neighbours = {}
    by_variable = {family.variable: family for family in families}
    median_length = {family.variable: np.median([len(series[name]) for name in family.members]) for family in families}
    for name in described:
        target = series[name]
        family = by_variable.get(target.meaning.variable)
        is_young = family and len(target) <= min(
            YOUNG_SHARE_OF_FAMILY * median_length[family.variable], MOST_YOUNG_READINGS
        )
        if family and is_young and not plan.planned[name].constant:
            neighbours[name] = tuple(family.neighbours(target.attributes, name))
    message = (
        f"Attributes need the preset `auto`, one input, and {FEWEST_MEMBERS} sources of the same variable that have "
        "attributes and readings. So those of these are not used: {}."
    )
    unused = [
        name for name in described if series[name].attributes and series[name].meaning.variable not in by_variable
    ]
    warnings = [Notice("unused_attributes", message.format(list_names(unused)))] if unused else []
    return replace(plan, families=families, neighbours=neighbours, warnings=(*plan.warnings, *warnings))


def fit_lives(series: Sequence[Series], options: ModelOptions) -> tuple[Lives | None, list[Notice]]:
    """Return the model of remaining life and its warnings. There is none unless some of the series are events."""
    if not (events := [output for output in series if output.role == "event"]):
        return None, []
    if any(output.x.shape[1] > 1 for output in series if len(output)):
        raise InvalidInput("An event needs one input, such as time or cycles, and this table has several.")
    key_names = tuple(events[0].keys)
    if mismatched := [event.name for event in events if event.keys.keys() != set(key_names)]:
        raise InvalidInput(
            f"{list_names(mismatched)} has other keys than {events[0].name!r}. Give each event its unit's keys."
        )
    if len(events) > 1 and not key_names:
        raise InvalidInput("The events have no keys, so their units cannot be told apart. Give each its unit's keys.")
    units = units_of(series, key_names)
    if not any(unit.failure is not None for unit in units):
        return Lives(key_names, None), [Notice("no_failures", NO_FAILURE)]
    categories = {output.name for output in series if options.is_category(output.name, output.meaning)}
    message = "Readings after a unit's first failure are not used: {}. Give a unit that was repaired keys of its own."
    outlived = [unit.name for unit in units if unit.last_read > unit.end]
    notices = [Notice("read_after_failure", message.format(list_names(outlived)))] if outlived else []
    return Lives(key_names, learn_life(units, categories)), notices

"""Which outputs of a request are drivers, whose they are, and what they did to each series."""

from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np

from pairgp.errors import InvalidInput, list_names
from pairgp.model.adjustment.effects import Effects
from pairgp.model.experts.evidence import PENALTY
from pairgp.model.experts.problem import Problem
from pairgp.model.experts.ranking import correlation_of
from pairgp.model.fitting.account import Link
from pairgp.model.inputs.meaning import Meaning, drivers_by_series
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION
from pairgp.notices import Notice


def default_targets(meanings: Mapping[str, Meaning], named: Sequence[str] | None, options: ModelOptions) -> list[str]:
    """Those `named`, or else every output but the drivers. A table with events has none."""
    events = [name for name, one in meanings.items() if one.role == "event"]
    if asked := set(events).intersection(named or ()):
        raise InvalidInput(f"An event has no forecast: {list_names(sorted(asked))}. Ask for the remaining life.")
    if named is None and events:
        return []
    if named is None:
        if not (found := [name for name, one in meanings.items() if not options.is_driver(name, one)]) and meanings:
            raise InvalidInput("Every output is a driver. Add a series to forecast, or name a driver in `targets`.")
        return found
    if categories := [name for name in named if options.is_category(name, meanings[name])]:
        raise InvalidInput(f"A category has no forecast: {list_names(categories)}. Choose targets that hold numbers.")
    return list(named)


def unused_notices(plan: Plan, meanings: Mapping[str, Meaning], drivers: Sequence[str]) -> list[Notice]:
    targets = set(plan.targets)
    series = {name: one for name, one in meanings.items() if name in targets or not plan.options.is_driver(name, one)}
    owned = set(chain(*drivers_by_series(series, {name: meanings[name] for name in drivers}).values()))
    found = []
    if stray := [name for name in drivers if name not in owned and name not in series]:
        message = f"These drivers have keys that no series of the fit has, and are not used: {list_names(stray)}."
        found.append(Notice("unused_driver", message))
    if not plan.adjusts and (
        categories := [name for name in drivers if name in owned and plan.options.is_category(name, meanings[name])]
    ):
        message = f"Categories need the preset `auto` and one input, so these are not used: {list_names(categories)}."
        found.append(Notice("unused_driver", message))
    return found


def blank_notices(plan: Plan) -> list[Notice]:
    names = dict.fromkeys(name for one in plan.adjustments.values() for name in one.blank_is_none)
    message = (
        f"The blanks of {list_names(names)} are taken as 0, which fits better than holding the last value. "
        "If a blank means something else, fill it in."
    )
    return [Notice("blank_is_none", message)] if names else []


def varying_drivers(plan: Plan, series: Mapping[str, Series], adjusted: Series) -> dict[str, Series]:
    """The target's own drivers that the experts can learn more of: numbers that changed while it was read."""
    found: dict[str, Series] = {}
    for name in plan.own_drivers(adjusted.name):
        driver = series[name]
        is_listed = name in plan.adjustments[adjusted.name].blank_is_none  # A line between its readings would mislead.
        if len(driver) and len(adjusted) and not plan.is_category(name) and not is_listed:
            found |= {name: driver} if np.ptp(np.interp(adjusted.x[:, 0], *driver.averaged())) else {}
    return found


def driver_links(problem: Problem, series: Mapping[str, Series]) -> tuple[Link, ...]:
    """A driver's influence is the share of the series' variance that its effect has."""
    plan, stored = problem.plan, series[problem.name]
    if not (names := plan.own_drivers(problem.name)) or not len(stored):
        return ()
    effects, ranks = Effects(plan.adjustments[problem.name], series), {one.source: one for one in problem.ranking}
    level = np.full(len(stored), problem.target.y.mean())
    sizes = {name: float(one.var()) for name, one in effects.at(stored.x).additions(level).items()}
    whole, links = sum(sizes.values()) + float(problem.target.y.var()) + SMALLEST_DEVIATION, []
    for name in names:
        shown = name in ranks and ranks[name].screened and ranks[name].gain > PENALTY
        lag, linked = ranks[name].lag if shown and name not in sizes else 0.0, shown or name in sizes
        is_number = len(series[name]) and not plan.is_category(name)
        values = np.interp(stored.x[:, 0] - lag, *series[name].averaged()) if is_number else level
        links.append(Link(name, linked, 0.0, lag, True, sizes.get(name, 0.0) / whole, correlation_of(stored.y, values)))
    return tuple(links)

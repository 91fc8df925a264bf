"""Works out which outputs of a request are drivers, which series they act on, and how much they explain."""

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
    """Return the `named` targets, checked, or else every output but the drivers. A table with events has no default."""
    events = [name for name, meaning in meanings.items() if meaning.role == "event"]
    if asked := set(events).intersection(named or ()):
        raise InvalidInput(f"An event has no forecast: {list_names(sorted(asked))}. Ask for the remaining life.")
    if named is None and events:
        return []
    if named is None:
        if (
            not (targets := [name for name, meaning in meanings.items() if not options.is_driver(name, meaning)])
            and meanings
        ):
            raise InvalidInput("Every output is a driver. Add a series to forecast, or name a driver in `targets`.")
        return targets
    if categories := [name for name in named if options.is_category(name, meanings[name])]:
        raise InvalidInput(f"A category has no forecast: {list_names(categories)}. Choose targets that hold numbers.")
    return list(named)


def unused_notices(plan: Plan, meanings: Mapping[str, Meaning], drivers: Sequence[str]) -> list[Notice]:
    """Return warnings about the drivers that the plan cannot use."""
    targets = set(plan.targets)
    series = {
        name: meaning
        for name, meaning in meanings.items()
        if name in targets or not plan.options.is_driver(name, meaning)
    }
    owned = set(chain(*drivers_by_series(series, {name: meanings[name] for name in drivers}).values()))
    notices = []
    if stray := [name for name in drivers if name not in owned and name not in series]:
        message = f"These drivers have keys that no series of the fit has, and are not used: {list_names(stray)}."
        notices.append(Notice("unused_driver", message))
    categories = [name for name in drivers if name in owned and plan.options.is_category(name, meanings[name])]
    if categories and not plan.adjusts:
        message = f"Categories need the preset `auto` and one input, so these are not used: {list_names(categories)}."
        notices.append(Notice("unused_driver", message))
    return notices


def blank_notices(plan: Plan) -> list[Notice]:
    """Return a warning if the blanks of any driver are taken as zero."""
    names = dict.fromkeys(name for adjustment in plan.adjustments.values() for name in adjustment.blank_is_none)
    message = (
        f"The blanks of {list_names(names)} are taken as 0, which fits better than holding the last value. "
        "If a blank means something else, fill it in."
    )
    return [Notice("blank_is_none", message)] if names else []


def varying_drivers(plan: Plan, series: Mapping[str, Series], adjusted: Series) -> dict[str, Series]:
    """Return the target's drivers that the experts can learn more from: numbers that changed while it was read."""
    varying: dict[str, Series] = {}
    for name in plan.own_drivers(adjusted.name):
        driver = series[name]
        blank_is_zero = name in plan.adjustments[adjusted.name].blank_is_none  # Interpolating it would mislead.
        is_usable = len(driver) and len(adjusted) and not plan.is_category(name) and not blank_is_zero
        if is_usable and np.ptp(np.interp(adjusted.x[:, 0], *driver.averaged())):
            varying[name] = driver
    return varying


def driver_links(problem: Problem, series: Mapping[str, Series]) -> tuple[Link, ...]:
    """Return a link for each declared driver. Its influence is its effect's share of the series' variance."""
    plan = problem.plan
    stored = series[problem.name]
    if not (names := plan.own_drivers(problem.name)) or not len(stored):
        return ()
    effects = Effects(plan.adjustments[problem.name], series)
    ranks = {rank.source: rank for rank in problem.ranking}
    level = np.full(len(stored), problem.target.y.mean())
    variances = {name: float(effect.var()) for name, effect in effects.at(stored.x).additions(level).items()}
    total_variance = sum(variances.values()) + float(problem.target.y.var()) + SMALLEST_DEVIATION
    links = []
    for name in names:
        has_evidence = name in ranks and ranks[name].screened and ranks[name].gain > PENALTY
        lag = ranks[name].lag if has_evidence and name not in variances else 0.0
        linked = has_evidence or name in variances
        is_number = len(series[name]) and not plan.is_category(name)
        values = np.interp(stored.x[:, 0] - lag, *series[name].averaged()) if is_number else level
        links.append(
            Link(
                name,
                linked,
                0.0,
                lag,
                True,
                variances.get(name, 0.0) / total_variance,
                correlation_of(stored.y, values),
            )
        )
    return tuple(links)

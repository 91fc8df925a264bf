"""Fits the adjustments of a table. Series of one variable on like steps share what they show of each driver."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import log2
from typing import NamedTuple

import numpy as np

from pairgp.model.adjustment.alignment import MOST_RECENT_READINGS, Readings, StepGrid
from pairgp.model.adjustment.blanks import blank_is_none
from pairgp.model.adjustment.closures import FEWEST_OPEN, closing_values
from pairgp.model.adjustment.effects import Adjustment, Closure, DriverTerm, Effects
from pairgp.model.adjustment.family import (
    FEW_VALUES,
    DrivenSeries,
    EffectBlock,
    Slot,
    numbers_of,
    table_of,
    usual_blocks,
)
from pairgp.model.adjustment.refinements import Refiner
from pairgp.model.adjustment.regression import DriverRegression, EffectLink
from pairgp.model.adjustment.selection import MOST_BLOCKS, most_telling
from pairgp.model.adjustment.shrinkage import Regressions, Shrunk, fit_priors, with_hidden
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Flags, Indices, Matrix, Vector

LARGEST_FAMILY = 256  # The most series that share their effects.
# If over this share of the readings are zero, effects multiply, as only that leaves them at zero.
SPARSE_ZERO_SHARE = 1 / 3
ADDITIVE_PENALTY = 0.02  # Nats per point by which adding must beat multiplying. A factor keeps sales above zero.
FEWEST_FOR_DRIFTING = 200  # The points that a series needs before its drifting drivers are left to the experts.
DRIFT_RATIO = 0.5  # A driver drifts if the variance of its changes is below this share of that of its values.
GAUSS_NEWTON_STEPS = 4
LONGEST_STEP = 1.0  # The most that one of those steps may move a log effect.


class _Fitted(NamedTuple):
    """A family's fit under one link, with each member's `terms`.

    `evidence` is the log density of the values. `kept` are the blocks that have an effect, the largest first.
    """

    evidence: float
    terms: list[tuple[DriverTerm, ...]]
    kept: list[EffectBlock]


def fit_adjustments(
    series: Mapping[str, Series], drivers: Mapping[str, Sequence[Series]], options: ModelOptions
) -> dict[str, Adjustment]:
    """Return an adjustment for each of the `series` that has `drivers`, by name. All are on one input."""
    families: dict[tuple[str, int, tuple[EffectLink, ...]], list[DrivenSeries]] = defaultdict(list)
    for name, declared in drivers.items():
        target = series[name].in_order()
        scale = options.scale_of(name)
        grid = StepGrid.of(target, declared, options.time_zone)
        # A bound or a turn is a fact about the readings as they are.
        is_unbounded = scale.kind not in ("counter", "angle") and not scale.lower and scale.upper is None
        used = {_slot(driver): driver for driver in declared if is_unbounded and _can_adjust_for(driver, options)}
        member = DrivenSeries(target, grid, used, {slot: Readings(driver, grid) for slot, driver in used.items()})
        links: tuple[EffectLink, ...] = ("adds",) if target.y.min(initial=0) < 0 else ("multiplies", "adds")
        if options.transform_of(name) == "log":
            links = ("multiplies",)
        families[target.variable if target.variable != name else "", round(log2(grid.step)), links].append(member)
    adjustments: dict[str, Adjustment] = {}
    for (*_, links), family in families.items():
        count = -(-len(family) // LARGEST_FAMILY)
        for first in range(count):
            adjustments |= _fit_family(family[first::count], links, options)
    return adjustments


def _slot(driver: Series) -> Slot:
    return driver.variable, tuple(sorted(driver.keys))


def _can_adjust_for(driver: Series, options: ModelOptions) -> bool:
    """Return whether the driver is known ahead, is a category, or takes few values or mostly repeats.

    One that is only observed, and drifts, could take the series' trend with it and not bring it back ahead.
    """
    if driver.role == "known" or options.is_category(driver.name, driver.meaning) or not len(driver):
        return bool(len(driver))
    y = driver.in_order().y
    return len(np.unique(y)) <= min(FEW_VALUES, len(y) / 3) or bool(2 * np.count_nonzero(y[1:] == y[:-1]) > len(y))


def _fit_family(
    members: Sequence[DrivenSeries], links: Sequence[EffectLink], options: ModelOptions
) -> dict[str, Adjustment]:
    """Settle what the blanks mean and what shuts the series, and then fit the effects to the readings that are left."""
    categories = {
        slot: options.is_category(driver.name, driver.meaning)
        for member in members
        for slot, driver in member.drivers.items()
    }
    for slot, is_category in categories.items():
        owners = [member for member in members if slot in member.drivers]
        if blank_is_none(owners, slot):
            for member in owners:
                member.readings[slot] = Readings(member.drivers[slot], member.grid, blank_is_none=True)
        _find_closures(owners, slot, is_category)
    zero_filled = {driver.name for member in members for driver in member.readings.values() if driver.blank_is_none}
    for member in members:
        _keep_open_readings(member, zero_filled)
    drifting = {member: _drifting_slots(member, categories) for member in members}
    refined = [slot for slot in categories if not any(slot in slots for slots in drifting.values())]
    link, fitted = _fit_effects(members, categories, refined, links)
    adjustments = {}
    for member, terms in zip(members, fitted.terms, strict=True):
        left_out = {member.drivers[slot].name for slot in drifting[member]}.intersection(term.driver for term in terms)
        terms = tuple(term for term in terms if term.driver not in left_out)
        adjustment = Adjustment(
            member.grid, link == "multiplies", terms, tuple(member.closures), tuple(sorted(left_out))
        )
        adjustments[member.series.name] = replace(
            adjustment, blank_is_none=tuple(name for name in adjustment.drivers if name in zero_filled)
        )
    return adjustments


def _keep_open_readings(member: DrivenSeries, zero_filled: set[str]) -> None:
    """Cut the member's series to its latest readings that are not shut. If too few are open, drop its closures."""
    drivers = {driver.name: driver for driver in member.drivers.values()}
    shutting = Adjustment(
        member.grid, closures=tuple(member.closures), blank_is_none=tuple(zero_filled & drivers.keys())
    )
    kept = Effects(shutting, drivers).removed(member.series)
    if len(kept) < min(FEWEST_OPEN, len(member.series)):
        kept = member.series
        member.closures = []
    member.series = kept.take(np.arange(len(kept))[-MOST_RECENT_READINGS:])


def _fit_effects(
    members: Sequence[DrivenSeries],
    categories: Mapping[Slot, bool],
    refined: Sequence[Slot],
    links: Sequence[EffectLink],
) -> tuple[EffectLink, _Fitted]:
    """Fit the usual effects under each link, and then again if those of the `refined` drivers promise more."""
    y = np.concatenate([member.series.y for member in members])
    links = links[:1] if len(y) and np.mean(y == 0) > SPARSE_ZERO_SHARE else links

    def best_of(blocks: Mapping[EffectLink, Sequence[EffectBlock]]) -> tuple[EffectLink, _Fitted]:
        fits = [(link, _fit_link(members, blocks[link], link)) for link in links]
        return max(fits, key=lambda fit: fit[1].evidence - ADDITIVE_PENALTY * len(y) * links.index(fit[0]))

    usual = {link: _selected_blocks(members, list(usual_blocks(members, categories, link)), link) for link in links}
    link, fitted = best_of(usual)
    refiner = Refiner(members)
    if not (further := refiner.promising(fitted.kept, refined, link)):
        return link, fitted
    return best_of({link: [*blocks, *refiner.blocks(further, blocks)] for link, blocks in usual.items()})


def _drifting_slots(member: DrivenSeries, categories: Mapping[Slot, bool]) -> set[Slot]:
    """Return the drivers that drift like the weather.

    On a long series, the experts fit their lags and curves better.
    """
    slots = set()
    for slot, readings in member.readings.items() if len(member.series) >= FEWEST_FOR_DRIFTING else ():
        y = readings.at(member.series.x[:, 0], readings.timings[0])[0][:, 0]
        if not categories[slot] and np.mean(y[1:] != y[:-1]) > 1 / 2 and np.diff(y).var() < DRIFT_RATIO * y.var():
            slots.add(slot)
    return slots


def _find_closures(members: Sequence[DrivenSeries], slot: Slot, is_category: bool) -> None:
    """Add the closures that this driver causes to the members for which it is not finer than their steps."""
    members = [member for member in members if member.readings[slot].timings[0] == "same"]
    if not members:
        return
    values = []
    for member in members:
        columns, known = member.readings[slot].at(member.series.x[:, 0], "same")
        values.append(np.where(known > 0, columns[:, 0], np.nan))
    for member, closing in zip(
        members, closing_values([member.series.y for member in members], values, is_category), strict=True
    ):
        member.closures += [Closure(member.drivers[slot].name, value) for value in closing]


def _fit_link(members: Sequence[DrivenSeries], blocks: Sequence[EffectBlock], link: EffectLink) -> _Fitted:
    """Fit the blocks' shared and own coefficients under one link, and return them as each member's terms."""
    informative = [index for index, member in enumerate(members) if member.can_tell]
    if not blocks or not informative:
        return _Fitted(-np.inf, [() for _ in members], [])
    tables = [[block.columns(member, link) for block in blocks] for member in members]
    columns = [np.hstack([table for table, _ in of_member]) for of_member in tables]
    regressions = {index: members[index].regression(columns[index], link) for index in informative}
    numbers = numbers_of(blocks)
    variances = np.vstack(columns).var(axis=0)
    sizes = np.sqrt(np.bincount(numbers, variances))[numbers]
    typical = float(np.median([regression.deviation for regression in regressions.values()]))
    start = (typical / np.where(sizes > 0, sizes, np.inf)) ** 2
    is_plain = np.array([block.is_own_value for block in blocks])[numbers]
    evidence, shrunk = _solve(regressions, columns, numbers, start, is_plain)
    member_terms = []
    for index, (member, *fitted) in enumerate(
        zip(members, shrunk.coefficients, shrunk.deviations, shrunk.doubts(), strict=True)
    ):
        unit = regressions[index].unit if index in regressions else _unit_of(member.series.y, link)
        coefficients, deviations, doubts = (unit * values for values in fitted)
        terms = []
        for number, (block, (_, means)) in enumerate(zip(blocks, tables[index], strict=True)):
            rows = numbers == number
            if member in block.terms and coefficients[rows].any():
                term = replace(
                    block.terms[member][0],
                    means=tuple(means.tolist()),
                    coefficients=tuple(coefficients[rows].tolist()),
                    deviations=tuple(deviations[rows].tolist()),
                    doubts=tuple(map(tuple, doubts[:, rows].tolist())),
                )
                terms.append(term)
        member_terms.append(tuple(terms))
    effects = np.bincount(numbers, np.square(shrunk.coefficients).mean(axis=0) * variances)
    return _Fitted(evidence, member_terms, [blocks[number] for number in np.argsort(-effects) if effects[number]])


def _selected_blocks(
    members: Sequence[DrivenSeries], blocks: Sequence[EffectBlock], link: EffectLink
) -> list[EffectBlock]:
    """Return all the blocks, or only the most informative if there are too many to fit."""
    if len(blocks) <= MOST_BLOCKS:
        return list(blocks)
    whitened = [
        member.regression(table_of((), member, link), link).whitened(table_of(blocks, member, link))
        for member in members
        if member.can_tell
    ]
    return [blocks[number] for number in most_telling(whitened, numbers_of(blocks))]


def _solve(
    regressions: Mapping[int, DriverRegression],
    columns: Sequence[Matrix],
    blocks: Indices,
    start: Vector,
    is_plain: Flags,
) -> tuple[float, Shrunk]:
    """Return the evidence and the posterior. Regressions that are not linear take Gauss–Newton steps."""
    coefficients = np.zeros((len(columns), len(start)))
    for step in range(GAUSS_NEWTON_STEPS):
        linearised = Regressions(np.zeros((*coefficients.shape, len(start))), np.zeros(coefficients.shape))
        density = 0.0
        for index, regression in regressions.items():
            linearised.grams[index], linearised.pulls[index], log_density = regression.around(coefficients[index])
            density += log_density
        if step in (0, GAUSS_NEWTON_STEPS - 1):
            priors = with_hidden(linearised, fit_priors(linearised, blocks, start), is_plain)
        shrunk = Shrunk(linearised, priors)
        if all(regression.is_linear for regression in regressions.values()):
            break
        for index, moved in enumerate(shrunk.coefficients - coefficients):
            coefficients[index] += moved / max(np.abs(columns[index] @ moved).max(initial=0) / LONGEST_STEP, 1)
    return density + shrunk.evidence, shrunk


def _unit_of(y: Vector, link: EffectLink) -> float:
    """Return the unit of the coefficients of a series that has no regression of its own."""
    return 1.0 if link == "multiplies" else float(y.mean()) if len(y) and y.min() >= 0 else 0.0

"""Fits the adjustments of a table. Series of one variable on like steps share what they show of each driver."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import log2
from typing import NamedTuple

import numpy as np

from pairgp.model.adjustment.alignment import RECENT, Grid, Readings
from pairgp.model.adjustment.blanks import blank_is_none
from pairgp.model.adjustment.closures import FEWEST_OPEN, closing_values
from pairgp.model.adjustment.effects import Adjustment, Closure, Effects, Term
from pairgp.model.adjustment.family import FEW_VALUES, Block, Member, Slot, numbers_of, table_of, usual_blocks
from pairgp.model.adjustment.refinements import Refiner
from pairgp.model.adjustment.regression import Link, Regression
from pairgp.model.adjustment.selection import MOST_BLOCKS, most_telling
from pairgp.model.adjustment.shrinkage import Regressions, Shrunk, fit_priors, with_hidden
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Flags, Indices, Matrix, Vector

LARGEST_FAMILY = 256
SPARSE = 1 / 3  # Of a series' readings at zero. Only a factor leaves those at zero.
TO_ADD = 0.02  # Nats for each point, by which adding must beat multiplying. A factor keeps sales above zero.
LONG, DRIFT = 200, 0.5  # Points; and the variance of a driver's steps, over that of its values.
STEPS, LONGEST_STEP = 4, 1.0  # Of Gauss and Newton's method, in logs.


class _Fitted(NamedTuple):
    """`evidence` is the log density of the values. `kept` are the blocks that have an effect, the largest first."""

    evidence: float
    terms: list[tuple[Term, ...]]
    kept: list[Block]


def fit_adjustments(
    series: Mapping[str, Series], drivers: Mapping[str, Sequence[Series]], options: ModelOptions
) -> dict[str, Adjustment]:
    """For each of the `series` that has `drivers`. All are on one input."""
    families: dict[tuple[str, int, tuple[Link, ...]], list[Member]] = defaultdict(list)
    for name, own in drivers.items():
        one, scale = series[name].in_order(), options.scale_of(name)
        grid = Grid.of(one, own, options.time_zone)
        # A bound or a turn is a fact about the readings as they are.
        is_free = scale.kind not in ("counter", "angle") and not scale.lower and scale.upper is None
        used = {_slot(driver): driver for driver in own if is_free and _is_set(driver, options)}
        member = Member(one, grid, used, {slot: Readings(driver, grid) for slot, driver in used.items()})
        links: tuple[Link, ...] = ("adds",) if one.y.min(initial=0) < 0 else ("multiplies", "adds")
        links = ("multiplies",) if options.transform_of(name) == "log" else links
        families[one.variable if one.variable != name else "", round(log2(grid.step)), links].append(member)
    found: dict[str, Adjustment] = {}
    for (*_, links), family in families.items():
        for first in range(count := -(-len(family) // LARGEST_FAMILY)):
            found |= _fit_family(family[first::count], links, options)
    return found


def _slot(driver: Series) -> Slot:
    return driver.variable, tuple(sorted(driver.keys))


def _is_set(driver: Series, options: ModelOptions) -> bool:
    """A driver that is only observed, and drifts, could take the series' trend with it and not bring it back ahead."""
    if driver.role == "known" or options.is_category(driver.name, driver.meaning) or not len(driver):
        return bool(len(driver))
    y = driver.in_order().y
    return len(np.unique(y)) <= min(FEW_VALUES, len(y) / 3) or bool(2 * np.count_nonzero(y[1:] == y[:-1]) > len(y))


def _fit_family(members: Sequence[Member], links: Sequence[Link], options: ModelOptions) -> dict[str, Adjustment]:
    categories = {
        slot: options.is_category(driver.name, driver.meaning)
        for one in members
        for slot, driver in one.drivers.items()
    }
    for slot, is_category in categories.items():
        owners = [one for one in members if slot in one.drivers]
        for one in owners if blank_is_none(owners, slot) else ():
            one.readings[slot] = Readings(one.drivers[slot], one.grid, blank_is_none=True)
        _find_closures(owners, slot, is_category)
    listed = {own.name for one in members for own in one.readings.values() if own.blank_is_none}
    for one in members:
        drivers = {driver.name: driver for driver in one.drivers.values()}
        shutting = Adjustment(one.grid, closures=tuple(one.closures), blank_is_none=tuple(listed & drivers.keys()))
        left = Effects(shutting, drivers).removed(one.series)
        if len(left) < min(FEWEST_OPEN, len(one.series)):
            left, one.closures = one.series, []
        one.series = left.take(np.arange(len(left))[-RECENT:])
    drifting = {one: _drifting(one, categories) for one in members}
    settled = [slot for slot in categories if not any(slot in own for own in drifting.values())]
    link, fitted = _fit_effects(members, categories, settled, links)
    found = {}
    for one, terms in zip(members, fitted.terms, strict=True):
        left_out = {one.drivers[slot].name for slot in drifting[one]}.intersection(term.driver for term in terms)
        terms = tuple(term for term in terms if term.driver not in left_out)
        own = Adjustment(one.grid, link == "multiplies", terms, tuple(one.closures), tuple(sorted(left_out)))
        found[one.series.name] = replace(own, blank_is_none=tuple(name for name in own.drivers if name in listed))
    return found


def _fit_effects(
    members: Sequence[Member], categories: Mapping[Slot, bool], refined: Sequence[Slot], links: Sequence[Link]
) -> tuple[Link, _Fitted]:
    """Fit the usual effects under each link, and then again if those of the `refined` drivers promise more."""
    y = np.concatenate([one.series.y for one in members])
    links = links[:1] if len(y) and np.mean(y == 0) > SPARSE else links

    def best_of(blocks: Mapping[Link, Sequence[Block]]) -> tuple[Link, _Fitted]:
        fits = [(link, _fit_link(members, blocks[link], link)) for link in links]
        return max(fits, key=lambda fit: fit[1].evidence - TO_ADD * len(y) * links.index(fit[0]))

    usual = {link: _fewer(members, list(usual_blocks(members, categories, link)), link) for link in links}
    (link, fitted), refiner = best_of(usual), Refiner(members)
    if not (further := refiner.promising(fitted.kept, refined, link)):
        return link, fitted
    return best_of({link: [*blocks, *refiner.blocks(further, blocks)] for link, blocks in usual.items()})


def _drifting(member: Member, categories: Mapping[Slot, bool]) -> set[Slot]:
    """Drivers like the weather. Given a long series, the experts fit their lags and curves better than this does."""
    found = set()
    for slot, readings in member.readings.items() if len(member.series) >= LONG else ():
        y = readings.at(member.series.x[:, 0], readings.timings[0])[0][:, 0]
        if not categories[slot] and np.mean(y[1:] != y[:-1]) > 1 / 2 and np.diff(y).var() < DRIFT * y.var():
            found.add(slot)
    return found


def _find_closures(members: Sequence[Member], slot: Slot, is_category: bool) -> None:
    if not (members := [one for one in members if one.readings[slot].timings[0] == "same"]):
        return
    values = []
    for one in members:
        found, known = one.readings[slot].at(one.series.x[:, 0], "same")
        values.append(np.where(known > 0, found[:, 0], np.nan))
    for one, own in zip(members, closing_values([one.series.y for one in members], values, is_category), strict=True):
        one.closures += [Closure(one.drivers[slot].name, value) for value in own]


def _fit_link(members: Sequence[Member], blocks: Sequence[Block], link: Link) -> _Fitted:
    telling = [place for place, member in enumerate(members) if member.can_tell]
    if not blocks or not telling:
        return _Fitted(-np.inf, [() for _ in members], [])
    tables = [[block.columns(member, link) for block in blocks] for member in members]
    columns = [np.hstack([table for table, _ in own]) for own in tables]
    regressions = {place: members[place].regression(columns[place], link) for place in telling}
    numbers, variances = numbers_of(blocks), np.vstack(columns).var(axis=0)
    sizes = np.sqrt(np.bincount(numbers, variances))[numbers]
    typical = float(np.median([one.deviation for one in regressions.values()]))
    start = (typical / np.where(sizes > 0, sizes, np.inf)) ** 2
    is_plain = np.array([block.is_own_value for block in blocks])[numbers]
    evidence, shrunk = _solve(regressions, columns, numbers, start, is_plain)
    found = []
    for place, (member, *fitted) in enumerate(
        zip(members, shrunk.coefficients, shrunk.deviations, shrunk.doubts(), strict=True)
    ):
        unit = regressions[place].unit if place in regressions else _unit_of(member.series.y, link)
        coefficients, deviations, doubts = (unit * one for one in fitted)
        terms = (
            replace(
                block.terms[member][0],
                means=tuple(means.tolist()),
                coefficients=tuple(coefficients[rows].tolist()),
                deviations=tuple(deviations[rows].tolist()),
                doubts=tuple(map(tuple, doubts[:, rows].tolist())),
            )
            for number, (block, (_, means)) in enumerate(zip(blocks, tables[place], strict=True))
            if member in block.terms and coefficients[rows := numbers == number].any()
        )
        found.append(tuple(terms))
    effects = np.bincount(numbers, np.square(shrunk.coefficients).mean(axis=0) * variances)
    return _Fitted(evidence, found, [blocks[number] for number in np.argsort(-effects) if effects[number]])


def _fewer(members: Sequence[Member], blocks: Sequence[Block], link: Link) -> list[Block]:
    if len(blocks) <= MOST_BLOCKS:
        return list(blocks)
    whitened = [
        member.regression(table_of((), member, link), link).whitened(table_of(blocks, member, link))
        for member in members
        if member.can_tell
    ]
    return [blocks[number] for number in most_telling(whitened, numbers_of(blocks))]


def _solve(
    regressions: Mapping[int, Regression], columns: Sequence[Matrix], blocks: Indices, start: Vector, is_plain: Flags
) -> tuple[float, Shrunk]:
    coefficients = np.zeros((len(columns), len(start)))
    for step in range(STEPS):
        found, density = Regressions(np.zeros((*coefficients.shape, len(start))), np.zeros(coefficients.shape)), 0.0
        for place, one in regressions.items():
            found.grams[place], found.pulls[place], own = one.around(coefficients[place])
            density += own
        if step in (0, STEPS - 1):
            priors = with_hidden(found, fit_priors(found, blocks, start), is_plain)
        shrunk = Shrunk(found, priors)
        if all(one.is_linear for one in regressions.values()):
            break
        for place, moved in enumerate(shrunk.coefficients - coefficients):
            coefficients[place] += moved / max(np.abs(columns[place] @ moved).max(initial=0) / LONGEST_STEP, 1)
    return density + shrunk.evidence, shrunk


def _unit_of(y: Vector, link: Link) -> float:
    return 1.0 if link == "multiplies" else float(y.mean()) if len(y) and y.min() >= 0 else 0.0

"""Fits the adjustments of a table. Series of one variable on like steps share what they show of each driver."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import log2

import numpy as np

from pairgp.model.adjustment.alignment import RECENT, Grid, Readings, Timing
from pairgp.model.adjustment.closures import FEWEST_OPEN, MOST_CATEGORIES, closing_values
from pairgp.model.adjustment.effects import Adjustment, Basis, Closure, Effects, Term
from pairgp.model.adjustment.regression import Link, Regression
from pairgp.model.adjustment.selection import MOST_BLOCKS, most_telling
from pairgp.model.adjustment.shrinkage import Regressions, Shrunk, fit_priors
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Indices, Matrix, Vector, quantiles

LARGEST_FAMILY = 256
FEWEST_POINTS = 6  # A shorter series tells nothing of its drivers, and takes the table's effects.
KNOTS = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)  # Quantiles. A curve bends at the inner ones.
FEW_VALUES = 32  # A driver with no more is set by somebody, as a price is. With more it may get a curve.
SPARSE = 1 / 3  # Of a series' readings at zero. Only a factor leaves those at zero.
TO_ADD = 0.02  # Nats for each point, by which adding must beat multiplying. A factor keeps sales above zero.
LONG, DRIFT = 200, 0.5  # Points; and the variance of a driver's steps, over that of its values.
STEPS, LONGEST_STEP = 4, 1.0  # Of Gauss and Newton's method, in logs.
Slot = tuple[str, tuple[str, ...]]
"""A driver's variable and the names of its keys, which make it the same thing for each series."""


@dataclass(eq=False)
class _Member:
    """A series of a family, in order, and its drivers."""

    series: Series
    grid: Grid
    drivers: dict[Slot, Series]
    readings: dict[Slot, Readings]
    closures: list[Closure] = field(default_factory=list)

    @property
    def can_tell(self) -> bool:
        return len(self.series) >= FEWEST_POINTS and bool(np.ptp(self.series.y) > SMALLEST_DEVIATION)

    def regression(self, columns: Matrix, link: Link) -> Regression:
        x = self.series.x[:, 0]
        return Regression(self.series.y, columns, self.grid.waves(x, np.ptp(x)), link)

    def values_of(self, slot: Slot) -> Vector:
        """The driver's own, over the span of the series if it has any there."""
        own, x = self.readings[slot], self.series.x[:, 0]
        inside = (own.x >= x.min(initial=np.inf)) & (own.x < x.max(initial=-np.inf) + self.grid.step)
        found: Vector = own.y[inside] if inside.any() else own.y
        return found


@dataclass(frozen=True, eq=False)
class _Block:
    """Columns that share a prior. Each member that has the driver has its own basis."""

    slot: Slot
    timing: Timing
    bases: dict[_Member, Basis]

    @property
    def width(self) -> int:
        basis = next(iter(self.bases.values()))
        return {"line": 1, "curve": len(basis.points) - 2, "category": len(basis.points)}[basis.shape]

    def columns(self, member: _Member, multiplies: bool) -> tuple[Matrix, Vector]:
        """At the member's points, centred, and their means. Where the driver is missing they are zero."""
        if member not in self.bases:
            return np.zeros((len(member.series), self.width)), np.zeros(self.width)
        readings = member.readings[self.slot]
        of = partial(self.bases[member].columns, multiplies=multiplies)
        columns, known = readings.at(member.series.x[:, 0], self.timing, of)
        means = known @ columns / known.sum() if known.any() else of(readings.y).mean(axis=0)
        return (columns - means) * known[:, None], means


def fit_adjustments(
    series: Mapping[str, Series], drivers: Mapping[str, Sequence[Series]], options: ModelOptions
) -> dict[str, Adjustment]:
    """For each of the `series` that has `drivers`. All are on one input."""
    families: dict[tuple[str, int, tuple[Link, ...]], list[_Member]] = defaultdict(list)
    for name, own in drivers.items():
        one, scale = series[name].in_order(), options.scale_of(name)
        grid = Grid.of(one, own, options.time_zone)
        # A bound or a turn is a fact about the readings as they are.
        is_free = scale.kind not in ("counter", "angle") and not scale.lower and scale.upper is None
        used = {_slot(driver): driver for driver in own if is_free and _is_set(driver, options)}
        member = _Member(one, grid, used, {slot: Readings(driver, grid) for slot, driver in used.items()})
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


def _fit_family(members: Sequence[_Member], links: Sequence[Link], options: ModelOptions) -> dict[str, Adjustment]:
    categories = {
        slot: options.is_category(driver.name, driver.meaning)
        for one in members
        for slot, driver in one.drivers.items()
    }
    for slot, is_category in categories.items():
        _find_closures([one for one in members if slot in one.drivers], slot, is_category)
    for one in members:
        drivers = {driver.name: driver for driver in one.drivers.values()}
        left = Effects(Adjustment(one.grid, closures=tuple(one.closures)), drivers).removed(one.series)
        if len(left) < min(FEWEST_OPEN, len(one.series)):
            left, one.closures = one.series, []
        one.series = left.take(np.arange(len(left))[-RECENT:])
    y = np.concatenate([one.series.y for one in members])
    links = links[:1] if len(y) and np.mean(y == 0) > SPARSE else links
    fits = [_fit_link(members, list(_blocks(members, categories, link)), link) for link in links]
    best = max(range(len(links)), key=lambda one: fits[one][0] - TO_ADD * len(y) * one)
    found = {}
    for one, terms in zip(members, fits[best][1], strict=True):
        drifting = _drifting(one, categories).intersection(term.driver for term in terms)
        terms = tuple(term for term in terms if term.driver not in drifting)
        found[one.series.name] = Adjustment(
            one.grid, links[best] == "multiplies", terms, tuple(one.closures), tuple(sorted(drifting))
        )
    return found


def _drifting(member: _Member, categories: Mapping[Slot, bool]) -> set[str]:
    """Drivers like the weather. Given a long series, the experts fit their lags and curves better than this does."""
    found = set()
    for slot, driver in member.drivers.items() if len(member.series) >= LONG else ():
        readings = member.readings[slot]
        y = readings.at(member.series.x[:, 0], readings.timings[0])[0][:, 0]
        if not categories[slot] and np.mean(y[1:] != y[:-1]) > 1 / 2 and np.diff(y).var() < DRIFT * y.var():
            found.add(driver.name)
    return found


def _find_closures(members: Sequence[_Member], slot: Slot, is_category: bool) -> None:
    if not (members := [one for one in members if one.readings[slot].timings[0] == "same"]):
        return
    values = []
    for one in members:
        found, known = one.readings[slot].at(one.series.x[:, 0], "same")
        values.append(np.where(known > 0, found[:, 0], np.nan))
    for one, own in zip(members, closing_values([one.series.y for one in members], values, is_category), strict=True):
        one.closures += [Closure(one.drivers[slot].name, value) for value in own]


def _blocks(members: Sequence[_Member], categories: Mapping[Slot, bool], link: Link) -> Iterator[_Block]:
    """The plainest first. Under a factor, a positive driver counts by its logarithm, which gives an elasticity."""
    refinements = []
    for slot, is_category in categories.items():
        values = {one: one.values_of(slot) for one in members if slot in one.drivers}
        first, *others = next(iter(values)).readings[slot].timings
        seen, counts = np.unique(np.concatenate(list(values.values())), return_counts=True)
        if is_category:
            commonest = Basis("category", tuple(seen[np.argsort(-counts, kind="stable")[:MOST_CATEGORIES]].tolist()))
            yield _Block(slot, first, dict.fromkeys(values, commonest))
            continue
        log = bool(link == "multiplies" and seen[0] > 0)
        moved = {one: np.log(own) if log else own for one, own in values.items()}
        every = np.concatenate([(own - own.mean()) * bool(np.ptp(own)) for own in moved.values()])
        points = np.unique(quantiles(every, KNOTS)).tolist()
        if len(points) < 2:
            continue
        lines = {one: Basis("line", (points[0], points[-1]), log, float(own.mean())) for one, own in moved.items()}
        yield _Block(slot, first, lines)
        refinements += [_Block(slot, timing, lines) for timing in others]
        if len(seen) > FEW_VALUES and len(points) > 2:
            curves = {one: replace(line, shape="curve", points=tuple(points)) for one, line in lines.items()}
            refinements.append(_Block(slot, first, curves))
    yield from refinements


def _fit_link(members: Sequence[_Member], blocks: Sequence[_Block], link: Link) -> tuple[float, list[tuple[Term, ...]]]:
    """The log evidence of the values, and each member's terms."""
    blocks = _fewer(members, blocks, link) if len(blocks) > MOST_BLOCKS else blocks
    if not blocks:
        return -np.inf, [() for _ in members]
    tables = [[block.columns(one, link == "multiplies") for block in blocks] for one in members]
    columns = [np.hstack([table for table, _ in own]) for own in tables]
    regressions = {place: one.regression(columns[place], link) for place, one in enumerate(members) if one.can_tell}
    if not regressions:
        return -np.inf, [() for _ in members]
    numbers = np.repeat(np.arange(len(blocks)), [block.width for block in blocks])
    sizes = np.sqrt(np.bincount(numbers, np.vstack(columns).var(axis=0)))[numbers]
    typical = float(np.median([one.deviation for one in regressions.values()]))
    start = (typical / np.where(sizes > 0, sizes, np.inf)) ** 2
    evidence, shrunk = _solve(regressions, columns, numbers, start)
    found = []
    for place, (member, own) in enumerate(zip(members, tables, strict=True)):
        unit = regressions[place].unit if place in regressions else _unit_of(member.series.y, link)
        coefficients, deviations = unit * shrunk.coefficients[place], unit * shrunk.deviations[place]
        terms = (
            Term(
                member.drivers[block.slot].name,
                block.bases[member],
                block.timing,
                *(tuple(one.tolist()) for one in (means, coefficients[rows], deviations[rows])),
            )
            for number, (block, (_, means)) in enumerate(zip(blocks, own, strict=True))
            if member in block.bases and coefficients[rows := numbers == number].any()
        )
        found.append(tuple(terms))
    return evidence, found


def _fewer(members: Sequence[_Member], blocks: Sequence[_Block], link: Link) -> list[_Block]:
    whitened = [
        member.regression(np.empty((len(member.series), 0)), link).whitened(
            np.hstack([block.columns(member, link == "multiplies")[0] for block in blocks])
        )
        for member in members
        if member.can_tell
    ]
    numbers = np.repeat(np.arange(len(blocks)), [block.width for block in blocks])
    return [blocks[number] for number in most_telling(whitened, numbers)]


def _solve(
    regressions: Mapping[int, Regression], columns: Sequence[Matrix], blocks: Indices, start: Vector
) -> tuple[float, Shrunk]:
    coefficients = np.zeros((len(columns), len(start)))
    for step in range(STEPS):
        found, density = Regressions(np.zeros((*coefficients.shape, len(start))), np.zeros(coefficients.shape)), 0.0
        for place, one in regressions.items():
            found.grams[place], found.pulls[place], own = one.around(coefficients[place])
            density += own
        if step in (0, STEPS - 1):
            priors = fit_priors(found, blocks, start)
        shrunk = Shrunk(found, priors)
        if all(one.is_linear for one in regressions.values()):
            break
        for place, moved in enumerate(shrunk.coefficients - coefficients):
            coefficients[place] += moved / max(np.abs(columns[place] @ moved).max(initial=0) / LONGEST_STEP, 1)
    return density + shrunk.evidence, shrunk


def _unit_of(y: Vector, link: Link) -> float:
    return 1.0 if link == "multiplies" else float(y.mean()) if len(y) and y.min() >= 0 else 0.0

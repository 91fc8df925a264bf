"""Finds days that stood out each time they came: 14 February, the 15th of the month, Black Friday."""

from collections.abc import Iterator, Sequence
from math import log
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from pairgp.model.axis.clock import DAY, Clock
from pairgp.model.axis.day_rules import Rules, rules_between
from pairgp.model.axis.days_off import YEARS_AHEAD
from pairgp.model.axis.durations import MONTH, WEEK
from pairgp.model.experts.evidence import PENALTY
from pairgp.model.experts.structured.outliers import MEDIAN_RESIDUAL
from pairgp.model.experts.structured.parts.calendar import Holidays, MonthTurn, Recurring, YearTurn, days_within
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Indices, Vector
from pairgp.model.process.markov.residuals import Residuals

MOST_RULES = 16
MOSTLY = 0.75  # Of the times that a rule's day came, it must have stood out.
STANDS_OUT = 1.5  # Deviations.
BY_CHANCE = 0.05  # How many rules of one kind may do as well by chance, however heavy the noise's tails are.
LONGEST = 40 * 366  # Days of the past that are searched.


class _Found(NamedTuple):
    by_chance: float
    days: Indices
    rows: Indices
    kind: tuple[int, int]
    """Its family of rules, and its sign."""


def may_recur(timeline: Timeline) -> bool:
    is_fine = timeline.kind == "datetime" and round(timeline.step / WEEK, 1) <= 1
    return is_fine and timeline.extent >= 2 * MONTH


def further_recurring(
    known: Sequence[Recurring],
    x: Vector,
    timeline: Timeline,
    residuals: Residuals,
    holidays: Sequence[Sequence[int]],
    ending: bool,
) -> Iterator[Recurring]:
    """Those that the residuals show, all like the clearest: a peak makes its neighbours look like dips."""
    days, day = np.unique(Clock(x, timeline.zone).days, return_inverse=True)
    scores = np.bincount(day, residuals.weights) / np.sqrt(np.bincount(day, residuals.diagonal))
    scores /= np.median(np.abs(scores)) / MEDIAN_RESIDUAL + TINY_VARIANCE
    squares, clock = np.bincount(day, residuals.left_out**2) / np.bincount(day), Clock.of_days(days)
    periods, taken = days_within(clock, timeline, ending), np.zeros(len(days), bool)
    for part in known:
        taken |= part.columns(clock, timeline)[:, 0] > 0
    families = list(rules_between(int(max(days[0], days[-1] - LONGEST)) - 7, int(days[-1]) + 366 * YEARS_AHEAD))
    beside = [np.add(part.days, side) for part in known for side in (-1, 1)]
    families += [Rules.listed(lists, fewest) for lists, fewest in ((holidays, 1), (beside, 2)) if lists]
    found = [one for family in enumerate(families) for one in _outstanding(*family, periods, scores)]
    found = sorted((one for one in found if taken[one.rows].mean() < 1 / 2), key=lambda one: one.by_chance)
    for one in found[: MOST_RULES - len(known)]:
        if one.kind == found[0].kind and taken[one.rows].mean() < 1 / 2:
            taken[one.rows], size = True, float(np.sqrt(np.median(squares[one.rows])))
            yield Recurring(tuple(one.days.tolist()), size, ending, _name_of(one.days, holidays))


def _name_of(days: Indices, holidays: Sequence[Sequence[int]]) -> str:
    """That of the calendar part which it sharpens, if any."""
    if holidays and np.isin(days, np.concatenate(holidays)).mean() > 1 / 2:
        return Holidays.name
    if np.median(np.diff(days, prepend=days[0] - 366)) * DAY < 2 * MONTH:
        return MonthTurn.name
    return YearTurn.name if Clock.of_days(days).year_turns()[:, :5].any(axis=1).all() else "calendar recurring"


def _outstanding(family: int, rules: Rules, periods: tuple[Indices, Indices], scores: Vector) -> Iterator[_Found]:
    """A rule is judged by the weakest of its better times, so one glitch cannot make it."""
    rows = np.searchsorted(periods[0], rules.days, "right") - 1
    read = (rows >= 0) & (rules.days < periods[1][rows])
    rows, (numbers, number, counts) = (
        rows[read],
        np.unique(rules.numbers[read], return_inverse=True, return_counts=True),
    )
    needed, tried = np.ceil(MOSTLY * counts).astype(np.int64), int(np.count_nonzero(counts >= rules.fewest))
    tried = max(tried // int(np.median(periods[1] - periods[0])), 1)  # The days of one week are nearly one rule.
    for sign in (1, -1) if len(rows) else ():
        own = sign * scores[rows]
        weakest = own[np.lexsort((-own, number))][np.cumsum(counts) - counts + needed - 1]
        shares = 1 - np.searchsorted(np.sort(sign * scores), weakest) / len(scores)
        by_chance = tried * bdtrc(needed - 1, counts, shares)
        is_large = (weakest > STANDS_OUT) & (needed * weakest**2 / 2 > 2 * PENALTY + log(tried))
        for one in np.flatnonzero((counts >= rules.fewest) & is_large & (by_chance < BY_CHANCE)):
            yield _Found(
                by_chance[one] * rules.rarity,
                np.unique(rules.days[rules.numbers == numbers[one]]),
                rows[number == one],
                (family, sign),
            )

"""Finds days that stood out each time they came: 14 February, the 15th of the month, Black Friday."""

from collections.abc import Iterator, Sequence
from math import log
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from pairgp.model.axis.clock import DAY, Clock
from pairgp.model.axis.day_rules import DayRules, rules_between
from pairgp.model.axis.days_off import YEARS_AHEAD
from pairgp.model.axis.durations import MONTH, WEEK
from pairgp.model.experts.evidence import PENALTY
from pairgp.model.experts.structured.outliers import MEDIAN_RESIDUAL
from pairgp.model.experts.structured.parts.calendar import HolidayEffects, MonthTurn, Recurring, YearTurn, days_within
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Indices, Vector
from pairgp.model.process.markov.residuals import Residuals

MOST_RECURRING_RULES = 16  # The most recurring parts of one series.
RULE_AGREEMENT = 0.75  # A rule's day must have stood out on this share of the times that it came.
LEAST_DAY_SCORE = 1.5  # The deviations by which it must have stood out.
MOST_FALSE_RULES = 0.05  # How many rules of one kind may do as well by chance, however heavy the noise's tails are.
MOST_SEARCHED_DAYS = 40 * 366  # Only so many days of the past are searched.


class _OutstandingRule(NamedTuple):
    """A rule whose `days` stood out at those `rows`. `by_chance` is how many rules would do as well by chance."""

    by_chance: float
    days: Indices
    rows: Indices
    kind: tuple[int, int]
    """The rule's family, and the sign of its effect."""


def may_recur(timeline: Timeline) -> bool:
    """Return whether the data is fine enough and long enough to show recurring days."""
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
    """Yield the recurring days that the residuals show, beyond the `known` ones.

    All are of the clearest rule's family and sign, since a peak makes its neighbours look like dips.
    """
    days, day = np.unique(Clock(x, timeline.zone).days, return_inverse=True)
    scores = np.bincount(day, residuals.weights) / np.sqrt(np.bincount(day, residuals.diagonal))
    scores /= np.median(np.abs(scores)) / MEDIAN_RESIDUAL + TINY_VARIANCE
    squares = np.bincount(day, residuals.left_out**2) / np.bincount(day)
    clock = Clock.of_days(days)
    periods = days_within(clock, timeline, ending)
    taken = np.zeros(len(days), bool)
    for part in known:
        taken |= part.columns(clock, timeline)[:, 0] > 0
    families = list(
        rules_between(int(max(days[0], days[-1] - MOST_SEARCHED_DAYS)) - 7, int(days[-1]) + 366 * YEARS_AHEAD)
    )
    beside = [np.add(part.days, side) for part in known for side in (-1, 1)]
    families += [DayRules.listed(lists, fewest) for lists, fewest in ((holidays, 1), (beside, 2)) if lists]
    outstanding = [rule for family in enumerate(families) for rule in _outstanding_rules(*family, periods, scores)]
    outstanding = sorted(
        (rule for rule in outstanding if taken[rule.rows].mean() < 1 / 2), key=lambda rule: rule.by_chance
    )
    for rule in outstanding[: MOST_RECURRING_RULES - len(known)]:
        if rule.kind == outstanding[0].kind and taken[rule.rows].mean() < 1 / 2:
            taken[rule.rows] = True
            size = float(np.sqrt(np.median(squares[rule.rows])))
            yield Recurring(tuple(rule.days.tolist()), size, ending, _name_of(rule.days, holidays))


def _name_of(days: Indices, holidays: Sequence[Sequence[int]]) -> str:
    """Return the name of the calendar part that these days sharpen, or else the name for recurring days."""
    if holidays and np.isin(days, np.concatenate(holidays)).mean() > 1 / 2:
        return HolidayEffects.name
    if np.median(np.diff(days, prepend=days[0] - 366)) * DAY < 2 * MONTH:
        return MonthTurn.name
    return YearTurn.name if Clock.of_days(days).year_turns()[:, :5].any(axis=1).all() else "calendar recurring"


def _outstanding_rules(
    family: int, rules: DayRules, periods: tuple[Indices, Indices], scores: Vector
) -> Iterator[_OutstandingRule]:
    """Yield the rules whose days stood out.

    Each is judged by the weakest of its better times, so no glitch makes one.
    """
    rows = np.searchsorted(periods[0], rules.days, "right") - 1
    read = (rows >= 0) & (rules.days < periods[1][rows])
    rows = rows[read]
    numbers, number, counts = np.unique(rules.numbers[read], return_inverse=True, return_counts=True)
    needed = np.ceil(RULE_AGREEMENT * counts).astype(np.int64)
    tried = int(np.count_nonzero(counts >= rules.fewest))
    tried = max(tried // int(np.median(periods[1] - periods[0])), 1)  # The days of one week are nearly one rule.
    for sign in (1, -1) if len(rows) else ():
        signed = sign * scores[rows]
        weakest = signed[np.lexsort((-signed, number))][np.cumsum(counts) - counts + needed - 1]
        shares = 1 - np.searchsorted(np.sort(sign * scores), weakest) / len(scores)
        by_chance = tried * bdtrc(needed - 1, counts, shares)
        is_large = (weakest > LEAST_DAY_SCORE) & (needed * weakest**2 / 2 > 2 * PENALTY + log(tried))
        for rule in np.flatnonzero((counts >= rules.fewest) & is_large & (by_chance < MOST_FALSE_RULES)):
            yield _OutstandingRule(
                by_chance[rule] * rules.rarity,
                np.unique(rules.days[rules.numbers == numbers[rule]]),
                rows[number == rule],
                (family, sign),
            )

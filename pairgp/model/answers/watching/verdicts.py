"""Judges whether a rule's fault is present in a series. An event closes well after its cause, so that none flaps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import bdtrc, ndtri

from pairgp.model.answers.backtesting.errors import ABSOLUTE_ERROR_COLUMN, INSIDE_COLUMN
from pairgp.model.answers.crossings import chance_at_steps
from pairgp.model.answers.episodes import Stretch, find_stretches
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.watching.record import History
from pairgp.model.axis.space import InputKind
from pairgp.model.axis.times import as_datetime
from pairgp.model.interface.alerts import CrossingRule, LifeRule
from pairgp.model.lives.units import Unit
from pairgp.model.plumbing.arrays import sums_at

VerdictMemory = Mapping[str, Any]
"""What a rule's last verdict on a series left for the next. It is stored as JSON."""

CALM_READINGS = 12  # Readings without an episode before its event closes. A shift looks like a spike at first.

# A crossing's event closes once its chance is under CALM_SHARE of the rule's probability at CALM_CHECKS new readings
# in a row, or at once under GONE_SHARE of it. A life's event closes at once under CALM_SHARE.
CALM_CHECKS = 3
CALM_SHARE = 1 / 2
GONE_SHARE = 1 / 50

JUDGED_FORECASTS = 14  # An accuracy rule looks at this many of the last forecasts, and at half as many for far misses.
OPENING_P_VALUE = 2e-5  # Its event opens if so many misses have a lower binomial chance,
CLOSING_P_VALUE = 0.1  # and closes once they have this chance again.
FAR_MISS_DEVIATIONS = 4.0
FAR_MISSES_TO_OPEN = 3
MOST_FAR_MISSES_COUNTED = 4  # In one forecast.


@dataclass(frozen=True)
class Fault:
    """The input at which a fault began, and a message that describes it."""

    since: float
    message: str


@dataclass(frozen=True)
class Verdict:
    """Whether a rule's event is to be open. An event that is to be reported now has a `fault`."""

    is_open: bool
    fault: Fault | None = None
    memory: VerdictMemory = field(default_factory=dict)


def on_crossing(rule: CrossingRule, forecaster: Forecaster, is_open: bool, memory: VerdictMemory) -> Verdict:
    """Judge a crossing rule. The memory counts the readings in a row at which the chance was low."""
    name = forecaster.stored.name
    last = float(forecaster.stored.x[-1, 0])
    negligible = (GONE_SHARE if is_open else 1) * rule.probability
    chance, likely_by = chance_at_steps(forecaster, rule.threshold, rule.direction, rule.horizon, negligible)
    if is_open:
        is_new_reading = last != memory.get("at")
        calm = memory.get("calm", 0) + is_new_reading if chance < CALM_SHARE * rule.probability else 0
        return Verdict(calm < CALM_CHECKS and chance >= negligible, memory={"calm": calm, "at": last})
    if chance <= rule.probability:
        return Verdict(False)
    when = "" if likely_by is None else f", most likely by {_input_as_text(likely_by, forecaster.kind)}"
    level = f"{rule.threshold:g} or {'more' if rule.direction == 'up' else 'less'}"
    return Verdict(
        True, Fault(last, f"{name!r} has a {chance:.0%} chance of {level} within {rule.horizon} step(s){when}.")
    )


def on_episode(forecaster: Forecaster, is_open: bool, memory: VerdictMemory) -> Verdict:
    """Judge an episode rule. The memory has the last input checked, and the extent of the last fault reported."""
    x = np.unique(forecaster.stored.x)
    start, end = memory.get("fault", (np.inf, -np.inf))
    recent = float(x[-min(CALM_READINGS, len(x))])
    # What came and went between two checks counts too. At the first, what is over does not.
    found = [
        stretch
        for stretch in find_stretches(forecaster)
        if stretch.active_until >= min(recent, memory.get("seen", recent))
    ]
    if not is_open:  # A refit may find a reported fault again, or make more of it.
        goes_on = memory.get("lasting", False)
        found = [
            stretch
            for stretch in found
            if stretch.first > end or (stretch.last > end and not (goes_on and _is_lasting(stretch)))
        ]
        start, end = (np.inf, -np.inf) if found else (start, end)
    remembered = {**memory, "seen": float(x[-1])}
    if not found:
        return Verdict(False, memory=remembered)
    remembered["fault"] = (
        min(start, *(stretch.first for stretch in found)),
        max(end, *(stretch.last for stretch in found)),
    )
    remembered["lasting"] = (is_open and memory.get("lasting", False)) or any(map(_is_lasting, found))
    stays = any(stretch.active_until >= recent for stretch in found)
    return Verdict(stays, None if is_open else _fault_of(found[-1], forecaster), remembered)


def _is_lasting(stretch: Stretch) -> bool:
    return stretch.kind in ("shift", "drift")


def _fault_of(stretch: Stretch, forecaster: Forecaster) -> Fault:
    off = f"{abs(stretch.size):.3g} too {'high' if stretch.size > 0 else 'low'}"
    when = _input_as_text(stretch.first, forecaster.kind)
    words = {
        "spike": f"jumped at {when}: it read {off}",
        "stuck": f"has been stuck at one value since {when}",
        "shift": f"shifted at {when}: it reads {off}",
        "drift": f"has been drifting since {when}: it reads {off}",
    }
    return Fault(float(stretch.first), f"{forecaster.stored.name!r} {words[stretch.kind]}.")


def on_accuracy(name: str, history: History, is_open: bool) -> Verdict:
    """Judge an accuracy rule, by a binomial test of the intervals' misses and by a count of far misses.

    Each reading is judged by the last forecast before it. One forecast's misses are correlated, so they count as few.
    """
    origins = np.unique(history.origin)
    read = history.read
    rows = (read.x <= np.append(origins[1:], np.inf)[np.searchsorted(origins, read.origin)]) | (read.step == 1)
    origins, places = np.unique(read.origin[rows], return_inverse=True)
    if not len(origins):
        return Verdict(False)
    counts = np.bincount(places)
    median, lower, upper = read.numbers[rows, 4:7].T
    outside = history.terms[rows, 0, INSIDE_COLUMN] == 0
    # Where an interval is lopsided, as one of small counts is, its longer side sets the scale.
    reach = FAR_MISS_DEVIATIONS * np.maximum(upper - median, median - lower) / ndtri(0.5 + read.level[rows] / 2)
    is_far = outside & (history.terms[rows, 0, ABSOLUTE_ERROR_COLUMN] > reach) & (reach > 0)
    shares, far = (
        sums_at(places, 1.0 * flags, len(counts))[-JUDGED_FORECASTS:] / counts[-JUDGED_FORECASTS:]
        for flags in (outside, is_far)
    )
    misses = int(shares.sum() + 1e-9)
    level = read.level[-1]
    chance = bdtrc(misses - 1, len(shares), 1 - level) if misses else 1.0
    far_misses = (far * np.minimum(counts[-JUDGED_FORECASTS:], MOST_FAR_MISSES_COUNTED))[-JUDGED_FORECASTS // 2 :].sum()
    if is_open:
        return Verdict(chance < CLOSING_P_VALUE or far_misses >= 1)
    if chance >= OPENING_P_VALUE and far_misses < FAR_MISSES_TO_OPEN:
        return Verdict(False)
    # The fault began where the misses started to outrun chance.
    first = int(np.argmax(np.cumsum((shares - 2 * (1 - level))[::-1])[::-1]))
    message = (
        f"Of late, {shares[first:].mean():.0%} of the readings of {name!r} lay outside their {level:.0%} intervals."
    )
    return Verdict(True, Fault(float(origins[-len(shares) :][first]), message))


def on_life(rule: LifeRule, unit: Unit, chance: float, is_open: bool) -> Verdict:
    """Judge a life rule, given the unit's `chance` of failing within the rule's span."""
    if chance <= rule.probability * (CALM_SHARE if is_open else 1):
        return Verdict(False)
    within = rule.within if isinstance(rule.within, str) else f"{rule.within:g}"
    return Verdict(True, Fault(unit.end, f"{unit.name!r} has a {chance:.0%} chance of failing within {within}."))


def on_ended_silence(name: str, last: float, resumed: float, kind: InputKind) -> Verdict:
    """Report a silence that began and ended between two checks."""
    return Verdict(
        False,
        Fault(
            last, f"{name!r} had no reading between {_input_as_text(last, kind)} and {_input_as_text(resumed, kind)}."
        ),
    )


def on_silence(name: str, last: float, kind: InputKind) -> Verdict:
    return Verdict(True, Fault(last, f"{name!r} has had no reading since {_input_as_text(last, kind)}."))


def _input_as_text(x: float, kind: InputKind) -> str:
    return f"{as_datetime(x):%Y-%m-%d %H:%M} UTC".removesuffix(" 00:00 UTC") if kind == "datetime" else f"{x:.6g}"

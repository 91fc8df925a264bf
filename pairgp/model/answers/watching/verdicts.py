"""Whether a rule's fault is present in a series. An event closes only well after its cause has gone, so none flaps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import bdtrc, ndtri

from pairgp.model.answers.backtesting.errors import INSIDE, MISSES
from pairgp.model.answers.crossings import chance_at_steps
from pairgp.model.answers.episodes import Stretch, find_stretches
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.watching.record import History
from pairgp.model.axis.space import InputKind
from pairgp.model.axis.times import as_datetime
from pairgp.model.interface.alerts import CrossingRule, LifeRule
from pairgp.model.lives.units import Unit
from pairgp.model.plumbing.arrays import sums_at

Memory = Mapping[str, Any]
"""What a rule's last verdict on a series left for the next. It is stored as JSON."""

CALM_READINGS = 12  # Without an episode, before its event closes. A shift looks like a spike at first.
CALM_CHECKS, CALM_SHARE, GONE_SHARE = 3, 1 / 2, 1 / 50  # Of a crossing rule's probability.
JUDGED_FORECASTS = 14
TOO_UNLIKELY, LIKELY_AGAIN = 2e-5, 0.1  # The chance of so many misses.
FAR, FAR_MISSES, MOST_COUNTED = (
    4.0,
    3,
    4,
)  # Deviations; how many such misses are a fault; and how many one forecast has.


@dataclass(frozen=True)
class Fault:
    since: float
    message: str


@dataclass(frozen=True)
class Verdict:
    """Whether its event is to be open. One that is to open now has a `fault`."""

    is_open: bool
    fault: Fault | None = None
    memory: Memory = field(default_factory=dict)


def on_crossing(rule: CrossingRule, forecaster: Forecaster, is_open: bool, memory: Memory) -> Verdict:
    name, last = forecaster.stored.name, float(forecaster.stored.x[-1, 0])
    negligible = (GONE_SHARE if is_open else 1) * rule.probability
    chance, likely_by = chance_at_steps(forecaster, rule.threshold, rule.direction, rule.horizon, negligible)
    if is_open:
        calm = (memory.get("calm", 0) + (last != memory.get("at"))) * (chance < CALM_SHARE * rule.probability)
        return Verdict(calm < CALM_CHECKS and chance >= negligible, memory={"calm": calm, "at": last})
    if chance <= rule.probability:
        return Verdict(False)
    when = "" if likely_by is None else f", most likely by {_at(likely_by, forecaster.kind)}"
    level = f"{rule.threshold:g} or {'more' if rule.direction == 'up' else 'less'}"
    return Verdict(
        True, Fault(last, f"{name!r} has a {chance:.0%} chance of {level} within {rule.horizon} step(s){when}.")
    )


def on_episode(forecaster: Forecaster, is_open: bool, memory: Memory) -> Verdict:
    """Its memory has the last input that was checked, and the reach of the last fault that was reported."""
    x, (start, end) = np.unique(forecaster.stored.x), memory.get("fault", (np.inf, -np.inf))
    recent = float(x[-min(CALM_READINGS, len(x))])
    # What came and went between two checks counts too. At the first, what is over does not.
    found = [one for one in find_stretches(forecaster) if one.active_until >= min(recent, memory.get("seen", recent))]
    if not is_open:  # A refit may find a reported fault again, or make more of it.
        goes_on = memory.get("lasting", False)
        found = [one for one in found if one.first > end or (one.last > end and not (goes_on and _is_lasting(one)))]
        start, end = (np.inf, -np.inf) if found else (start, end)
    kept = {**memory, "seen": float(x[-1])}
    if not found:
        return Verdict(False, memory=kept)
    kept["fault"] = min(start, *(one.first for one in found)), max(end, *(one.last for one in found))
    kept["lasting"] = (is_open and memory.get("lasting", False)) or any(map(_is_lasting, found))
    stays = any(one.active_until >= recent for one in found)
    return Verdict(stays, None if is_open else _described(found[-1], forecaster), kept)


def _is_lasting(stretch: Stretch) -> bool:
    return stretch.kind in ("shift", "drift")


def _described(stretch: Stretch, forecaster: Forecaster) -> Fault:
    off, when = (
        f"{abs(stretch.size):.3g} too {'high' if stretch.size > 0 else 'low'}",
        _at(stretch.first, forecaster.kind),
    )
    words = {
        "spike": f"jumped at {when}: it read {off}",
        "stuck": f"has been stuck at one value since {when}",
        "shift": f"shifted at {when}: it reads {off}",
        "drift": f"has been drifting since {when}: it reads {off}",
    }
    return Fault(float(stretch.first), f"{forecaster.stored.name!r} {words[stretch.kind]}.")


def on_accuracy(name: str, history: History, is_open: bool) -> Verdict:
    """Each reading is judged by the last forecast before it. One forecast's misses go together, so few count."""
    origins, own = np.unique(history.origin), history.read
    rows = (own.x <= np.append(origins[1:], np.inf)[np.searchsorted(origins, own.origin)]) | (own.step == 1)
    origins, places = np.unique(own.origin[rows], return_inverse=True)
    if not len(origins):
        return Verdict(False)
    counts, (median, lower, upper) = np.bincount(places), own.numbers[rows, 4:7].T
    outside = history.terms[rows, 0, INSIDE] == 0
    # Where an interval is lopsided, as one of small counts is, its longer side sets the scale.
    reach = FAR * np.maximum(upper - median, median - lower) / ndtri(0.5 + own.level[rows] / 2)
    is_far = outside & (history.terms[rows, 0, MISSES] > reach) & (reach > 0)
    shares, far = (
        sums_at(places, 1.0 * one, len(counts))[-JUDGED_FORECASTS:] / counts[-JUDGED_FORECASTS:]
        for one in (outside, is_far)
    )
    misses, level = int(shares.sum() + 1e-9), own.level[-1]
    chance = bdtrc(misses - 1, len(shares), 1 - level) if misses else 1.0
    far_misses = (far * np.minimum(counts[-JUDGED_FORECASTS:], MOST_COUNTED))[-JUDGED_FORECASTS // 2 :].sum()
    if is_open:
        return Verdict(chance < LIKELY_AGAIN or far_misses >= 1)
    if chance >= TOO_UNLIKELY and far_misses < FAR_MISSES:
        return Verdict(False)
    first = int(
        np.argmax(np.cumsum((shares - 2 * (1 - level))[::-1])[::-1])
    )  # Where the misses began to outrun chance.
    message = (
        f"Of late, {shares[first:].mean():.0%} of the readings of {name!r} lay outside their {level:.0%} intervals."
    )
    return Verdict(True, Fault(float(origins[-len(shares) :][first]), message))


def on_life(rule: LifeRule, unit: Unit, chance: float, is_open: bool) -> Verdict:
    if chance <= rule.probability * (CALM_SHARE if is_open else 1):
        return Verdict(False)
    within = rule.within if isinstance(rule.within, str) else f"{rule.within:g}"
    return Verdict(True, Fault(unit.end, f"{unit.name!r} has a {chance:.0%} chance of failing within {within}."))


def on_ended_silence(name: str, last: float, resumed: float, kind: InputKind) -> Verdict:
    return Verdict(False, Fault(last, f"{name!r} had no reading between {_at(last, kind)} and {_at(resumed, kind)}."))


def on_silence(name: str, last: float, kind: InputKind) -> Verdict:
    return Verdict(True, Fault(last, f"{name!r} has had no reading since {_at(last, kind)}."))


def _at(x: float, kind: InputKind) -> str:
    return f"{as_datetime(x):%Y-%m-%d %H:%M} UTC".removesuffix(" 00:00 UTC") if kind == "datetime" else f"{x:.6g}"

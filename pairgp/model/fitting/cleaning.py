"""Decides which of an output's suspect readings are glitches, and what its readings on a bound stand for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from pairgp.errors import NAMES_SHOWN, list_names
from pairgp.model.axis.durations import YEAR
from pairgp.model.axis.space import InputKind
from pairgp.model.axis.times import as_text
from pairgp.model.experts.effort import Effort
from pairgp.model.experts.structured.censoring import beyond_bounds
from pairgp.model.experts.structured.search import (
    FEWEST_FOR_PATTERNS,
    FEWEST_INPUTS,
    fit_structures,
    unexplained_residuals,
)
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan
from pairgp.model.readings.cleaning import Cleaning
from pairgp.model.readings.glitches import Jumps, ReadingTuple, among, find_glitches, readings_of, without
from pairgp.model.readings.peaks import Peaks
from pairgp.model.readings.spells import clear_of, find_spells
from pairgp.model.scales.output import OutputScale
from pairgp.notices import Notice

EARLIER_READINGS = 512  # Earlier readings that new ones are judged beside.
JUMP_TOLERANCE = 0.5  # Two jumps are of one size if they differ by less than this share of it.


def find_cleaning(plan: Plan, series: Series, effort: Effort) -> Cleaning:
    """Return the glitches, censored readings and recurring peaks of an adjusted series."""
    planned = plan.planned[series.name]
    if not planned.suspects and planned.domain.lower is None and planned.domain.upper is None:
        return Cleaning()
    series = series.in_order()
    set_aside = _confirmed_glitches(plan, series, planned.suspects, effort)
    may_peak = plan.adjusts and planned.domain.kind in ("plain", "count")
    peaks = Peaks.among(series, among(series, set_aside)) if may_peak else None
    return Cleaning(set_aside, _censored_estimates(plan, without(series, set_aside)), peaks)


def _confirmed_glitches(
    plan: Plan, series: Series, suspects: tuple[ReadingTuple, ...], effort: Effort
) -> tuple[ReadingTuple, ...]:
    """Return the suspects that really are glitches. Jumps that recur may be due to a season or the calendar."""
    if not suspects or len(series) < FEWEST_FOR_PATTERNS or plan.dimensions > 1 or not plan.recipe.ensemble:
        return suspects
    jumps = Jumps(series)
    rows = among(series, suspects)
    sizes = np.sort((series.y - jumps.usual)[rows])
    are_alike = (np.diff(sizes) < JUMP_TOLERANCE * np.minimum(np.abs(sizes[1:]), np.abs(sizes[:-1]))).any()
    knows_dates = plan.options.holidays or (series.kind == "datetime" and np.ptp(series.x) > YEAR)
    if not are_alike and not (knows_dates and (rows & ~jumps.absurd).any()):
        return suspects
    largest_jump = 2 * np.ptp(series.y[~rows])
    clipped = replace(
        series, y=np.where(rows, np.clip(series.y, jumps.usual - largest_jump, jumps.usual + largest_jump), series.y)
    )
    if not largest_jump or OutputScale.of(clipped.y).is_flat:
        return suspects
    residuals, recurs = unexplained_residuals(clipped, np.flatnonzero(rows), plan.options, effort)
    sizes = clipped.y - jumps.usual
    rows[rows] = (~recurs | jumps.absurd[rows]) & (
        residuals * np.sign(sizes[rows]) > JUMP_TOLERANCE * np.abs(sizes[rows])
    )
    return readings_of(series, rows)


def _censored_estimates(plan: Plan, series: Series) -> tuple[tuple[ReadingTuple, float], ...]:
    """Return each reading that lies on a bound, with the value beyond it that the other readings imply."""
    planned = plan.planned[series.name]
    lower, upper = planned.domain.bounds
    sides = 1.0 * (series.y >= upper) - (series.y <= lower)
    inside = series.take(np.flatnonzero(sides == 0))
    can_estimate = plan.recipe.ensemble and plan.dimensions == 1 and len(np.unique(inside.x)) >= FEWEST_INPUTS
    if planned.domain.kind != "plain" or not sides.any() or not can_estimate or OutputScale.of(inside.y).is_flat:
        return ()
    structure, *_ = fit_structures(inside, [OutputScale.of(inside.y, planned.scale.log)], plan.options)
    values = beyond_bounds(structure, series, sides)
    return tuple(zip(readings_of(series, sides != 0), values[sides != 0].tolist(), strict=True))


def extend_cleanings(
    plan: Plan, cleanings: Mapping[str, Cleaning], adjusted: Mapping[str, Series], stored: Mapping[str, Series]
) -> dict[str, Cleaning]:
    """Extend the cleanings to data that has changed since the fit.

    New glitches are set aside too, but not jumps like those that the fit kept. If a long series has only grown, just
    its end is searched.
    """
    if plan.options.outliers != "auto":
        return dict(cleanings)
    extended = dict(cleanings)
    recent = {}
    judged_from = {}
    first_new = min(plan.planned[name].first_new(stored[name]) for name in adjusted)
    for name, series in adjusted.items():
        whole = series.in_order()
        first = max(int(np.searchsorted(whole.x[:, 0], first_new)) - EARLIER_READINGS, 0)
        recent[name] = whole.take(np.arange(first, len(whole))) if first else whole
        judged_from[name] = whole.x[first + EARLIER_READINGS // 2, 0] if first else -np.inf
    for name, glitches in find_glitches(recent, (name for name in recent if not stored[name].meaning.exact)).items():
        planned = plan.planned[name]
        cleaning = cleanings[name]
        unjudged: Sequence[ReadingTuple] = [
            reading for reading in glitches if reading[0] >= judged_from[name] and reading not in planned.suspects
        ]
        if unjudged and plan.dimensions == 1:
            unjudged = clear_of((*planned.spells, *find_spells(recent[name])), recent[name], unjudged)
        kept = [reading[-1] for reading in set(planned.suspects) - set(cleaning.set_aside)]
        tolerance = JUMP_TOLERANCE * abs(np.median(kept) - np.median(adjusted[name].y)) if kept else 0.0
        new = [reading for reading in unjudged if all(abs(reading[-1] - y) > tolerance for y in kept)]
        extended[name] = replace(cleaning, set_aside=(*cleaning.set_aside, *new))
    return extended


def set_aside_notices(cleanings: Mapping[str, Cleaning], kind: InputKind) -> list[Notice]:
    """Return the warnings about glitches and rare peaks. They say where the first few glitches lie."""
    glitches = {
        name: cleaning.set_aside for name, cleaning in cleanings.items() if cleaning.set_aside and not cleaning.peaks
    }
    notices = []
    if count := sum(map(len, glitches.values())):
        first = islice(
            ((name, reading[:-1]) for name, readings in glitches.items() for reading in readings), NAMES_SHOWN
        )
        places = ", ".join(f"{name!r} at {_input_as_text(x, kind)}" for name, x in first)
        more = " and others" if count > NAMES_SHOWN else ""
        message = (
            f"{count} reading(s) of {list_names(glitches)} lie far from their neighbours, and were set aside: {places}"
            f'{more}. They stay stored. Fit with "outliers": "keep" to use them.'
        )
        notices.append(Notice("outliers_set_aside", message))
    if peaky := [name for name, cleaning in cleanings.items() if cleaning.peaks]:
        message = (
            f"Rare peaks recur in {list_names(peaky)}, so means and totals allow for more of them. "
            "If they are faults, correct or withdraw those readings, and refit."
        )
        notices.append(Notice("rare_peaks", message))
    return notices


def _input_as_text(x: Sequence[float], kind: InputKind) -> str:
    if kind == "datetime":
        return as_text(np.array(x))[0].removesuffix("T00:00:00Z")
    return f"{x[0]:.12g}" if len(x) == 1 else str(tuple(x))

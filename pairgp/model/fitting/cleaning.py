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
from pairgp.model.experts.structured.search import FEWEST_FOR_PATTERNS, FEWEST_INPUTS, fit_structures, unexplained
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan
from pairgp.model.readings.cleaning import Cleaning
from pairgp.model.readings.glitches import Jumps, Reading, among, find_glitches, readings_of, without
from pairgp.model.readings.peaks import Peaks
from pairgp.model.readings.spells import clear_of, find_spells
from pairgp.model.scales.output import OutputScale
from pairgp.notices import Notice

CONTEXT = 512  # Earlier readings that new ones are judged beside.
ALIKE = 0.5  # Two jumps are of one size if they differ by less than this share of it.


def find_cleaning(plan: Plan, series: Series, effort: Effort) -> Cleaning:
    """`series` is adjusted."""
    planned = plan.planned[series.name]
    if not planned.suspects and planned.domain.lower is None and planned.domain.upper is None:
        return Cleaning()
    series = series.in_order()
    set_aside = _confirmed(plan, series, planned.suspects, effort)
    may_peak = plan.adjusts and planned.domain.kind in ("plain", "count")
    peaks = Peaks.among(series, among(series, set_aside)) if may_peak else None
    return Cleaning(set_aside, _stand_ins(plan, without(series, set_aside)), peaks)


def _confirmed(plan: Plan, series: Series, suspects: tuple[Reading, ...], effort: Effort) -> tuple[Reading, ...]:
    """Jumps that recur may be a season's or the calendar's doing."""
    if not suspects or len(series) < FEWEST_FOR_PATTERNS or plan.dimensions > 1 or not plan.recipe.ensemble:
        return suspects
    jumps, rows = Jumps(series), among(series, suspects)
    sizes = np.sort((series.y - jumps.usual)[rows])
    are_alike = (np.diff(sizes) < ALIKE * np.minimum(np.abs(sizes[1:]), np.abs(sizes[:-1]))).any()
    knows_dates = plan.options.holidays or (series.kind == "datetime" and np.ptp(series.x) > YEAR)
    if not are_alike and not (knows_dates and (rows & ~jumps.absurd).any()):
        return suspects
    reach = 2 * np.ptp(series.y[~rows])
    tamed = replace(series, y=np.where(rows, np.clip(series.y, jumps.usual - reach, jumps.usual + reach), series.y))
    if not reach or OutputScale.of(tamed.y).is_flat:
        return suspects
    (residuals, recurs), sizes = unexplained(tamed, np.flatnonzero(rows), plan.options, effort), tamed.y - jumps.usual
    rows[rows] = (~recurs | jumps.absurd[rows]) & (residuals * np.sign(sizes[rows]) > ALIKE * np.abs(sizes[rows]))
    return readings_of(series, rows)


def _stand_ins(plan: Plan, series: Series) -> tuple[tuple[Reading, float], ...]:
    planned = plan.planned[series.name]
    lower, upper = planned.domain.bounds
    sides = 1.0 * (series.y >= upper) - (series.y <= lower)
    inside = series.take(np.flatnonzero(sides == 0))
    can_tell = plan.recipe.ensemble and plan.dimensions == 1 and len(np.unique(inside.x)) >= FEWEST_INPUTS
    if planned.domain.kind != "plain" or not sides.any() or not can_tell or OutputScale.of(inside.y).is_flat:
        return ()
    structure, *_ = fit_structures(inside, [OutputScale.of(inside.y, planned.scale.log)], plan.options)
    values = beyond_bounds(structure, series, sides)
    return tuple(zip(readings_of(series, sides != 0), values[sides != 0].tolist(), strict=True))


def cleaned_later(
    plan: Plan, cleanings: Mapping[str, Cleaning], adjusted: Mapping[str, Series], stored: Mapping[str, Series]
) -> dict[str, Cleaning]:
    """For data that has changed since the fit. Its glitches are set aside too, but not jumps like those it kept.

    Of long series that have only grown, just the ends are searched.
    """
    if plan.options.outliers != "auto":
        return dict(cleanings)
    later, recent, judged_from = dict(cleanings), {}, {}
    first_new = min(plan.planned[name].first_new(stored[name]) for name in adjusted)
    for name, one in adjusted.items():
        whole = one.in_order()
        first = max(int(np.searchsorted(whole.x[:, 0], first_new)) - CONTEXT, 0)
        recent[name] = whole.take(np.arange(first, len(whole))) if first else whole
        judged_from[name] = whole.x[first + CONTEXT // 2, 0] if first else -np.inf
    for name, odd in find_glitches(recent, (name for name in recent if not stored[name].meaning.exact)).items():
        planned, own = plan.planned[name], cleanings[name]
        found: Sequence[Reading] = [one for one in odd if one[0] >= judged_from[name] and one not in planned.suspects]
        if found and plan.dimensions == 1:
            found = clear_of((*planned.spells, *find_spells(recent[name])), recent[name], found)
        kept = [one[-1] for one in set(planned.suspects) - set(own.set_aside)]
        near = ALIKE * abs(np.median(kept) - np.median(adjusted[name].y)) if kept else 0.0
        new = [one for one in found if all(abs(one[-1] - y) > near for y in kept)]
        later[name] = replace(own, set_aside=(*own.set_aside, *new))
    return later


def set_aside_notices(cleanings: Mapping[str, Cleaning], kind: InputKind) -> list[Notice]:
    """They say where the first few readings lie."""
    glitches = {name: own.set_aside for name, own in cleanings.items() if own.set_aside and not own.peaks}
    found = []
    if count := sum(map(len, glitches.values())):
        first = islice(((name, one[:-1]) for name, own in glitches.items() for one in own), NAMES_SHOWN)
        places = ", ".join(f"{name!r} at {_place(x, kind)}" for name, x in first)
        message = (
            f"{count} reading(s) of {list_names(glitches)} lie far from their neighbours, and were set aside: {places}"
            f'{" and others" * (count > NAMES_SHOWN)}. They stay stored. Fit with "outliers": "keep" to use them.'
        )
        found.append(Notice("outliers_set_aside", message))
    if peaky := [name for name, own in cleanings.items() if own.peaks]:
        message = (
            f"Rare peaks recur in {list_names(peaky)}, so means and totals allow for more of them. "
            "If they are faults, correct or withdraw those readings, and refit."
        )
        found.append(Notice("rare_peaks", message))
    return found


def _place(x: Sequence[float], kind: InputKind) -> str:
    if kind == "datetime":
        return as_text(np.array(x))[0].removesuffix("T00:00:00Z")
    return f"{x[0]:.12g}" if len(x) == 1 else str(tuple(x))

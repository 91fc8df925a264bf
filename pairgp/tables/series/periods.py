"""Transactions gathered into periods, and absent rows as zeros. Series from JSON take these options too."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.axis.cadence import EVERY_DAY, Cadence, distances
from pairgp.model.axis.clock import UTC_ZONE, Clock, zone_for
from pairgp.model.axis.periods import Periods
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Indices, Matrix, Vector, sums_at
from pairgp.notices import Notice
from pairgp.tables.options import Aggregate, PeriodOptions

Blanks = Mapping[str, Matrix]
"""By output, the inputs that have a row but no value."""
ON_THE_STEP = 1e-6
SHORT = 0.2  # Of a period. One whose rows stop so much sooner than they usually do is not whole.


def gathered(
    series: Sequence[Series], blanks: Blanks, options: PeriodOptions, zone: str | None
) -> tuple[list[Series], Blanks, list[Notice]]:
    """With `aggregate` alone, only the rows at one input are gathered."""
    if options.gather is None and options.aggregate is None:
        return list(series), blanks, []
    start_of, how = _periods(series, options, zone), options.aggregate or "sum"
    found = [_gather(one, start_of(one.x[:, 0]), how) for one in series]
    empty = {one.name: np.setdiff1d(start_of(blanks[one.name][:, 0]), one.x) for one in found if one.name in blanks}
    notices = _partial_periods(_inputs(series), start_of) if how in ("sum", "count") else []
    return found, {name: x[:, None] for name, x in empty.items()}, notices


def with_zeros(
    series: Sequence[Series],
    blanks: Blanks,
    options: PeriodOptions,
    zone: str | None,
    check_points: Callable[[int], None],
    stored: Sequence[Series] = (),
) -> list[Series]:
    """If `absent` asks for them. These may be appended to `stored` series, whose zeros go on from their ends."""
    earlier = {one.name: one for one in stored if one.role == "value" and len(one)}
    if options.absent != "zero" or not len(new := _inputs(series)):
        return list(series)
    _require_one_input(series, "absent")
    given = {one.name for one in series}
    variables = {one.variable for one in series}
    silent = [one for one in earlier.values() if one.name not in given and (one.variable in variables or not one.keys)]
    series = [*series, *(one.take(np.arange(0)) for one in silent)]
    rows = {one.name: np.union1d(one.x, blanks.get(one.name, ())) for one in series if one.role == "value"}
    inputs = np.unique(np.concatenate([*rows.values(), *(one.x[:, 0] for one in earlier.values())]))
    steps, tolerance = _steps(inputs[inputs <= new[-1]], series[0], options, zone, check_points)
    firsts = {name: np.searchsorted(steps, own.min(initial=np.inf) - tolerance) for name, own in rows.items()}
    for name in rows.keys() & earlier.keys():
        firsts[name] = np.searchsorted(steps, earlier[name].x.max() + tolerance)
    check_points(sum(len(steps) - int(first) for first in firsts.values()))
    found = []
    for one in series:
        own = steps[firsts.get(one.name, len(steps)) :]
        own = own[distances(rows.get(one.name, own), own) > tolerance]
        found.append(
            one.replaced_by(Series(one.name, own[:, None], np.zeros(len(own)))).in_order() if len(own) else one
        )
    return found


def _inputs(series: Sequence[Series]) -> Vector:
    return np.unique(np.concatenate([np.empty(0), *(one.x[:, 0] for one in series if one.role == "value")]))


def _require_one_input(series: Sequence[Series], option: str) -> None:
    if any(one.x.shape[1] > 1 for one in series):
        raise InvalidInput(f"{option}: This needs one input, such as time, and the table has several. Leave it out.")


def _periods(series: Sequence[Series], options: PeriodOptions, zone: str | None) -> Callable[[Vector], Vector]:
    _require_one_input(series, "gather")
    if options.gather is None:
        return lambda x: x
    longest = max(series, key=len)
    return Periods.of("gather", options.gather, longest.kind, zone_for(longest.x[:, 0], zone)).starts


def _gather(series: Series, starts: Vector, how: Aggregate) -> Series:
    x, places, counts = np.unique(starts, return_inverse=True, return_counts=True)
    if series.meaning.labels:
        return replace(series, x=x[:, None], y=_commonest(places, series.y), noise_sd=None)
    if series.role == "event":
        return replace(series, x=x[:, None], y=np.minimum(sums_at(places, series.y, len(x)), 1), noise_sd=None)
    if how == "count" and series.role == "value":
        return replace(series, x=x[:, None], y=counts.astype(np.float64), noise_sd=None)
    how, lasts = how if series.role == "value" else "mean", np.lexsort((series.x[:, 0], places))[counts.cumsum() - 1]
    if how == "last":
        return replace(series.take(lasts), x=x[:, None])
    divisor, base = (counts, series.y[lasts]) if how == "mean" else (1, np.zeros(len(x)))
    y = base + np.bincount(places, series.y - base[places], len(x)) / divisor  # A steady price keeps every digit.
    errors = None if series.noise_sd is None else np.sqrt(np.bincount(places, series.noise_sd**2, len(x))) / divisor
    return replace(series, x=x[:, None], y=y, noise_sd=errors)


def _commonest(places: Indices, codes: Vector) -> Vector:
    pairs, counts = np.unique(np.column_stack([places, codes]), axis=0, return_counts=True)
    pairs = pairs[np.lexsort((-counts, pairs[:, 0]))]
    found: Vector = pairs[np.unique(pairs[:, 0], return_index=True)[1], 1]
    return found


def _partial_periods(x: Vector, start_of: Callable[[Vector], Vector]) -> list[Notice]:
    starts, first = np.unique(start_of(x), return_index=True)
    if len(starts) < 4:
        return []
    opens, closes = x[first] - starts, x[np.append(first[1:], len(x)) - 1] - starts
    slack = SHORT * np.median(closes - opens)
    ends = {"first": opens[0] > opens[1:-1].max() + slack, "last": closes[-1] < closes[1:-1].min() - slack}
    return [
        Notice(
            "partial_period",
            f"The rows cover only part of the {end} period, so its total is too low. Leave out that period's rows.",
        )
        for end, is_partial in ends.items()
        if is_partial
    ]


def _steps(
    inputs: Vector, example: Series, options: PeriodOptions, zone: str | None, check_points: Callable[[int], None]
) -> tuple[Vector, float]:
    """Every step of the table, and how near to one an input must lie."""
    cadence = Cadence.of(inputs, example.kind, zone)
    if cadence.timetable and not cadence.timetable.holds(Clock(inputs, cadence.zone).seconds):
        cadence = replace(cadence, timetable=None)
    if options.gather is not None:
        clock = zone_for(inputs, zone) if example.kind == "datetime" else UTC_ZONE
        cadence = Cadence(1.0, zone=clock).every(options.gather, example.kind, inputs[0])
    elif not cadence.is_uneven and (shortest := np.diff(inputs).min(initial=np.inf)) < cadence.length * 0.6:
        # Sales on few of the days.
        shown = inputs[np.argmin(np.diff(inputs)) :][:2]
        cadence = Cadence.of(shown, example.kind, zone) if not (np.diff(inputs) % shortest).any() else cadence
        cadence = replace(cadence, weekdays=EVERY_DAY)
    check_points(count := cadence.steps_within(inputs[-1] - inputs[0]))
    steps, tolerance = np.append(inputs[0], cadence.after(inputs[0], count)), ON_THE_STEP * cadence.length
    if (distances(steps, inputs) > tolerance).any():
        raise InvalidInput("absent: The rows lie on no regular steps. Set the option gather too, such as to P1D.")
    return steps[steps <= inputs[-1] + tolerance], tolerance

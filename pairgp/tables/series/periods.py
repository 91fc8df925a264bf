"""Gathers transactions into periods, and fills in absent rows as zeros. Series from JSON take these options too."""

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
"""The inputs that have a row but no value, by output."""
_STEP_TOLERANCE = 1e-6  # How near to a step an input must lie, as a share of the step's length.
# A first or last period is partial if its rows fall short of the others' by this share of their usual span.
_PARTIAL_PERIOD_SHARE = 0.2
_SPARSE_STEP_SHARE = 0.6  # A gap under this share of the usual one shows that most steps have no row.


def gathered(
    series: Sequence[Series], blanks: Blanks, options: PeriodOptions, zone: str | None
) -> tuple[list[Series], Blanks, list[Notice]]:
    """Aggregate each series' rows by period, and return the series, their blank periods and any warnings.

    With `aggregate` and no `gather`, only the rows that share an input are aggregated.
    """
    if options.gather is None and options.aggregate is None:
        return list(series), blanks, []
    start_of = _period_starts_function(series, options, zone)
    how = options.aggregate or "sum"
    aggregated = [_gather(output, start_of(output.x[:, 0]), how) for output in series]
    empty = {
        output.name: np.setdiff1d(start_of(blanks[output.name][:, 0]), output.x)[:, None]
        for output in aggregated
        if output.name in blanks
    }
    notices = _partial_periods(_value_inputs(series), start_of) if how in ("sum", "count") else []
    return aggregated, empty, notices


def with_zeros(
    series: Sequence[Series],
    blanks: Blanks,
    options: PeriodOptions,
    zone: str | None,
    check_points: Callable[[int], None],
    stored: Sequence[Series] = (),
) -> list[Series]:
    """Return the series with a 0 at each step that has no row, if `absent` asks for that.

    The series may be appended to `stored` ones, whose zeros then go on from their ends. `check_points` raises if a
    number of points is over the limit.
    """
    earlier = {output.name: output for output in stored if output.role == "value" and len(output)}
    if options.absent != "zero" or not len(new := _value_inputs(series)):
        return list(series)
    _require_one_input(series, "absent")
    given = {output.name for output in series}
    variables = {output.variable for output in series}
    silent = [
        output
        for output in earlier.values()
        if output.name not in given and (output.variable in variables or not output.keys)
    ]
    series = [*series, *(output.take(np.arange(0)) for output in silent)]
    rows = {
        output.name: np.union1d(output.x, blanks.get(output.name, ())) for output in series if output.role == "value"
    }
    inputs = np.unique(np.concatenate([*rows.values(), *(output.x[:, 0] for output in earlier.values())]))
    steps, tolerance = _table_steps(inputs[inputs <= new[-1]], series[0], options, zone, check_points)
    firsts = {name: np.searchsorted(steps, x.min(initial=np.inf) - tolerance) for name, x in rows.items()}
    for name in rows.keys() & earlier.keys():
        firsts[name] = np.searchsorted(steps, earlier[name].x.max() + tolerance)
    check_points(sum(len(steps) - int(first) for first in firsts.values()))
    filled = []
    for output in series:
        absent = steps[firsts.get(output.name, len(steps)) :]
        absent = absent[distances(rows.get(output.name, absent), absent) > tolerance]
        if len(absent):
            output = output.replaced_by(Series(output.name, absent[:, None], np.zeros(len(absent)))).in_order()
        filled.append(output)
    return filled


def _value_inputs(series: Sequence[Series]) -> Vector:
    return np.unique(np.concatenate([np.empty(0), *(output.x[:, 0] for output in series if output.role == "value")]))


def _require_one_input(series: Sequence[Series], option: str) -> None:
    if any(output.x.shape[1] > 1 for output in series):
        raise InvalidInput(f"{option}: This needs one input, such as time, and the table has several. Leave it out.")


def _period_starts_function(
    series: Sequence[Series], options: PeriodOptions, zone: str | None
) -> Callable[[Vector], Vector]:
    """Return a function from inputs to the starts of their periods."""
    _require_one_input(series, "gather")
    if options.gather is None:
        return lambda x: x
    longest = max(series, key=len)
    return Periods.of("gather", options.gather, longest.kind, zone_for(longest.x[:, 0], zone)).starts


def _gather(series: Series, starts: Vector, how: Aggregate) -> Series:
    """Aggregate a series' rows, given the start of each row's period. Drivers take their mean or commonest text."""
    x, places, counts = np.unique(starts, return_inverse=True, return_counts=True)
    how = how if series.role == "value" else "mean"
    lasts = np.lexsort((series.x[:, 0], places))[counts.cumsum() - 1]
    errors = None
    if series.meaning.labels:
        y = _commonest(places, series.y)
    elif series.role == "event":
        y = np.minimum(sums_at(places, series.y, len(x)), 1)
    elif how == "count":
        y = counts.astype(np.float64)
    elif how == "last":
        return replace(series.take(lasts), x=x[:, None])
    else:
        # A mean is taken around the last value, so that a steady price keeps every digit.
        divisor, base = (counts, series.y[lasts]) if how == "mean" else (1, np.zeros(len(x)))
        y = base + np.bincount(places, series.y - base[places], len(x)) / divisor
        if series.noise_sd is not None:
            errors = np.sqrt(np.bincount(places, series.noise_sd**2, len(x))) / divisor
    return replace(series, x=x[:, None], y=y, noise_sd=errors)


def _commonest(places: Indices, codes: Vector) -> Vector:
    """Return the commonest code at each place. A tie goes to the lowest."""
    pairs, counts = np.unique(np.column_stack([places, codes]), axis=0, return_counts=True)
    pairs = pairs[np.lexsort((-counts, pairs[:, 0]))]
    commonest: Vector = pairs[np.unique(pairs[:, 0], return_index=True)[1], 1]
    return commonest


def _partial_periods(x: Vector, start_of: Callable[[Vector], Vector]) -> list[Notice]:
    """Warn if the sorted inputs `x` cover only part of the first or the last period."""
    starts, first = np.unique(start_of(x), return_index=True)
    if len(starts) < 4:
        return []
    opens = x[first] - starts
    closes = x[np.append(first[1:], len(x)) - 1] - starts
    slack = _PARTIAL_PERIOD_SHARE * np.median(closes - opens)
    ends = {"first": opens[0] > opens[1:-1].max() + slack, "last": closes[-1] < closes[1:-1].min() - slack}
    return [
        Notice(
            "partial_period",
            f"The rows cover only part of the {end} period, so its total is too low. Leave out that period's rows.",
        )
        for end, is_partial in ends.items()
        if is_partial
    ]


def _table_steps(
    inputs: Vector, example: Series, options: PeriodOptions, zone: str | None, check_points: Callable[[int], None]
) -> tuple[Vector, float]:
    """Return every step of the table, and how near to one an input must lie."""
    cadence = Cadence.of(inputs, example.kind, zone)
    if cadence.timetable and not cadence.timetable.holds(Clock(inputs, cadence.zone).seconds):
        cadence = replace(cadence, timetable=None)
    gaps = np.diff(inputs)
    shortest = gaps.min(initial=np.inf)
    if options.gather is not None:
        clock = zone_for(inputs, zone) if example.kind == "datetime" else UTC_ZONE
        cadence = Cadence(1.0, zone=clock).every(options.gather, example.kind, inputs[0])
    elif not cadence.is_uneven and shortest < cadence.length * _SPARSE_STEP_SHARE:
        # Sales fall on few of the days, so the shortest gap is the step.
        if not (gaps % shortest).any():
            cadence = Cadence.of(inputs[np.argmin(gaps) :][:2], example.kind, zone)
        cadence = replace(cadence, weekdays=EVERY_DAY)
    count = cadence.steps_within(inputs[-1] - inputs[0])
    check_points(count)
    steps = np.append(inputs[0], cadence.after(inputs[0], count))
    tolerance = _STEP_TOLERANCE * cadence.length
    if (distances(steps, inputs) > tolerance).any():
        raise InvalidInput("absent: The rows lie on no regular steps. Set the option gather too, such as to P1D.")
    return steps[steps <= inputs[-1] + tolerance], tolerance

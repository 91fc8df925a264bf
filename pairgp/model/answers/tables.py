"""One target's rows in an answer about a whole table."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from math import inf

import numpy as np

from pairgp.model.answers.crossings import first_crossing
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.predictions import predict
from pairgp.model.answers.rows import FilledRows, ForecastRows, codes_of
from pairgp.model.axis.cadence import Cadence, distances
from pairgp.model.axis.clock import Clock
from pairgp.model.axis.times import as_datetime
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series, distinct, is_among
from pairgp.model.interface.questions import Crossings
from pairgp.model.interface.results import CrossingRow
from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.notices import Notice

ON_THE_GRID = 0.9  # A table is regular if this share of its inputs lies on one grid.
WOBBLE = 0.15  # Of a step.
MOST_SKIPPED = 3  # Times the table's own length.
MOST_CELLS, SPARSE = 5_000_000, 10  # A larger table, of so many cells for each reading, has no inputs in common.
OVERDUE_STEPS = 3
OWN_INPUTS = Notice(
    "own_inputs",
    "The series have few inputs in common, so each is filled only where it skips a step of its own. "
    "For one grid, upload the table with `gather`.",
)


def forecast_rows(
    forecaster: Forecaster, x: Matrix, level: float, chances: Sequence[float] = (), further: Sequence[Notice] = ()
) -> tuple[ForecastRows, Sequence[Notice]]:
    """With their warnings, which the `further` ones join."""
    answer, own = predict(forecaster, x, level, quantiles=chances), forecaster.stored
    warnings = (*answer.warnings, *further)
    numbers = np.column_stack([answer.mean, answer.median, answer.lower, answer.upper, *answer.quantiles])
    return ForecastRows(
        own.name, forecaster.keys, codes_of(warnings), forecaster.kind, answer.inputs, numbers, answer.levels
    ), warnings


def table_inputs(series: Iterable[Series], options: ModelOptions, blanks: Matrix | None = None) -> Matrix:
    """Every input of the table, in order, with its `blanks` and the steps that a regular one skips."""
    present = [one for one in series if len(one)]
    more = [] if blanks is None or not len(blanks) else [blanks]
    x = distinct(np.concatenate([*(one.x for one in present), *more]))[0] if present else np.empty((0, 1))
    if x.shape[1] > 1 or len(x) < 3:
        return x
    t, cadence = x[:, 0], Cadence.of(x[:, 0], present[0].kind, options.time_zone, options.holidays)
    if (count := cadence.steps_within(t[-1] - t[0])) > (1 + MOST_SKIPPED) * len(t):
        return x
    grid = cadence.after(t[0], count)
    grid = grid[grid < t[-1] + 1e-6 * cadence.length]
    skipped = distances(t, grid) > 1e-6 * cadence.length
    steps = (
        grid[skipped] if np.count_nonzero(~skipped) + 1 >= ON_THE_GRID * len(t) else _skipped_by_wobbling(t, cadence)
    )
    return np.sort(np.append(t, [float(f"{one:.15g}") for one in steps]))[:, None]


def _skipped_by_wobbling(t: Vector, cadence: Cadence) -> Vector:
    """A logger's clock may be a little off at each step, and drift. So each hole is measured by itself."""
    gaps = np.diff(t)
    counts = np.rint(gaps / cadence.length)
    if cadence.unit == "month" or cadence.is_uneven or not (counts == 1).any():
        return t[:0]
    step = float(gaps[counts == 1].mean())
    counts = np.rint(gaps / step)
    if np.mean((counts > 0) & (np.abs(gaps - counts * step) < WOBBLE * step)) < ON_THE_GRID:
        return t[:0]
    holes = [np.linspace(t[at], t[at + 1], int(counts[at]) + 1)[1:-1] for at in np.flatnonzero(counts > 1)]
    found, nominal = (
        np.concatenate([t[:0], *holes]),
        float(f"{step / 60:.2g}") * 60 if step > 59 else float(f"{step:.2g}"),
    )
    if np.abs(t - nominal * np.rint(t / nominal)).max() < WOBBLE * step:  # It aims at round times.
        found = nominal * np.rint(found / nominal)
    if len(cadence.weekdays) < 7:
        found = found[np.isin(Clock(found, cadence.zone).weekdays, cadence.weekdays)]
    return found if (t % 1).any() else np.rint(found)


def share_inputs(series: Sequence[Series], inputs: Matrix, targets: int) -> bool:
    """If not, the cells would grow as the square of the series."""
    return len(inputs) * targets <= MOST_CELLS or len(inputs) * len(series) <= SPARSE * sum(map(len, series))


def filled_rows(forecaster: Forecaster, inputs: Matrix | None, level: float) -> tuple[FilledRows, Sequence[Notice]]:
    """A reading comes back untouched, as both ends of its interval too. A gap gets the mean.

    With no `inputs`, the gaps are the steps that the target itself skips.
    """
    own, further = forecaster.stored, [OWN_INPUTS] * (inputs is None)
    inputs = table_inputs([own], forecaster.fits.plan.options) if inputs is None else inputs
    read = own.x.reshape(-1, dimensions := forecaster.fits.plan.dimensions)
    gaps = inputs[~is_among(inputs, read)] if len(inputs) else np.empty((0, dimensions))
    answer, x = predict(forecaster, gaps, level), np.vstack([read, gaps])
    order, warnings = np.lexsort(x.T[::-1]), (*answer.warnings, *further)
    y, lower, upper = (np.append(own.y, one)[order] for one in (answer.mean, answer.lower, answer.upper))
    numbers = np.column_stack([y, order >= len(own), lower, upper])
    rows = FilledRows(own.name, forecaster.keys, codes_of(warnings), forecaster.kind, x[order], numbers, answer.levels)
    return rows, warnings


def crossing_row(forecaster: Forecaster, question: Crossings, newest: float) -> tuple[CrossingRow, Sequence[Notice]]:
    """`newest` is the table's last input. Other inputs than times may be ages, so no series is overdue on those."""
    own, last = forecaster.stored, forecaster.calendar.last
    ends = [last, forecaster.ahead(question.horizon, question.step)[-1, 0]]
    found = first_crossing(forecaster, question.threshold, question.direction, ends, question.level)
    median = found.median.timestamp() if isinstance(found.median, datetime) else found.median
    remaining = None if median is None else max(median - last, 0.0)
    is_time, when = forecaster.kind == "datetime", (found.median, found.lower, found.upper)
    read = None if not len(own) else as_datetime(last) if is_time else last
    overdue = is_time and len(own) > 1 and bool(forecaster.ahead(OVERDUE_STEPS)[-1, 0] <= newest)
    message = f"{own.name!r} has had no reading for {OVERDUE_STEPS} steps or more, so its crossing may lie in the past."
    warnings = [*found.warnings, *[Notice("overdue", message)] * overdue]
    return CrossingRow(
        own.name, found.probability, *when, remaining, found.crossed, forecaster.keys, codes_of(warnings), read, overdue
    ), warnings


def soonest_first(rows: Iterable[CrossingRow]) -> list[CrossingRow]:
    """Those that are overdue come last."""
    return sorted(
        rows, key=lambda row: (row.overdue, inf if row.remaining is None else row.remaining, -row.probability)
    )

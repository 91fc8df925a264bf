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

LEAST_GRID_SHARE = 0.9  # A table is regular if this share of its inputs lies on one grid.
CLOCK_JITTER = 0.15  # In steps: how far a logger's clock may be off.
MOST_SKIPPED_PER_INPUT = 3  # Skipped steps are not filled if they outnumber the table's inputs by more than this.
# A table whose filled form has more cells than both of these allow has no inputs in common.
MOST_CELLS = 5_000_000
MOST_CELLS_PER_READING = 10
OVERDUE_STEPS = 3  # A series is overdue once it has missed this many of its steps.
OWN_INPUTS = Notice(
    "own_inputs",
    "The series have few inputs in common, so each is filled only where it skips a step of its own. "
    "For one grid, upload the table with `gather`.",
)


def forecast_rows(
    forecaster: Forecaster, x: Matrix, level: float, chances: Sequence[float] = (), further: Sequence[Notice] = ()
) -> tuple[ForecastRows, Sequence[Notice]]:
    """Return a target's forecast rows at `x` and their warnings, which the `further` ones join."""
    answer = predict(forecaster, x, level, quantiles=chances)
    stored = forecaster.stored
    warnings = (*answer.warnings, *further)
    numbers = np.column_stack([answer.mean, answer.median, answer.lower, answer.upper, *answer.quantiles])
    return ForecastRows(
        stored.name, forecaster.keys, codes_of(warnings), forecaster.kind, answer.inputs, numbers, answer.levels
    ), warnings


def table_inputs(series: Iterable[Series], options: ModelOptions, blanks: Matrix | None = None) -> Matrix:
    """Return every input of the table in order, with its `blanks` and the steps that a regular table skips."""
    present = [output for output in series if len(output)]
    more = [] if blanks is None or not len(blanks) else [blanks]
    x = distinct(np.concatenate([*(output.x for output in present), *more]))[0] if present else np.empty((0, 1))
    if x.shape[1] > 1 or len(x) < 3:
        return x
    t = x[:, 0]
    cadence = Cadence.of(x[:, 0], present[0].kind, options.time_zone, options.holidays)
    if (count := cadence.steps_within(t[-1] - t[0])) > (1 + MOST_SKIPPED_PER_INPUT) * len(t):
        return x
    grid = cadence.after(t[0], count)
    grid = grid[grid < t[-1] + 1e-6 * cadence.length]
    skipped = distances(t, grid) > 1e-6 * cadence.length
    steps = (
        grid[skipped]
        if np.count_nonzero(~skipped) + 1 >= LEAST_GRID_SHARE * len(t)
        else _skipped_with_jitter(t, cadence)
    )
    return np.sort(np.append(t, [float(f"{step:.15g}") for step in steps]))[:, None]


def _skipped_with_jitter(t: Vector, cadence: Cadence) -> Vector:
    """Return the steps skipped by a logger whose clock jitters and drifts. Each hole is measured by itself."""
    gaps = np.diff(t)
    counts = np.rint(gaps / cadence.length)
    if cadence.unit == "month" or cadence.is_uneven or not (counts == 1).any():
        return t[:0]
    step = float(gaps[counts == 1].mean())
    counts = np.rint(gaps / step)
    if np.mean((counts > 0) & (np.abs(gaps - counts * step) < CLOCK_JITTER * step)) < LEAST_GRID_SHARE:
        return t[:0]
    holes = [np.linspace(t[at], t[at + 1], int(counts[at]) + 1)[1:-1] for at in np.flatnonzero(counts > 1)]
    skipped = np.concatenate([t[:0], *holes])
    nominal = float(f"{step / 60:.2g}") * 60 if step > 59 else float(f"{step:.2g}")
    if np.abs(t - nominal * np.rint(t / nominal)).max() < CLOCK_JITTER * step:  # The logger aims at round times.
        skipped = nominal * np.rint(skipped / nominal)
    if len(cadence.weekdays) < 7:
        skipped = skipped[np.isin(Clock(skipped, cadence.zone).weekdays, cadence.weekdays)]
    return skipped if (t % 1).any() else np.rint(skipped)


def share_inputs(series: Sequence[Series], inputs: Matrix, targets: int) -> bool:
    """Return whether the series have enough inputs in common to be filled on one grid.

    If they do not, the number of cells would grow as the square of the number of series.
    """
    return len(inputs) * targets <= MOST_CELLS or len(inputs) * len(series) <= MOST_CELLS_PER_READING * sum(
        map(len, series)
    )


def filled_rows(forecaster: Forecaster, inputs: Matrix | None, level: float) -> tuple[FilledRows, Sequence[Notice]]:
    """Return a target's rows at the table's `inputs`, with the mean in each gap, and their warnings.

    A reading comes back untouched, and is both ends of its interval too. With no `inputs`, the gaps are the steps that
    the target itself skips.
    """
    stored = forecaster.stored
    dimensions = forecaster.fits.plan.dimensions
    further = []
    if inputs is None:
        inputs = table_inputs([stored], forecaster.fits.plan.options)
        further = [OWN_INPUTS]
    read = stored.x.reshape(-1, dimensions)
    gaps = inputs[~is_among(inputs, read)] if len(inputs) else np.empty((0, dimensions))
    answer = predict(forecaster, gaps, level)
    x = np.vstack([read, gaps])
    order = np.lexsort(x.T[::-1])
    warnings = (*answer.warnings, *further)
    y, lower, upper = (np.append(stored.y, column)[order] for column in (answer.mean, answer.lower, answer.upper))
    numbers = np.column_stack([y, order >= len(stored), lower, upper])
    rows = FilledRows(
        stored.name, forecaster.keys, codes_of(warnings), forecaster.kind, x[order], numbers, answer.levels
    )
    return rows, warnings


def crossing_row(forecaster: Forecaster, question: Crossings, newest: float) -> tuple[CrossingRow, Sequence[Notice]]:
    """Return a target's first crossing within the horizon, and its warnings. `newest` is the table's last input.

    Inputs that are not times may be ages, so no series is overdue on those.
    """
    stored = forecaster.stored
    last = forecaster.calendar.last
    ends = [last, forecaster.ahead(question.horizon, question.step)[-1, 0]]
    crossing = first_crossing(forecaster, question.threshold, question.direction, ends, question.level)
    median = crossing.median.timestamp() if isinstance(crossing.median, datetime) else crossing.median
    remaining = None if median is None else max(median - last, 0.0)
    is_time = forecaster.kind == "datetime"
    when = (crossing.median, crossing.lower, crossing.upper)
    last_read = None if not len(stored) else as_datetime(last) if is_time else last
    overdue = is_time and len(stored) > 1 and bool(forecaster.ahead(OVERDUE_STEPS)[-1, 0] <= newest)
    message = (
        f"{stored.name!r} has had no reading for {OVERDUE_STEPS} steps or more, so its crossing may lie in the past."
    )
    warnings = [*crossing.warnings, Notice("overdue", message)] if overdue else crossing.warnings
    return CrossingRow(
        stored.name,
        crossing.probability,
        *when,
        remaining,
        crossing.crossed,
        forecaster.keys,
        codes_of(warnings),
        last_read,
        overdue,
    ), warnings


def soonest_first(rows: Iterable[CrossingRow]) -> list[CrossingRow]:
    """Sort the rows by the time that remains, and then by probability. Overdue ones come last."""
    return sorted(
        rows, key=lambda row: (row.overdue, inf if row.remaining is None else row.remaining, -row.probability)
    )

"""One target's rows in an answer about a whole table."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from math import inf

import numpy as np

from pairgp.model.answers.crossings import first_crossing
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.predictions import predict
from pairgp.model.arrays import Matrix
from pairgp.model.axis.cadence import Cadence
from pairgp.model.notices import Notice
from pairgp.model.options import ModelOptions
from pairgp.model.questions import Direction
from pairgp.model.results import CrossingRow, FilledRow, ForecastRow, as_points
from pairgp.model.series import Series

ON_THE_GRID = 0.9  # A table is regular if this share of its inputs lies on one grid.
MOST_SKIPPED = 3  # Times the table's own length.


def forecast_rows(
    forecaster: Forecaster, x: Matrix, level: float, chances: Sequence[float] = (), further: Sequence[Notice] = ()
) -> tuple[list[ForecastRow], Sequence[Notice]]:
    """With their warnings, which the `further` ones join."""
    answer, name = predict(forecaster, x, level, quantiles=chances), forecaster.stored.name
    warnings = (*answer.warnings, *further)
    numbers = np.column_stack([answer.mean, answer.median, answer.lower, answer.upper]).tolist()
    columns, codes = zip(answer.x, numbers, answer.quantiles.T.tolist(), strict=True), _codes(warnings)
    return [ForecastRow(name, at, *own, forecaster.keys, codes, more or None) for at, own, more in columns], warnings  # type: ignore[call-arg]


def table_inputs(series: Iterable[Series], options: ModelOptions) -> Matrix:
    """Every input of the table, in order, and the steps that a regular one skips."""
    present = [one for one in series if len(one)]
    x = np.unique(np.concatenate([one.x for one in present]), axis=0) if present else np.empty((0, 1))
    if x.shape[1] > 1 or len(x) < 3:
        return x
    t, cadence = x[:, 0], Cadence.of(x[:, 0], present[0].kind, options.time_zone, options.holidays)
    if (count := cadence.steps_within(t[-1] - t[0])) > (1 + MOST_SKIPPED) * len(t):
        return x
    grid = cadence.after(t[0], count)
    grid = grid[grid < t[-1] + 1e-6 * cadence.length]
    after = np.clip(np.searchsorted(t, grid), 1, len(t) - 1)
    skipped = np.minimum(np.abs(t[after] - grid), np.abs(grid - t[after - 1])) > 1e-6 * cadence.length
    if np.count_nonzero(~skipped) + 1 < ON_THE_GRID * len(t):
        return x
    return np.sort(np.append(t, [float(f"{one:.15g}") for one in grid[skipped]]))[:, None]


def filled_rows(forecaster: Forecaster, inputs: Matrix, level: float) -> tuple[list[FilledRow], Sequence[Notice]]:
    """A reading comes back untouched, as both ends of its interval too. A gap gets the mean."""
    own = forecaster.stored
    distinct, place = np.unique(np.vstack([own.x.reshape(-1, inputs.shape[1]), inputs]), axis=0, return_inverse=True)
    gaps = np.delete(distinct, place.ravel()[: len(own)], axis=0)
    answer, x = predict(forecaster, gaps, level), np.vstack([own.x.reshape(-1, inputs.shape[1]), gaps])
    order = np.lexsort(x.T[::-1])
    y, lower, upper = (np.append(own.y, one)[order].tolist() for one in (answer.mean, answer.lower, answer.upper))
    columns = zip(as_points(x[order], forecaster.kind), y, (order >= len(own)).tolist(), lower, upper, strict=True)
    codes = _codes(answer.warnings)
    return [FilledRow(own.name, *row, forecaster.keys, codes) for row in columns], answer.warnings


def crossing_row(
    forecaster: Forecaster, threshold: float, direction: Direction, horizon: int, step: float | str | None, level: float
) -> tuple[CrossingRow, Sequence[Notice]]:
    """From the target's last input, to `horizon` steps after it."""
    ahead, own = forecaster.ahead(horizon, step), forecaster.stored
    last = float(own.x[-1, 0] if len(own) else forecaster.span.upper[0])
    found = first_crossing(forecaster, threshold, direction, [last, ahead[-1, 0]], level)
    median = found.median.timestamp() if isinstance(found.median, datetime) else found.median
    remaining = None if median is None else max(median - last, 0.0)
    when, codes = (found.median, found.lower, found.upper), _codes(found.warnings)
    return CrossingRow(
        own.name, found.probability, *when, remaining, found.crossed, forecaster.keys, codes
    ), found.warnings


def soonest_first(rows: Sequence[CrossingRow]) -> list[CrossingRow]:
    return sorted(rows, key=lambda row: (inf if row.remaining is None else row.remaining, -row.probability))


def _codes(warnings: Iterable[Notice]) -> list[str]:
    return list(dict.fromkeys(one.code for one in warnings))

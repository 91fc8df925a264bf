"""What a whole table's routes ask of each target, as functions that another process can import."""

from typing import Any

from app.arrays import read_points
from pairgp.model.answers.crossings import Direction
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.tables import crossing_row, forecast_rows
from pairgp.model.axis.space import InputSpace
from pairgp.model.results import CrossingRow, ForecastRow

Step = float | str | None


def rows_ahead(horizon: int, step: Step, level: float, forecaster: Forecaster) -> list[ForecastRow]:
    return forecast_rows(forecaster, forecaster.ahead(horizon, step), level)


def rows_at(x: list[Any], level: float, forecaster: Forecaster) -> list[ForecastRow]:
    space = InputSpace(forecaster.kind, ("x",) * forecaster.fits.plan.dimensions)
    return forecast_rows(forecaster, read_points(x, space, "x"), level)


def crossing_rows(
    threshold: float, direction: Direction, horizon: int, step: Step, level: float, forecaster: Forecaster
) -> list[CrossingRow]:
    return [crossing_row(forecaster, threshold, direction, horizon, step, level)]

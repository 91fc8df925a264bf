"""Predicts from stored parameters. Nothing is fitted here."""

from typing import Any

import numpy as np

from app.arrays import Array, read_points, write_points
from app.fits.targets import require_target
from app.limits import check_limit
from app.predictions.schemas import PredictionRequest
from app.services import Services
from pairgp.errors import LimitExceeded
from pairgp.model.ensemble import Fits
from pairgp.model.forecaster import Forecaster
from pairgp.store import results
from pairgp.store.database import Database
from pairgp.store.fits import read_finished_fit
from pairgp.store.observations import load_series

_COLUMNS = ("mean", "variance", "latent_variance", "lower", "upper")


def predict(services: Services, fit_id: str, request: PredictionRequest) -> dict[str, Any]:
    check_limit(services.settings, "max_prediction_points", len(request.x), "prediction points")
    with services.database.read() as connection:  # Also on a cache hit: another process may have deleted the fit.
        space = read_finished_fit(connection, fit_id).input
    x = read_points(request.x, space, "x")
    key = fit_id, request.target
    forecaster = services.forecasters.get(key, lambda: _load_forecaster(services.database, *key))
    prediction = forecaster.predict(x, level=request.level, explain=request.explain)

    reply = {
        "target": request.target,
        "x": write_points(x, space),
        "level": request.level,
        **{name: _column(getattr(prediction, name)) for name in _COLUMNS},
        "warnings": prediction.warnings,
    }
    if request.explain:
        reply["experts"] = [
            {"name": one.name, "weight": one.weight, "mean": _column(one.mean), "variance": _column(one.variance)}
            for one in prediction.experts
        ]
    return reply


def _load_forecaster(database: Database, fit_id: str, target: str) -> Forecaster:
    with database.read() as connection:
        fit = read_finished_fit(connection, fit_id)
        plan = results.load_plan(connection, fit_id)
        target_fit = require_target(connection, fit, plan, target)
        series = load_series(connection, fit.dataset_id, fit.dataset_version, dict.fromkeys([target, *plan.sources]))
        output_fits = results.load_output_fits(connection, fit_id, series)
        pair_fits = results.load_pair_fits(connection, fit_id, target, plan.sources)
    return Forecaster(Fits(plan, target_fit, output_fits, pair_fits), series)


def _column(values: Array) -> Array:
    if not np.isfinite(values).all():  # It would be sent as null.
        raise LimitExceeded("The forecast overflows at some x. Ask nearer to the data, or use smaller units for y.")
    return np.ascontiguousarray(values)

"""Turns a forecaster's answers into replies."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from app.arrays import Array, read_points, write_points
from app.limits import check_limit
from app.predictions.schemas import CrossingRequest, GridQuery, Question
from pairgp.errors import InvalidInput, LimitExceeded
from pairgp.model.anomalies import find_anomalies
from pairgp.model.forecaster import Forecaster
from pairgp.model.notices import Notice
from pairgp.model.paths import first_crossing, sample_paths
from pairgp.settings import Settings
from pairgp.store.datasets import InputSpace

Rows = list[dict[str, Any]]
_COLUMNS = ("mean", "variance", "latent_variance", "lower", "upper")
_ROW_COLUMNS = ("mean", "variance", "lower", "upper")


def check_question(settings: Settings, question: Question, experts: int) -> None:
    points, dimensions = len(question.x), len(question.x[0]) if isinstance(question.x[0], list) else 1
    check_limit(settings, "max_prediction_points", points, "prediction points")
    if question.samples:
        check_limit(settings, "max_samples", question.samples, "samples")
        check_limit(settings, "max_sample_points", points, "points in each sample")
    extras = (question.samples or 0) + len(question.quantiles or ()) + 2 * experts * question.explain
    per_point = dimensions + len(_COLUMNS) + extras
    check_limit(settings, "max_reply_values", points * per_point, "values in its reply")


def predict(settings: Settings, question: Question, forecaster: Forecaster, space: InputSpace) -> dict[str, Any]:
    check_question(settings, question, forecaster.expert_count)
    x = read_points(question.x, space, "x")
    prediction = forecaster.predict(x, question.level, question.explain, question.quantiles or ())
    reply = {
        "target": question.target,
        "x": write_points(x, space),
        "level": question.level,
        **{name: _finite(getattr(prediction, name)) for name in _COLUMNS},
        "warnings": prediction.warnings,
    }
    if question.explain:
        reply["experts"] = [
            {"name": one.name, "weight": one.weight, "mean": _finite(one.mean), "variance": _finite(one.variance)}
            for one in prediction.experts
        ]
    if question.quantiles is not None:
        quantiles = zip(question.quantiles, prediction.quantiles, strict=True)
        reply["quantiles"] = [{"q": q, "values": _finite(values)} for q, values in quantiles]
    if question.samples:
        reply["samples"] = _finite(sample_paths(forecaster, x, question.samples, question.seed))
    return reply


def grid_rows(
    settings: Settings, query: GridQuery, forecaster: Forecaster, space: InputSpace
) -> tuple[Rows, tuple[Notice, ...]]:
    check_limit(settings, "max_prediction_points", query.points, "prediction points")
    if len(space.names) > 1:
        raise InvalidInput("A range needs one input, and this dataset has several. POST the points to this path.")
    start = forecaster.span.lower[0] if query.start is None else _read_bound(query.start, space, "from")
    end = forecaster.span.upper[0] if query.end is None else _read_bound(query.end, space, "to")
    if start > end:
        raise InvalidInput("from: It lies after `to`, which defaults to the end of the data. Give a later `to`.")
    first, last = forecaster.checked([start, end])
    x = np.linspace(first, last, query.points)
    x = x.round(3) if space.kind == "datetime" else x  # Dashboards read times to the millisecond.
    prediction = forecaster.predict(x, query.level)
    return as_rows(x, space, {name: getattr(prediction, name) for name in _ROW_COLUMNS}), prediction.warnings


def anomaly_rows(settings: Settings, level: float, forecaster: Forecaster, space: InputSpace) -> Rows:
    columns = vars(find_anomalies(forecaster, level)).copy()
    check_limit(settings, "max_prediction_points", len(columns["y"]), "anomalies at this level")
    return as_rows(columns.pop("x"), space, columns)


def crossing(request: CrossingRequest, forecaster: Forecaster, space: InputSpace) -> dict[str, Any]:
    if len(space.names) > 1:
        raise InvalidInput("Crossings need one input, such as time, and this dataset has several.")
    start, end = _read_bound(request.start, space, "from"), _read_bound(request.end, space, "to")
    found = first_crossing(forecaster, request.threshold, request.direction, start, end, request.level, request.seed)
    times = {name: getattr(found, name) for name in ("median", "lower", "upper")}
    return vars(found) | {name: write_points(np.array([[x]]), space)[0] for name, x in times.items() if x is not None}


def as_rows(x: Array, space: InputSpace, columns: Mapping[str, Array]) -> Rows:
    values = zip(write_points(x, space), *(_finite(column).tolist() for column in columns.values()), strict=True)
    return [dict(zip(("x", *columns), row, strict=True)) for row in values]


def _read_bound(value: str | float, space: InputSpace, name: str) -> float:
    """For times, a number is epoch milliseconds, as dashboards send them."""
    if isinstance(value, str):
        with suppress(ValueError):
            value = float(value)
    if space.kind == "datetime" and isinstance(value, str):
        value = "+".join(value.rsplit(" ", 1)) if "T" in value else value  # An unescaped + arrives as a space.
    elif space.kind == "datetime" and isinstance(value, float) and abs(value) < 1e15:
        value = str(write_points(np.array([[value / 1000]]), space)[0])
    try:
        return float(read_points([value], space, name)[0, 0])
    except InvalidInput as error:
        raise InvalidInput(str(error).replace("[0]", "", 1)) from None


def _finite(values: Array) -> Array:
    if not np.isfinite(values).all():  # It would be sent as null.
        raise LimitExceeded("The forecast overflows at some x. Ask nearer to the data, or use smaller units for y.")
    return np.ascontiguousarray(values)

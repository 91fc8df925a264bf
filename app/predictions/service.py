"""Translates requests into the model's questions, and its answers into replies."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from app.arrays import Array, read_bound, read_points, write_points
from app.limits import check_limit
from app.predictions.schemas import CrossingRequest, GridQuery, Question
from pairgp.errors import InvalidInput
from pairgp.model.answers import predictions
from pairgp.model.answers.anomalies import find_anomalies
from pairgp.model.answers.crossings import first_crossing
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.places import evenly_between, steps_between
from pairgp.model.axis.space import InputSpace
from pairgp.model.notices import Notice
from pairgp.settings import Settings

Rows = list[dict[str, Any]]
_COLUMNS = ("mean", "variance", "latent_variance", "lower", "upper")
_ROW_COLUMNS = ("mean", "variance", "lower", "upper", "median")


def check_question(settings: Settings, question: Question, experts: int) -> None:
    points, dimensions = question.size, len(question.x[0]) if question.x and isinstance(question.x[0], list) else 1
    check_limit(settings, "max_prediction_points", points, "prediction points")
    if question.samples:
        check_limit(settings, "max_samples", question.samples, "samples")
        check_limit(settings, "max_sample_points", points, "points in each sample")
    extras = (question.samples or 0) + len(question.quantiles or ()) + 2 * experts * question.explain
    per_point = dimensions + len(_COLUMNS) + extras
    check_limit(settings, "max_reply_values", points * per_point, "values in its reply")


def predict(settings: Settings, question: Question, forecaster: Forecaster, space: InputSpace) -> dict[str, Any]:
    check_question(settings, question, forecaster.expert_count)
    x = read_points(question.x, space, "x") if question.x else forecaster.ahead(question.size, question.step)
    prediction = predictions.predict(
        forecaster,
        x,
        question.level,
        explain=question.explain,
        components=question.components,
        quantiles=question.quantiles or (),
        samples=question.samples,
        seed=question.seed,
    )
    reply = {
        "target": question.target,
        "x": write_points(x, space),
        "level": question.level,
        **{name: np.ascontiguousarray(getattr(prediction, name)) for name in _COLUMNS},
        "warnings": prediction.warnings,
        "median": np.ascontiguousarray(prediction.median),
    }
    if question.components:
        reply["components"] = [{"name": one.name, "values": one.values} for one in prediction.components]
    if question.explain:
        reply["experts"] = [
            {
                "name": one.name,
                "weight": one.weight,
                "mean": np.ascontiguousarray(one.mean),
                "variance": np.ascontiguousarray(one.variance),
                "weights": one.weights,
            }
            for one in prediction.experts
        ]
    if question.quantiles is not None:
        quantiles = zip(question.quantiles, prediction.quantiles, strict=True)
        reply["quantiles"] = [{"q": q, "values": np.ascontiguousarray(values)} for q, values in quantiles]
    if prediction.samples is not None:
        reply["samples"] = np.ascontiguousarray(prediction.samples)
    return reply


def grid_rows(
    settings: Settings, query: GridQuery, forecaster: Forecaster, space: InputSpace
) -> tuple[Rows, tuple[Notice, ...]]:
    x = _grid(settings, query, forecaster, space)
    prediction = predictions.predict(forecaster, x, query.level)
    return as_rows(x, space, {name: getattr(prediction, name) for name in _ROW_COLUMNS}), prediction.warnings


def _grid(settings: Settings, query: GridQuery, forecaster: Forecaster, space: InputSpace) -> Array:
    def check(count: int) -> None:
        check_limit(settings, "max_prediction_points", count, "prediction points")

    if query.horizon:
        check(query.horizon)
        return forecaster.ahead(query.horizon, query.step)
    if len(space.names) > 1:
        raise InvalidInput("A range needs one input, and this dataset has several. POST the points to this path.")
    start = forecaster.span.lower[0] if query.start is None else read_bound(query.start, space, "from")
    end = forecaster.span.upper[0] if query.end is None else read_bound(query.end, space, "to")
    start, end = forecaster.checked([start, end])[:, 0]
    if query.step is not None:
        zone = forecaster.fits.plan.options.time_zone
        return steps_between(forecaster.observed, forecaster.sources, zone, (start, end), query.step, check)
    check(query.points)
    return evenly_between(start, end, query.points, space.kind)


def anomaly_rows(settings: Settings, level: float, forecaster: Forecaster) -> Rows:
    def check(count: int) -> None:
        check_limit(settings, "max_prediction_points", count, "anomalies at this level")

    return [one.model_dump(mode="json") for one in find_anomalies(forecaster, level, check)]


def crossing(request: CrossingRequest, forecaster: Forecaster, space: InputSpace) -> dict[str, Any]:
    along = replace(space, names=space.names[:1])  # The model refuses several inputs, and says why.
    ends = read_bound(request.start, along, "from"), read_bound(request.end, along, "to")
    found = first_crossing(forecaster, request.threshold, request.direction, ends, request.level, request.seed)
    return found.model_dump(mode="json")


def as_rows(x: Array, space: InputSpace, columns: Mapping[str, Array]) -> Rows:
    values = zip(write_points(x, space), *(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(("x", *columns), row, strict=True)) for row in values]

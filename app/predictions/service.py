"""Translates requests into the model's questions, and its answers into replies."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from app.arrays import Array, levels_in, read_bound, read_driver_values, read_points, write_points
from app.forecasts.schemas import NewForecast
from app.limits import check_dataset, check_limit
from app.predictions.schemas import (
    AnomaliesQuery,
    CrossingRequest,
    FutureDriver,
    GridQuery,
    PredictionRequest,
    PredictionRow,
    Scenario,
    TotalRequest,
)
from pairgp.errors import InvalidInput
from pairgp.model.answers import asking, predictions
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.places import evenly_between
from pairgp.model.answers.rows import Answer
from pairgp.model.axis.space import InputSpace
from pairgp.model.inputs.meaning import Meaning
from pairgp.model.inputs.series import Series
from pairgp.model.interface.questions import Place, Predictions
from pairgp.model.plumbing.checkpoints import checkpoint
from pairgp.settings import Settings

PlaceT = TypeVar("PlaceT", bound=Place)
_REPLY_COLUMNS = ("mean", "variance", "latent_variance", "lower", "upper")
_ROW_COLUMNS = ("mean", "variance", "lower", "upper", "median")


def read_future(settings: Settings, future: Sequence[FutureDriver], space: InputSpace) -> list[Series]:
    """Turn a request's scenario into series of known drivers."""
    check_dataset(settings, [len(driver.x) for driver in future], len(space.names), " in `future`")
    drivers = []
    for index, driver in enumerate(future):
        checkpoint()
        if len(driver.y) != len(driver.x):
            raise InvalidInput(
                f"future[{index}].y has {len(driver.y)} values for {len(driver.x)} x. Send one for each x."
            )
        x = read_points(driver.x, space, f"future[{index}].x")
        y, labels = read_driver_values(driver.y, f"future[{index}].y")
        drivers.append(
            replace(Series.of(driver.name, x, y), kind=space.kind, meaning=Meaning(role="known", labels=labels))
        )
    return drivers


def check_question(settings: Settings, question: Predictions, experts: int) -> None:
    """Raise LimitExceeded if a prediction, or its reply, would be too large."""
    points = question.size
    dimensions = len(question.x[0]) if question.x and isinstance(question.x[0], list) else 1
    check_limit(settings, "max_prediction_points", points, "prediction points")
    if question.samples:
        check_limit(settings, "max_samples", question.samples, "samples")
        check_limit(settings, "max_sample_points", points, "points in each sample")
    extras = (question.samples or 0) + len(question.quantiles or ()) + (2 * experts if question.explain else 0)
    per_point = dimensions + len(_REPLY_COLUMNS) + extras
    check_limit(settings, "max_reply_values", points * per_point, "values in its reply")


def predict(
    settings: Settings, question: PredictionRequest | NewForecast, forecaster: Forecaster, space: InputSpace
) -> dict[str, Any]:
    """Return a prediction in the shape of `PredictionView`."""
    check_question(settings, question, forecaster.expert_count)
    prediction = asking.prediction(
        _with_parsed_inputs(question, space), _in_scenario(settings, question, forecaster, space)
    )
    reply: dict[str, Any] = {
        "target": forecaster.stored.name,
        "x": write_points(prediction.inputs, space, prediction.levels),
        "level": question.level,
        **{name: np.ascontiguousarray(getattr(prediction, name)) for name in _REPLY_COLUMNS},
        "warnings": prediction.warnings,
        "median": np.ascontiguousarray(prediction.median),
    }
    if question.components:
        reply["components"] = [
            {"name": component.name, "values": component.values} for component in prediction.components
        ]
    if question.explain:
        reply["experts"] = [
            {
                "name": expert.name,
                "weight": expert.weight,
                "mean": np.ascontiguousarray(expert.mean),
                "variance": np.ascontiguousarray(expert.variance),
                "weights": expert.weights,
                "sources": expert.sources,
            }
            for expert in prediction.experts
        ]
    if question.quantiles is not None:
        quantiles = zip(question.quantiles, prediction.quantiles, strict=True)
        reply["quantiles"] = [{"q": q, "values": np.ascontiguousarray(values)} for q, values in quantiles]
    if prediction.samples is not None:
        reply["samples"] = np.ascontiguousarray(prediction.samples)
    return reply


def total(settings: Settings, request: TotalRequest, forecaster: Forecaster, space: InputSpace) -> dict[str, Any]:
    return asking.total(
        _with_parsed_inputs(request, space), _in_scenario(settings, request, forecaster, space)
    ).model_dump(mode="json")


def grid_rows(settings: Settings, query: GridQuery, forecaster: Forecaster, space: InputSpace) -> Answer:
    prediction = predictions.predict(forecaster, _grid(settings, query, forecaster, space), query.level)
    columns = zip(prediction.x, *(getattr(prediction, name).tolist() for name in _ROW_COLUMNS), strict=True)
    return Answer.of(query.target, [PredictionRow(*row) for row in columns], prediction.warnings)


def _grid(settings: Settings, query: GridQuery, forecaster: Forecaster, space: InputSpace) -> Array:
    """Return the inputs that a query asks for, of shape (n, D): steps ahead, or points over a range."""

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
        return forecaster.calendar.between(start, end, query.step, check)
    check(query.points)
    return evenly_between(start, end, query.points, space.kind)


def anomaly_rows(settings: Settings, query: AnomaliesQuery, forecaster: Forecaster) -> Answer:
    def check(count: int) -> None:
        check_limit(settings, "max_prediction_points", count, "anomalies at this level")

    return asking.anomalies(query, forecaster, check)


def crossing(settings: Settings, request: CrossingRequest, forecaster: Forecaster, space: InputSpace) -> dict[str, Any]:
    along = replace(space, names=space.names[:1])  # The model refuses several inputs, and says why.
    ends = {"start": read_bound(request.start, along, "from"), "end": read_bound(request.end, along, "to")}
    found = asking.crossing(request.model_copy(update=ends), _in_scenario(settings, request, forecaster, space))
    return found.model_dump(mode="json")


def _with_parsed_inputs(question: PlaceT, space: InputSpace) -> PlaceT:
    if question.x is None:
        return question
    x = read_points(question.x, space, "x")  # The model reads any text itself, and knows where it belongs.
    return question if levels_in(question.x) else question.model_copy(update={"x": x})


def _in_scenario(settings: Settings, request: Scenario, forecaster: Forecaster, space: InputSpace) -> Forecaster:
    future = read_future(settings, request.future or (), space)
    asking.check_scenario(forecaster.fits.plan, future)
    return forecaster.given(future)

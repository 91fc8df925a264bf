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

Asked = TypeVar("Asked", bound=Place)
_COLUMNS = ("mean", "variance", "latent_variance", "lower", "upper")
_ROW_COLUMNS = ("mean", "variance", "lower", "upper", "median")


def read_future(settings: Settings, future: Sequence[FutureDriver], space: InputSpace) -> list[Series]:
    check_dataset(settings, [len(one.x) for one in future], len(space.names), " in `future`")
    found = []
    for index, one in enumerate(future):
        checkpoint()
        if len(one.y) != len(one.x):
            raise InvalidInput(f"future[{index}].y has {len(one.y)} values for {len(one.x)} x. Send one for each x.")
        x, (y, labels) = (
            read_points(one.x, space, f"future[{index}].x"),
            read_driver_values(one.y, f"future[{index}].y"),
        )
        found.append(replace(Series.of(one.name, x, y), kind=space.kind, meaning=Meaning(role="known", labels=labels)))
    return found


def check_question(settings: Settings, question: Predictions, experts: int) -> None:
    points, dimensions = question.size, len(question.x[0]) if question.x and isinstance(question.x[0], list) else 1
    check_limit(settings, "max_prediction_points", points, "prediction points")
    if question.samples:
        check_limit(settings, "max_samples", question.samples, "samples")
        check_limit(settings, "max_sample_points", points, "points in each sample")
    extras = (question.samples or 0) + len(question.quantiles or ()) + 2 * experts * question.explain
    per_point = dimensions + len(_COLUMNS) + extras
    check_limit(settings, "max_reply_values", points * per_point, "values in its reply")


def predict(
    settings: Settings, question: PredictionRequest | NewForecast, forecaster: Forecaster, space: InputSpace
) -> dict[str, Any]:
    check_question(settings, question, forecaster.expert_count)
    prediction = asking.prediction(_placed(question, space), _given(settings, question, forecaster, space))
    reply: dict[str, Any] = {
        "target": forecaster.stored.name,
        "x": write_points(prediction.inputs, space, prediction.levels),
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
                "sources": one.sources,
            }
            for one in prediction.experts
        ]
    if question.quantiles is not None:
        quantiles = zip(question.quantiles, prediction.quantiles, strict=True)
        reply["quantiles"] = [{"q": q, "values": np.ascontiguousarray(values)} for q, values in quantiles]
    if prediction.samples is not None:
        reply["samples"] = np.ascontiguousarray(prediction.samples)
    return reply


def total(settings: Settings, request: TotalRequest, forecaster: Forecaster, space: InputSpace) -> dict[str, Any]:
    return asking.total(_placed(request, space), _given(settings, request, forecaster, space)).model_dump(mode="json")


def grid_rows(settings: Settings, query: GridQuery, forecaster: Forecaster, space: InputSpace) -> Answer:
    found = predictions.predict(forecaster, _grid(settings, query, forecaster, space), query.level)
    columns = zip(found.x, *(getattr(found, name).tolist() for name in _ROW_COLUMNS), strict=True)
    return Answer.of(query.target, [PredictionRow(*row) for row in columns], found.warnings)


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
    found = asking.crossing(request.model_copy(update=ends), _given(settings, request, forecaster, space))
    return found.model_dump(mode="json")


def _placed(question: Asked, space: InputSpace) -> Asked:
    if question.x is None:
        return question
    x = read_points(question.x, space, "x")  # The model reads any text itself, and knows where it belongs.
    return question if levels_in(question.x) else question.model_copy(update={"x": x})


def _given(settings: Settings, request: Scenario, forecaster: Forecaster, space: InputSpace) -> Forecaster:
    asking.check_scenario(forecaster.fits.plan, future := read_future(settings, request.future or (), space))
    return forecaster.given(future)

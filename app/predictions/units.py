"""The routes about units and experiments: remaining life, a new series, and where to measure next."""

from collections.abc import Callable
from functools import partial
from math import inf
from typing import Annotated, Literal, TypeVar

from anyio import to_thread
from fastapi import APIRouter, Query, Response

from app.http.bodies import JsonRoute
from app.http.problems import problems
from app.http.stamping import version_for
from app.predictions.forecasters import ask
from app.predictions.rows import OTHER_FORMATS, RowFormat, rows_reply
from app.predictions.schemas import LifeQuery, PredictionRequest, RowsQuery, SuggestionRequest, WhichData
from app.predictions.styles import format_for
from app.services import Services, UseServices
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.importance import importance
from pairgp.model.answers.lives import life_accuracy, life_of, remaining_life
from pairgp.model.answers.new_units import new_unit
from pairgp.model.answers.suggestions import suggest
from pairgp.model.axis.space import InputSpace
from pairgp.model.interface.results import Importance, LifeAccuracyRow, LifeRow, Suggestion
from pairgp.store import results
from pairgp.store.datasets import meanings_at, read_dataset
from pairgp.store.fits import read_finished_fit
from pairgp.store.observations import load_series

T = TypeVar("T")
FormatParameter = Annotated[
    Literal["json", "csv", "full"], Query(alias="format", description="`full` is `{rows, warnings}`.")
]
router = APIRouter(
    prefix="/v1/fits", tags=["Units and experiments"], responses=problems(404, 409, 422, 503), route_class=JsonRoute
)


@router.get("/{fit_id}/remaining-life", response_model=list[LifeRow], responses=OTHER_FORMATS)
async def list_remaining_life(fit_id: str, query: Annotated[LifeQuery, Query()], services: UseServices) -> Response:
    """Lists the remaining life of each unit that has not failed, soonest first."""

    def answer() -> Response:
        with services.database.read() as connection:
            fit = read_finished_fit(connection, fit_id)
            plan = results.load_plan(connection, fit_id)
            life_of(plan)  # A fit with none is refused before its data is read.
            dataset = read_dataset(connection, fit.dataset_id)
            version = version_for(fit, query.data)
            names = meanings_at(connection, dataset, version)
            series = load_series(connection, fit.dataset_id, version, names)
        row_format = format_for(services, fit_id, query.style, RowFormat(query.format, query.warnings))
        return rows_reply(
            remaining_life(query, plan, list(series.values())), LifeRow, query.name, fit.input, row_format
        )

    return await _on_heavy_thread(services, answer)


@router.get("/{fit_id}/life-accuracy", response_model=list[LifeAccuracyRow], responses=OTHER_FORMATS)
def list_life_accuracy(
    fit_id: str, services: UseServices, form: FormatParameter = "json", data: Annotated[WhichData, Query()] = "fitted"
) -> Response:
    """Backtests remaining life: lists each unit that failed, as forecast by a model that never saw it."""
    with services.database.read() as connection:
        fit = read_finished_fit(connection, fit_id)
        plan = results.load_plan(connection, fit_id)
    version_for(fit, "fitted")
    return rows_reply(life_accuracy(plan), LifeAccuracyRow, "life-accuracy", fit.input, RowFormat(form))


@router.post(
    "/{fit_id}/suggestions", response_model=list[Suggestion], responses=problems(400, 413, 429) | OTHER_FORMATS
)
async def create_suggestions(
    fit_id: str, body: SuggestionRequest, services: UseServices, form: FormatParameter = "json"
) -> Response:
    """Suggests where to measure the target next. Nothing is stored."""

    def answer(forecaster: Forecaster, space: InputSpace) -> Response:
        return rows_reply(suggest(body, forecaster), Suggestion, body.name, space, RowFormat(form))

    return await ask(services, fit_id, body.target, body.data, answer, points=inf)


@router.get("/{fit_id}/importance", response_model=list[Importance], responses=OTHER_FORMATS)
async def list_importance(fit_id: str, query: Annotated[RowsQuery, Query()], services: UseServices) -> Response:
    """Lists Sobol's indices of the forecast's mean, in the order of the inputs."""

    def answer(forecaster: Forecaster, space: InputSpace) -> Response:
        row_format = format_for(services, fit_id, query.style, RowFormat(query.format))
        return rows_reply(importance(forecaster, space.names), Importance, "importance", space, row_format)

    return await ask(services, fit_id, query.target, query.data, answer, points=inf)


async def ask_of_new_unit(
    services: Services, fit_id: str, request: PredictionRequest, question: Callable[[Forecaster, InputSpace], T]
) -> T:
    """Return what `question` makes of the forecaster of a series that has attributes but no readings yet."""

    def answer() -> T:
        with services.database.read() as connection:
            fit = read_finished_fit(connection, fit_id)
            plan = results.load_plan(connection, fit_id)
            version = version_for(fit, request.data)
            load_outputs = partial(results.load_output_fits, connection, fit_id)
            load_data = partial(load_series, connection, fit.dataset_id, version)
            has_other_data = version != fit.dataset_version
            forecaster = new_unit(plan, request.attributes, request.variable, load_outputs, load_data, has_other_data)
        return question(forecaster, fit.input)

    return await _on_heavy_thread(services, answer)


async def _on_heavy_thread(services: Services, work: Callable[[], T]) -> T:
    async with services.attention.stoppable():
        return await to_thread.run_sync(work, limiter=services.heavy_threads)

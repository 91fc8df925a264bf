"""The routes for questions about every target of a fit. Each of `TABLE_QUESTIONS` gets its GET route here."""

from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Query, Response

from app.arrays import read_bound
from app.fits.targets import read_validation
from app.http.bodies import JsonRoute
from app.http.problems import problems
from app.http.stamping import version_for
from app.limits import check_limit
from app.predictions.forecasters import Data
from app.predictions.rows import OTHER_FORMATS, RowFormat, full_reply, rows_reply
from app.predictions.schemas import ForecastsRequest, FutureDriver, full_view, query_of
from app.predictions.service import read_future
from app.predictions.spreading import answers_of, ask_each
from app.predictions.styles import format_for, original_reply
from app.services import Services, UseServices
from pairgp.errors import InvalidInput
from pairgp.model.answers.asking import Asker, asker, summing, whole
from pairgp.model.answers.rows import Answer
from pairgp.model.answers.sums.summing import SumLimits, Summing
from pairgp.model.axis.space import InputSpace
from pairgp.model.inputs.series import Series
from pairgp.model.interface.questions import TABLE_QUESTIONS, Ahead, Filled, Forecasts, TableQuestion, Validation
from pairgp.model.plumbing.arrays import Matrix
from pairgp.store import originals, results
from pairgp.store.fits import FinishedFit, read_finished_fit
from pairgp.store.observations import load_series

router = APIRouter(
    prefix="/v1/fits", tags=["Whole tables"], responses=problems(404, 409, 422, 503), route_class=JsonRoute
)


@router.post("/{fit_id}/forecasts", response_model=full_view(Forecasts.row), responses=problems(400, 413, 429))
async def create_forecasts(fit_id: str, body: ForecastsRequest, services: UseServices) -> Response:
    """Forecasts every target `horizon` steps past the `origin`, in the scenario `future`. Nothing is stored."""
    answer, _ = await answer_table(services, fit_id, Forecasts, body, body.targets or (), body.data, body.future or ())
    return await to_thread.run_sync(full_reply, answer, Forecasts.row, limiter=services.heavy_threads)


async def answer_table(
    services: Services,
    fit_id: str,
    kind: type[TableQuestion],
    request: Any,
    targets: Sequence[str],
    data: Data,
    future: Sequence[FutureDriver] = (),
) -> tuple[Answer, InputSpace]:
    """Answer a question about the `targets`, or with none, about them all. Return the fit's input space too.

    `request` has the fields of that `kind` of question.
    """
    question = kind.of(**{name: getattr(request, name) for name in kind.model_fields})
    if isinstance(question, Ahead):
        check_limit(services.settings, "max_prediction_points", question.horizon, "prediction points")

    def prepare() -> tuple[Asker | Answer | Summing, list[str], FinishedFit]:
        """Return the answer or the way to get it, the targets that could not be fitted, and the fit."""
        with services.database.read() as connection:
            fit = read_finished_fit(connection, fit_id)
            plan = results.load_plan(connection, fit_id)
            failed = [] if targets else sorted({*plan.targets} - {*results.fitted_targets(connection, fit_id)})
            version = version_for(fit, "fitted" if isinstance(question, Validation) else data)
            if isinstance(question, Validation):
                return whole(question, read_validation(connection, fit_id, targets)), failed, fit

            def load_table(names: Sequence[str]) -> list[Series]:
                return list(load_series(connection, fit.dataset_id, version, names).values())

            def load_blanks() -> Matrix:
                return originals.load_blanks(connection, fit.dataset_id, version, len(fit.input.names))

            scenario = read_future(services.settings, future, fit.input)
            asked = _with_origin(question, fit.input)
            if isinstance(asked, Forecasts) and asked.sums:
                check_summed_points = partial(
                    check_limit,
                    services.settings,
                    "max_sample_points",
                    things="points to sum in a series",
                    remedy="Lower `horizon`",
                )
                limits = SumLimits(check_rows, check_summed_points)
                return summing(asked, plan, load_table, scenario, targets or plan.targets, limits), failed, fit
            return asker(asked, plan, load_table, scenario, len(set(targets)), check_rows, load_blanks), failed, fit

    def check_rows(count: int) -> None:
        things = "cells to fill" if isinstance(question, Filled) else "rows in its reply"
        check_limit(services.settings, "max_reply_values", count * width, things)

    width = 1 + len(question.chances)
    async with services.attention.stoppable():
        prepared, failed, fit = await to_thread.run_sync(prepare, limiter=services.heavy_threads)
        if isinstance(prepared, Summing):
            for round_ in prepared.rounds(failed):
                await ask_each(services, fit_id, round_.targets, version_for(fit, data), round_.ask, round_.keep)
                await to_thread.run_sync(round_.end, limiter=services.heavy_threads)
            answers = await to_thread.run_sync(list, prepared.answers(), limiter=services.heavy_threads)
        elif isinstance(prepared, Answer):
            answers = [prepared]
        else:
            answers = await answers_of(services, fit_id, targets, data, prepared, width)
    return whole(question, answers, failed), fit.input


def _with_origin(question: TableQuestion, space: InputSpace) -> TableQuestion:
    """Return the question with its origin parsed, if that is an input and not `own` or `table`."""
    if not isinstance(question, Forecasts) or question.origin in ("own", "table"):
        return question
    try:
        origin = read_bound(question.origin, InputSpace(space.kind, space.names[:1]), "origin")
    except InvalidInput as error:
        raise InvalidInput(f"{error} Or give `own` or `table`.") from None
    return question.model_copy(update={"origin": origin})


def _listing(kind: type[TableQuestion]) -> Callable[..., Awaitable[Response]]:
    """Return the GET endpoint of one kind of question."""

    async def endpoint(fit_id: str, query: Any, services: UseServices) -> Response:
        answer, space = await answer_table(services, fit_id, kind, query, query.target, query.data)
        if (layout := getattr(query, "layout", None)) == "original":
            return await original_reply(services, fit_id, query.data, answer, space)
        row_format = RowFormat(query.format, query.warnings, layout == "wide", query.chances)
        row_format = await to_thread.run_sync(format_for, services, fit_id, query.style, row_format)
        reply = partial(rows_reply, answer, kind.row, kind.name, space, row_format)
        return await to_thread.run_sync(reply, limiter=services.heavy_threads)

    endpoint.__annotations__["query"] = Annotated[query_of(kind), Query()]
    return endpoint


for _kind in TABLE_QUESTIONS:
    router.add_api_route(
        f"/{{fit_id}}/{_kind.name}",
        _listing(_kind),
        name=f"list_{_kind.name}",
        description=_kind.__doc__,
        response_model=list[_kind.row],  # type: ignore[name-defined]
        responses=OTHER_FORMATS,
    )

"""Questions about every target of a fit."""

from collections.abc import Callable, Sequence
from typing import Annotated, TypeVar

from anyio import to_thread
from fastapi import APIRouter, Query, Response

from app.http.bodies import JsonRoute, json_reply
from app.http.problems import problems
from app.http.spreadsheets import ALSO_CSV, csv_reply
from app.limits import check_limit
from app.predictions.forecasters import ask
from app.predictions.schemas import TableQuery
from app.predictions.service import Rows
from app.services import Services, UseServices
from pairgp.model.answers.episodes import find_episodes
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.axis.space import InputSpace
from pairgp.model.results import Episode
from pairgp.store import results
from pairgp.store.fits import read_finished_fit

router = APIRouter(
    prefix="/v1/fits", tags=["Whole tables"], responses=problems(404, 409, 422, 503), route_class=JsonRoute
)
T = TypeVar("T")


@router.get("/{fit_id}/episodes", response_model=list[Episode], responses=ALSO_CSV)
async def list_episodes(fit_id: str, query: Annotated[TableQuery, Query()], services: UseServices) -> Response:
    """Stretches in which an output left what the others imply: a spike, a shift, a drift or a stuck reading."""

    def answer(forecaster: Forecaster, _: InputSpace) -> Rows:
        return [one.model_dump(mode="json", by_alias=True) for one in find_episodes(forecaster)]

    rows = await _ask_each(services, fit_id, query, answer)
    return _reply(query, rows, ["output", "from", "to", "kind", "size"], "episodes")


async def _ask_each(
    services: Services, fit_id: str, query: TableQuery, question: Callable[[Forecaster, InputSpace], list[T]]
) -> list[T]:
    """One target at a time, so that memory stays bounded and other requests get their turn."""

    def fitted_targets() -> list[str]:
        with services.database.read() as connection:
            read_finished_fit(connection, fit_id)
            return results.fitted_targets(connection, fit_id)

    rows: list[T] = []
    for target in dict.fromkeys(query.target or await to_thread.run_sync(fitted_targets)):
        rows += await ask(services, fit_id, target, query.data, question)
        check_limit(services.settings, "max_reply_values", 6 * len(rows), "values in its reply")
    return rows


def _reply(query: TableQuery, rows: Rows, columns: Sequence[str], name: str) -> Response:
    return json_reply(rows) if query.format == "json" else csv_reply(name, columns, (row.values() for row in rows))

from functools import partial
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Body, Query, Response

from app.alerts.history import read_accuracy, read_history
from app.alerts.rules import put_rule, remove_rule, rule_etag, watch_with_rule
from app.alerts.schemas import AlertPage, HistoryQuery, RecordQuery, RuleName
from app.http.bodies import JsonRoute, Name, json_reply
from app.http.conditions import UseConditions
from app.http.paging import DEFAULT_LIMIT, Cursor, Limit, Page, id_cursor, page_by_id
from app.http.problems import problems
from app.models.schemas import ModelName
from app.predictions.rows import OTHER_FORMATS
from app.services import UseServices
from pairgp.model.interface.alerts import Alert, Event, HistoryRow, RecordAccuracy, Rule
from pairgp.store import events, watches
from pairgp.store.models import read_model

router = APIRouter(
    prefix="/v1/models/{name}", tags=["Records and alerts"], responses=problems(404, 422, 503), route_class=JsonRoute
)


@router.get("/history", response_model=list[HistoryRow], responses=problems(409) | OTHER_FORMATS)
async def list_history(name: ModelName, query: Annotated[HistoryQuery, Query()], services: UseServices) -> Response:
    """The forecasts as they were made, beside the readings that came. In order of `origin`, then `x`."""
    async with services.attention.paid():
        return await to_thread.run_sync(read_history, services, name, query, limiter=services.heavy_threads)


@router.get("/accuracy", response_model=RecordAccuracy, responses=problems(409))
async def read_record_accuracy(
    name: ModelName, query: Annotated[RecordQuery, Query()], services: UseServices
) -> Response:
    """The history, scored as a backtest is."""
    async with services.attention.paid():
        found = await to_thread.run_sync(read_accuracy, services, name, query, limiter=services.heavy_threads)
    return json_reply(found.model_dump())


@router.put("/alerts/{rule}", response_model=Alert, responses=problems(400, 412, 413, 429))
def create_alert(
    name: ModelName, rule: RuleName, body: Annotated[Rule, Body()], services: UseServices, conditions: UseConditions
) -> Response:
    """Creates or changes a rule. It is checked at once, and whenever data arrives."""
    put_rule(services, name, rule, body, conditions)
    return _alert_reply(rule, body)


@router.get("/alerts", response_model=AlertPage)
def list_alerts(name: ModelName, services: UseServices) -> Response:
    """By name, in one page."""
    with services.database.read() as connection:
        watch = watches.read_watch(connection, read_model(connection, name).name)
    rules = dict(sorted(watch.parsed_rules.items() if watch else ()))
    items = [Alert(name=title, **rule.model_dump()).model_dump() for title, rule in rules.items()]
    return json_reply(
        {"items": items, "next_cursor": None, "etags": {title: rule_etag(rules[title]) for title in rules}}
    )


@router.get("/alerts/{rule}", response_model=Alert)
def read_alert(name: ModelName, rule: RuleName, services: UseServices) -> Response:
    """One rule, with its `ETag`."""
    with services.database.read() as connection:
        return _alert_reply(
            rule, watch_with_rule(connection, read_model(connection, name).name, rule).parsed_rules[rule]
        )


@router.delete("/alerts/{rule}", status_code=204, responses=problems(412))
def delete_alert(name: ModelName, rule: RuleName, services: UseServices, conditions: UseConditions) -> None:
    """Its open events close."""
    remove_rule(services, name, rule, conditions)


@router.get("/events", response_model=Page[Event])
def list_events(
    name: ModelName,
    services: UseServices,
    is_open: Annotated[bool | None, Query(alias="open", description="Default: both open and closed ones.")] = None,
    rule: Name | None = None,
    target: Name | None = None,
    limit: Limit = DEFAULT_LIMIT,
    cursor: Cursor = None,
) -> Response:
    """Newest first."""
    with services.database.read() as connection:
        read_model(connection, name)
        found = events.list_events(connection, name, limit + 1, id_cursor(cursor), is_open, rule=rule, output=target)
    return json_reply(page_by_id(found, limit, partial(Event.model_dump, mode="json")))


def _alert_reply(title: str, rule: Rule) -> Response:
    reply = json_reply(Alert(name=title, **rule.model_dump()).model_dump())
    reply.headers["ETag"] = rule_etag(rule)
    return reply

"""The routes for a standing model's record, alert rules and events."""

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
    """Lists the forecasts as they were made, beside the readings that came, in order of `origin` and then `x`."""
    async with services.attention.stoppable():
        return await to_thread.run_sync(read_history, services, name, query, limiter=services.heavy_threads)


@router.get("/accuracy", response_model=RecordAccuracy, responses=problems(409))
async def read_record_accuracy(
    name: ModelName, query: Annotated[RecordQuery, Query()], services: UseServices
) -> Response:
    """Scores the recorded forecasts against the readings that came, with the measures of a backtest."""
    async with services.attention.stoppable():
        accuracy = await to_thread.run_sync(read_accuracy, services, name, query, limiter=services.heavy_threads)
    return json_reply(accuracy.model_dump())


@router.put("/alerts/{rule}", response_model=Alert, responses=problems(400, 412, 413, 429))
def create_alert(
    name: ModelName, rule: RuleName, body: Annotated[Rule, Body()], services: UseServices, conditions: UseConditions
) -> Response:
    """Creates or changes a rule. The rule is checked at once, and whenever data arrives."""
    put_rule(services, name, rule, body, conditions)
    return _alert_reply(rule, body)


@router.get("/alerts", response_model=AlertPage)
def list_alerts(name: ModelName, services: UseServices) -> Response:
    """Lists the model's rules by name, in one page."""
    with services.database.read() as connection:
        watch = watches.read_watch(connection, read_model(connection, name).name)
    rules = dict(sorted(watch.parsed_rules.items() if watch else ()))
    items = [Alert(name=rule_name, **rule.model_dump()).model_dump() for rule_name, rule in rules.items()]
    return json_reply(
        {"items": items, "next_cursor": None, "etags": {rule_name: rule_etag(rules[rule_name]) for rule_name in rules}}
    )


@router.get("/alerts/{rule}", response_model=Alert)
def read_alert(name: ModelName, rule: RuleName, services: UseServices) -> Response:
    """Returns one rule, with its `ETag`."""
    with services.database.read() as connection:
        watch = watch_with_rule(connection, read_model(connection, name).name, rule)
        return _alert_reply(rule, watch.parsed_rules[rule])


@router.delete("/alerts/{rule}", status_code=204, responses=problems(412))
def delete_alert(name: ModelName, rule: RuleName, services: UseServices, conditions: UseConditions) -> None:
    """Deletes a rule, and closes its open events."""
    remove_rule(services, name, rule, conditions)


@router.get("/events", response_model=Page[Event])
def list_events(
    name: ModelName,
    services: UseServices,
    is_open: Annotated[
        bool | None,
        Query(alias="open", description="Keeps only open events, or only closed ones. The default is both."),
    ] = None,
    rule: Name | None = None,
    target: Name | None = None,
    limit: Limit = DEFAULT_LIMIT,
    cursor: Cursor = None,
) -> Response:
    """Lists the events that the model's rules have opened, newest first."""
    with services.database.read() as connection:
        read_model(connection, name)
        found = events.list_events(connection, name, limit + 1, id_cursor(cursor), is_open, rule=rule, output=target)
    return json_reply(page_by_id(found, limit, partial(Event.model_dump, mode="json")))


def _alert_reply(rule_name: str, rule: Rule) -> Response:
    reply = json_reply(Alert(name=rule_name, **rule.model_dump()).model_dump())
    reply.headers["ETag"] = rule_etag(rule)
    return reply

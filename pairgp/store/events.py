"""The events of standing models' rules. Each opens once and closes once, with a message to send in the same commit."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, func, insert, select, update

from pairgp.model.answers.watching.verdicts import Fault
from pairgp.model.axis.space import InputKind
from pairgp.model.axis.times import as_datetime
from pairgp.model.interface.alerts import Event, Rule
from pairgp.store.database import in_batches
from pairgp.store.deliveries import deliveries_of, opening_addresses, queue_deliveries
from pairgp.store.ids import new_id
from pairgp.store.schema import events, watches

_IS_OPEN = events.c.closed_at.is_(None)
_OPEN = select(events.c.rule, events.c.output, events.c.id).where(events.c.model == bindparam("model"), _IS_OPEN)
_OPEN_OF_SERIES = _OPEN.where(events.c.output == bindparam("output"))


class Opening(NamedTuple):
    """An event that a check has found, and that is to be opened."""

    rule: str
    output: str
    input_kind: InputKind
    fault: Fault
    is_over: bool = False
    """Whether it came and went between two checks."""


def open_events(connection: Connection, model: str, output: str | None = None) -> dict[tuple[str, str], str]:
    """Return the ids of a model's open events, by rule and output."""
    rows = connection.execute(_OPEN if output is None else _OPEN_OF_SERIES, {"model": model, "output": output})
    return {(rule, name): event_id for rule, name, event_id in rows}


def event_starts(connection: Connection, model: str, rule: str, output: str) -> set[float]:
    """Return the inputs at which a rule's events for an output began."""
    return set(connection.scalars(select(events.c.since).filter_by(model=model, rule=rule, output=output)))


def add_events(connection: Connection, model: str, rules: Mapping[str, Rule], openings: Sequence[Opening]) -> None:
    """Open events and queue their messages. Those that are already over are closed at once."""
    shared = {"model": model, "opened_at": datetime.now(UTC), "closed_at": None}
    rows = [
        {"id": new_id(), "rule": rule, "kind": rules[rule].kind, "output": output, "input_kind": kind}
        | vars(fault)
        | shared
        for rule, output, kind, fault, _ in openings
    ]
    if rows:
        connection.execute(insert(events), rows)
        _notify(connection, model, rows, {str(row["id"]): rules[str(row["rule"])].notify for row in rows})
        over = [str(row["id"]) for row, opening in zip(rows, openings, strict=True) if opening.is_over]
        close_events(connection, model, over)


def close_events(connection: Connection, model: str, ids: Sequence[str]) -> None:
    """Close events. A closing is sent where its opening went, whatever its rule names now."""
    for batch in in_batches(ids):
        closing = update(events).where(events.c.id.in_(batch), _IS_OPEN).values(closed_at=datetime.now(UTC))
        rows = connection.execute(closing.returning(events)).mappings().all()
        _notify(connection, model, rows, opening_addresses(connection, batch))


def list_events(
    connection: Connection, model: str, limit: int, before: str | None, is_open: bool | None, **equal: str | None
) -> list[Event]:
    """Return a page of a model's events, newest first. `equal` filters by columns, where it is not None."""
    query = select(events).filter_by(model=model, **{name: value for name, value in equal.items() if value is not None})
    if is_open is not None:
        query = query.where(_IS_OPEN if is_open else ~_IS_OPEN)
    if before:
        query = query.where(events.c.id < before)
    rows = connection.execute(query.order_by(events.c.id.desc()).limit(limit)).mappings().all()
    sent = deliveries_of(connection, [row["id"] for row in rows])
    return [_event(row).model_copy(update={"delivery": sent.get(row["id"])}) for row in rows]


def count_open(connection: Connection) -> dict[tuple[str, str], int]:
    """Count the open events by model and rule, also for the rules that have none."""
    rules = connection.execute(select(watches.c.model, watches.c.rules))
    counts = Counter({(model, rule): 0 for model, names in rules for rule in names})
    keys = events.c.model, events.c.rule
    for model, rule, count in connection.execute(select(*keys, func.count()).where(_IS_OPEN).group_by(*keys)):
        counts[model, rule] = count
    return counts


def _notify(
    connection: Connection, model: str, rows: Iterable[Mapping[Any, Any]], addresses: Mapping[str, str | None]
) -> None:
    by_address = defaultdict(list)
    for row in rows:
        if address := addresses.get(row["id"]):
            by_address[address].append(_event(row))
    for address, occurred in by_address.items():
        queue_deliveries(connection, address, model, occurred)


def _event(row: Mapping[Any, Any]) -> Event:
    return Event(**{**row, "since": as_datetime(row["since"]) if row["input_kind"] == "datetime" else row["since"]})

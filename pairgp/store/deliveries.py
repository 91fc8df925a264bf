"""The messages that are to reach webhooks. An attempt is booked before it is made, so a crash only delays the next."""

from collections.abc import Sequence
from dataclasses import dataclass

import orjson
from sqlalchemy import Connection, bindparam, func, insert, select, update

from pairgp.model.interface.alerts import Delivery, Event
from pairgp.store.columns import EpochNow
from pairgp.store.database import in_runs
from pairgp.store.schema import deliveries, events
from pairgp.store.teams import DEFAULT_TEAM, name_of_model, team_of_model

FIRST_PAUSE, LONGEST_PAUSE = 1.0, 3600.0  # Seconds. Each is twice the last.
MOST_ATTEMPTS = 84  # About three days.
_TYPES = {False: "event.opened", True: "event.closed"}

_opening = deliveries.alias("opening")
_AWAITS_OPENING = select(_opening).filter_by(event_id=deliveries.c.event_id, closes=False, status="pending").exists()
_NEXT = (
    select(deliveries.c.event_id, deliveries.c.closes, deliveries.c.attempts, deliveries.c.body)
    .filter_by(status="pending", address=bindparam("address"))
    .where(deliveries.c.due_at <= EpochNow(), ~(deliveries.c.closes & _AWAITS_OPENING))
    .order_by(deliveries.c.due_at, deliveries.c.event_id)
    .limit(1)
)


@dataclass(frozen=True)
class Attempt:
    event_id: str
    closes: bool
    number: int
    body: bytes

    @property
    def team(self) -> str:
        return str(orjson.loads(self.body)["data"].get("team", DEFAULT_TEAM))

    @property
    def message_id(self) -> str:
        """The same at every attempt."""
        return f"msg_{self.event_id}_{'closed' if self.closes else 'opened'}"


def queue_deliveries(connection: Connection, address: str, model: str, occurred: Sequence[Event]) -> None:
    rows, owner = [], {"model": name_of_model(model), "team": team_of_model(model)}
    for event in occurred:
        data, closes = event.model_dump(mode="json", exclude={"delivery"}), event.closed_at is not None
        body = {"type": _TYPES[closes], "timestamp": data["closed_at"] or data["opened_at"]}
        rows.append({"event_id": event.id, "closes": closes, "body": orjson.dumps(body | {"data": data | owner})})
    connection.execute(
        insert(deliveries).values(address=address, status="pending", attempts=0, due_at=EpochNow()), rows
    )


def has_due(connection: Connection, address: str) -> bool:
    return connection.execute(_NEXT, {"address": address}).first() is not None


def take_attempt(connection: Connection, address: str, seconds: float) -> Attempt | None:
    """No other is made for so long. An event's closing waits for its opening."""
    if not (
        row := connection.execute(_NEXT.with_for_update(skip_locked=True, of=deliveries), {"address": address}).first()
    ):
        return None
    attempt, own = Attempt(row.event_id, row.closes, row.attempts + 1, row.body), update(deliveries)
    own = own.filter_by(event_id=attempt.event_id, closes=attempt.closes)
    connection.execute(own.values(attempts=attempt.number, due_at=EpochNow() + seconds))
    return attempt


def end_attempt(connection: Connection, attempt: Attempt, error: str | None) -> None:
    status = "delivered" if error is None else "failed" if attempt.number >= MOST_ATTEMPTS else "pending"
    pause = min(FIRST_PAUSE * 2 ** min(attempt.number - 1, MOST_ATTEMPTS), LONGEST_PAUSE)
    own = update(deliveries).filter_by(event_id=attempt.event_id, closes=attempt.closes, status="pending")
    connection.execute(own.values(status=status, error=error, due_at=EpochNow() + pause))


def deliveries_of(connection: Connection, event_ids: Sequence[str]) -> dict[str, Delivery]:
    found: dict[str, Delivery] = {}
    columns = [one for one in deliveries.c if one.name != "body"]
    for run in in_runs(event_ids):
        query = select(*columns).where(deliveries.c.event_id.in_(run)).order_by(deliveries.c.closes)
        for row in connection.execute(query).mappings():
            if row["event_id"] not in found or found[row["event_id"]].status == "delivered":
                found[row["event_id"]] = Delivery.model_validate({**row, "type": _TYPES[row["closes"]]})
    return found


def count_undelivered(connection: Connection) -> dict[tuple[str, str, str], int]:
    """By model, address and status."""
    keys = events.c.model, deliveries.c.address, deliveries.c.status
    query = (
        select(*keys, func.count()).join_from(deliveries, events).where(deliveries.c.status.in_(["pending", "failed"]))
    )
    return {
        (model, address, status): count for model, address, status, count in connection.execute(query.group_by(*keys))
    }

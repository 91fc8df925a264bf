"""The queue of messages for webhooks. An attempt is booked before it is made, so a crash only delays the next."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import orjson
from sqlalchemy import Connection, Select, bindparam, delete, func, insert, select, update

from pairgp.model.interface.alerts import Delivery, Event
from pairgp.store.columns import EpochNow
from pairgp.store.database import in_batches, upsert
from pairgp.store.schema import deliveries, events, receivers
from pairgp.store.teams import DEFAULT_TEAM, name_of_model, team_of_model

FIRST_PAUSE = 1.0  # Seconds before the first retry. Each later pause is twice the last.
LONGEST_PAUSE = 3600.0  # Seconds.
JITTER = 0.25  # Each pause varies at random by up to this share.
MAX_REQUESTED_PAUSE = 86_400.0  # Seconds. A receiver that asks for a longer pause gets this.
MOST_ATTEMPTS = 84  # About three days.
_CHAT_ESCAPES = str.maketrans("<>@", "‹›＠")  # In a chat, a series' name could otherwise link or mention.
_MESSAGE_TYPES = {False: "event.opened", True: "event.closed"}

_opening = deliveries.alias("opening")
_AWAITS_OPENING = select(_opening).filter_by(event_id=deliveries.c.event_id, closes=False, status="pending").exists()
_NEXT_DUE = (
    select(deliveries.c.event_id, deliveries.c.closes, deliveries.c.attempts, deliveries.c.body)
    .filter_by(status="pending", address=bindparam("address"))
    .where(deliveries.c.due_at <= EpochNow(), ~(deliveries.c.closes & _AWAITS_OPENING))
    .order_by(deliveries.c.due_at, deliveries.c.event_id)
    .limit(1)
)


class Receiver(NamedTuple):
    """A webhook's name, and a digest by which a change of its address shows."""

    name: str
    digest: str


class Failure(NamedTuple):
    """Why a message did not arrive.

    With a `pause`, even of 0 s, the receiver as a whole wants fewer requests. `is_gone` says that it answered 410.
    """

    cause: str
    pause: float | None = None
    is_gone: bool = False


@dataclass(frozen=True)
class Attempt:
    """One attempt to deliver an event's opening or closing. Its `number` counts from 1."""

    receiver: Receiver
    event_id: str
    closes: bool
    number: int
    body: bytes

    @property
    def team(self) -> str:
        return str(orjson.loads(self.body)["data"].get("team", DEFAULT_TEAM))

    @property
    def message_id(self) -> str:
        """Return the message's id, which is the same at every attempt."""
        return f"msg_{self.event_id}_{'closed' if self.closes else 'opened'}"


def queue_deliveries(connection: Connection, address: str, model: str, occurred: Sequence[Event]) -> None:
    """Queue a message for each of a model's events. `address` is the name of a webhook."""
    rows = []
    owner = {"model": name_of_model(model), "team": team_of_model(model)}
    for event in occurred:
        data = event.model_dump(mode="json", exclude={"delivery"})
        closes = event.closed_at is not None
        text = f"{'Resolved' if closes else 'Alert'}: {event.rule} in {owner['model']}. {event.message}"
        body = {
            "type": _MESSAGE_TYPES[closes],
            "timestamp": data["closed_at"] or data["opened_at"],
            "text": text.translate(_CHAT_ESCAPES),
        }
        rows.append({"event_id": event.id, "closes": closes, "body": orjson.dumps(body | {"data": data | owner})})
    connection.execute(
        insert(deliveries).values(address=address, status="pending", attempts=0, due_at=EpochNow()), rows
    )


def opening_addresses(connection: Connection, event_ids: Sequence[str]) -> dict[str, str]:
    """Return the webhook that each event's opening went to, for those that had one."""
    query = select(deliveries.c.event_id, deliveries.c.address).where(deliveries.c.event_id.in_(event_ids))
    return dict(connection.execute(query.filter_by(closes=False)).all())


def has_due(connection: Connection, receiver: Receiver) -> bool:
    """Return whether a message is due, and the receiver is not paused."""
    is_paused = _state_of(receiver).where(receivers.c.paused_until > EpochNow()).exists()
    return connection.execute(_NEXT_DUE.where(~is_paused), {"address": receiver.name}).first() is not None


def take_attempt(connection: Connection, receiver: Receiver, seconds: float) -> Attempt | None:
    """Book the next attempt, and hold off any other of that message for `seconds`. A closing waits for its opening."""
    if connection.execute(_state_of(receiver).filter_by(is_gone=True)).first():
        given_up = update(deliveries).filter_by(address=receiver.name, status="pending")
        connection.execute(given_up.values(status="failed", error="It answered 410 before. Set a new address."))
    locked = _NEXT_DUE.with_for_update(skip_locked=True, of=deliveries)
    if not has_due(connection, receiver) or not (row := connection.execute(locked, {"address": receiver.name}).first()):
        return None
    attempt = Attempt(receiver, row.event_id, row.closes, row.attempts + 1, row.body)
    message = update(deliveries).filter_by(event_id=attempt.event_id, closes=attempt.closes)
    connection.execute(message.values(attempts=attempt.number, due_at=EpochNow() + seconds))
    return attempt


def end_attempt(connection: Connection, attempt: Attempt, failure: Failure | None) -> None:
    """Record how an attempt ended, schedule any retry, and pause the receiver if it asked for that."""
    is_last = attempt.number >= MOST_ATTEMPTS or (failure and failure.is_gone)
    status, error = ("failed" if is_last else "pending", failure.cause) if failure else ("delivered", None)
    message = update(deliveries).filter_by(event_id=attempt.event_id, closes=attempt.closes, status="pending")
    connection.execute(message.values(status=status, error=error, due_at=EpochNow() + _pause_after(attempt.number)))
    if not failure:  # A pause that another API was asked for meanwhile still holds.
        is_over = ~receivers.c.is_gone & (receivers.c.paused_until <= EpochNow())
        connection.execute(delete(receivers).filter_by(name=attempt.receiver.name).where(is_over))
    elif failure.is_gone or failure.pause is not None:
        state = connection.execute(_state_of(attempt.receiver)).first()
        refusals = 1 + (state.refusals if state else 0)
        now = connection.execute(select(EpochNow())).scalar_one()
        pause = 0 if failure.is_gone else max(min(failure.pause or 0, MAX_REQUESTED_PAUSE), _pause_after(refusals))
        row = {"refusals": refusals, "paused_until": now + pause, "is_gone": failure.is_gone}
        upsert(connection, receivers, [attempt.receiver._asdict() | row])


def _state_of(receiver: Receiver) -> Select[*tuple[Any, ...]]:
    return select(receivers).filter_by(**receiver._asdict())


def _pause_after(failures: int) -> float:
    """Return the seconds to wait: exponential backoff, with jitter so that messages are not all retried together."""
    longest = min(FIRST_PAUSE * 2.0 ** min(failures - 1, MOST_ATTEMPTS), LONGEST_PAUSE)
    return longest * random.uniform(1 - JITTER, 1 + JITTER)


def deliveries_of(connection: Connection, event_ids: Sequence[str]) -> dict[str, Delivery]:
    """Return each event's delivery: that of its opening until that has arrived, and then that of any closing."""
    found: dict[str, Delivery] = {}
    columns = [column for column in deliveries.c if column.name != "body"]
    for batch in in_batches(event_ids):
        query = select(*columns).where(deliveries.c.event_id.in_(batch)).order_by(deliveries.c.closes)
        for row in connection.execute(query).mappings():
            if row["event_id"] not in found or found[row["event_id"]].status == "delivered":
                found[row["event_id"]] = Delivery.model_validate({**row, "type": _MESSAGE_TYPES[row["closes"]]})
    return found


def count_undelivered(connection: Connection) -> dict[tuple[str, str, str], int]:
    """Count the pending and the failed messages, by model, address and status."""
    keys = events.c.model, deliveries.c.address, deliveries.c.status
    query = (
        select(*keys, func.count()).join_from(deliveries, events).where(deliveries.c.status.in_(["pending", "failed"]))
    )
    return {
        (model, address, status): count for model, address, status, count in connection.execute(query.group_by(*keys))
    }

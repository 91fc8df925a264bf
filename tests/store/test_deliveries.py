"""Messages' attempts, and the end of events, on both databases."""

from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import select, update

from pairgp.model.answers.watching.verdicts import Fault
from pairgp.model.axis.space import InputSpace
from pairgp.model.inputs.series import Series
from pairgp.model.interface.alerts import EpisodeRule
from pairgp.store import deliveries, events, expiry, schema
from pairgp.store.columns import EpochNow
from pairgp.store.datasets import create_dataset
from pairgp.store.models import StandingModel, add_model

OPS = deliveries.Receiver("ops", "digest")


@pytest.fixture
def connection(database):
    with database.write() as connection:
        dataset = create_dataset(connection, None, InputSpace("number", ("x",)), [Series.of("a", [0], [1])], [])
        add_model(connection, StandingModel("m", dataset.id, {}))
        opening = events.Opening("odd", "a", "number", Fault(0.0, "It jumped."), is_over=True)
        events.add_events(connection, "m", {"odd": EpisodeRule(kind="episode", notify="ops")}, [opening])
        yield connection


def test_a_message_backs_off_for_three_days_and_then_lets_the_next_go(connection):
    pauses, table = [], schema.deliveries
    while not (attempt := deliveries.take_attempt(connection, OPS, 10)).closes:
        assert deliveries.take_attempt(connection, OPS, 10) is None
        deliveries.end_attempt(connection, attempt, deliveries.Failure("It answered 500."))
        pauses.append(connection.scalar(select(table.c.due_at - EpochNow()).where(~table.c.closes)))
        connection.execute(update(table).values(due_at=0))
    assert pauses[:3] == pytest.approx([1, 2, 4], abs=0.9 + 4 * deliveries.JITTER)
    assert len({round(pause) for pause in pauses[-20:]}) > 10
    assert sum(pauses) / 86400 == pytest.approx(3, abs=0.2)
    deliveries.end_attempt(connection, attempt, None)
    (event,) = events.list_events(connection, "m", 9, None, None)
    assert (event.delivery.type, event.delivery.status) == ("event.opened", "failed")
    assert deliveries.count_undelivered(connection) == {("m", "ops", "failed"): 1}


def test_an_attempt_whose_sender_died_is_made_again(connection):
    lost, again = (deliveries.take_attempt(connection, OPS, -1) for _ in range(2))
    assert (again.message_id, again.body, again.number) == (lost.message_id, lost.body, 2)


def test_only_events_that_closed_long_ago_expire(connection):
    assert expiry.old_events(connection, 1) == []
    connection.execute(update(schema.events).values(closed_at=datetime.now(UTC) - timedelta(2)))
    expiry.delete_events(connection, expiry.old_events(connection, 1))
    assert (events.list_events(connection, "m", 9, None, None), deliveries.count_undelivered(connection)) == ([], {})


def more_events(connection, count, notify="ops"):
    openings = [events.Opening("odd", str(n), "number", Fault(0.0, "It jumped.")) for n in range(count)]
    events.add_events(connection, "m", {"odd": EpisodeRule(kind="episode", notify=notify)}, openings)


def test_a_pause_holds_for_all_of_a_receiver_s_messages_and_grows_while_it_refuses(connection):
    more_events(connection, 20)
    pauses = []
    for asked in (3600, 0, 0, 0):
        deliveries.end_attempt(
            connection, deliveries.take_attempt(connection, OPS, 10), deliveries.Failure("429", asked)
        )
        assert deliveries.take_attempt(connection, OPS, 10) is None
        pauses.append(connection.scalar(select(schema.receivers.c.paused_until - EpochNow())))
        connection.execute(update(schema.receivers).values(paused_until=0))
    assert pauses == pytest.approx([3600, 2, 4, 8], abs=0.5 + 8 * deliveries.JITTER)


def test_a_receiver_that_is_gone_gets_nothing_more_until_its_address_changes(connection):
    more_events(connection, 3)
    gone = deliveries.Failure("410", is_gone=True)
    deliveries.end_attempt(connection, deliveries.take_attempt(connection, OPS, 10), gone)
    assert deliveries.take_attempt(connection, OPS, 10) is None
    assert deliveries.count_undelivered(connection) == {("m", "ops", "failed"): 5}
    more_events(connection, 1)
    assert deliveries.take_attempt(connection, OPS._replace(digest="another"), 10)

"""Rules, their events, and the webhooks that hear of them."""

from datetime import UTC, datetime
from uuid import uuid4

import numpy as np
import pandas as pd
import pytest

import pairgp
from pairgp.settings import Settings
from tests.support.receiver import SECRET, Receiver
from tests.support.servers import free_port
from tests.support.service import Command, Service, problem, wait_until

HOURS = pd.date_range("2024-01-01", periods=400, freq="h", tz="UTC")
RNG = np.random.default_rng(0)
SENSORS = 20 + 3 * np.sin(np.arange(400) * np.pi / 12) + RNG.normal(0, 0.1, 400).cumsum() + RNG.normal(0, 0.1, (4, 400))
TOKEN = "token-in-the-path"


def hours(start, end, names="abcd", values=SENSORS):
    return {name: (HOURS[start:end], values["abcd".index(name), start:end]) for name in names}


def standing(client, data, **more):
    dataset = client.upload(data)
    return dataset, client.put_model(uuid4().hex, dataset, **more)


def events_of(client, model, **query):
    return client.events(client.model(model, wait=True), **query)


@pytest.fixture(scope="module")
def receiver():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture(scope="module")
def hooks(receiver):
    addresses = {"ops": f"{receiver.url}/ops?{TOKEN}", "slow": f"{receiver.url}/slow/{TOKEN}"}
    addresses["dead"] = f"http://127.0.0.1:{free_port()}/{TOKEN}"
    return {"webhooks": ",".join(map("=".join, addresses.items())), "webhook_secret": SECRET, "webhook_seconds": 1}


@pytest.fixture(scope="module")
def service(tmp_path_factory, hooks):
    with Service(tmp_path_factory.mktemp("alerts"), log_level="debug", **hooks) as service:
        yield service


@pytest.fixture
def client(service):
    with pairgp.Client(service.url) as client:
        yield client


@pytest.mark.parametrize("kind", ["spike", "stuck", "shift", "drift"])
def test_a_fault_is_one_event_from_its_first_sign_to_its_repair(client, kind):
    values, fault = SENSORS.copy(), slice(210, 211 if kind == "spike" else 260)
    own = values[1, fault]
    own[:] = {"spike": own + 9, "stuck": own[0], "shift": own + 2, "drift": own + np.linspace(0, 3, len(own))}[kind]
    dataset, model = standing(client, hours(0, 200))
    client.put_alert(model, "odd", "episode")
    states = []
    for hour in range(200, 300, 4):
        client.append(dataset, hours(hour, hour + 4, values=values))
        states.append([(one.id, one.output, one.since, one.message) for one in events_of(client, model, open=True)])
    (event,) = client.events(model)
    seen = [number for number, one in enumerate(states) if one]
    assert all(
        states[number] == [(event.id, "b", event.since, event.message)] for number in range(seen[0], seen[-1] + 1)
    )
    assert HOURS[205] <= event.since <= HOURS[225]
    assert 200 + 4 * seen[-1] >= fault.stop - 4
    assert event.closed_at > event.opened_at


def test_a_new_rule_reports_no_old_fault_but_one_between_two_checks(client):
    values = SENSORS.copy()
    values[0, 100] = values[2, 205] = 60
    dataset, model = standing(client, hours(0, 200, values=values))
    client.put_alert(model, "odd", "episode")
    assert events_of(client, model) == []
    client.append(dataset, hours(200, 230, values=values))
    assert [(one.output, one.since, bool(one.closed_at)) for one in events_of(client, model)] == [
        ("c", HOURS[205], True)
    ]


def test_a_crossing_opens_ahead_of_time_and_closes_at_the_refill(client):
    level = np.append(100 - np.arange(88.0), 100 - np.arange(20.0)) + RNG.normal(0, 0.3, 108)
    dataset, model = standing(client, {"tank": (range(70), level[:70])})
    client.put_alert(model, "low", "crossing", threshold=10, direction="down", horizon=10)
    open_at = []
    for step in range(70, 108, 2):
        client.append(dataset, {"tank": (range(step, step + 2), level[step : step + 2])})
        open_at += [step + 1] * len(events_of(client, model, open=True))
    (event,) = client.events(model)
    assert open_at[0] == event.since == 81
    assert 87 <= open_at[-1] < 100
    assert "chance of 10 or less within 10 step(s), most likely by 9" in event.message


def test_forecasts_that_keep_missing_open_an_event(client):
    values = RNG.normal(50, 1, 260)
    values[205:215] += 30 * (-1) ** np.arange(10) * np.linspace(1, 5, 10)
    dataset, model = standing(client, {"a": (range(200), values[:200])}, record=2)
    client.put_alert(model, "off", "accuracy")
    for stop, is_open in ((205, []), (213, [True]), (240, [False])):
        for step in range(dataset.outputs[0].count, stop):
            dataset = client.append(dataset, {"a": ([step], [values[step]])})
        assert [one.closed_at is None for one in events_of(client, model)] == is_open


def test_silence_is_counted_to_the_newest_reading_of_any_series_but_a_driver(client, service):
    price = {"name": "price", "x": HOURS[:300], "y": RNG.random(300), "role": "known"}
    dataset = client.upload([*({"name": name, "x": x, "y": y} for name, (x, y) in hours(0, 100, "ab").items()), price])
    model = client.put_model(uuid4().hex, dataset)
    client.put_alert(model, "quiet", "silent", after="PT6H")
    gauge = f'pairgp_alerts_open{{model="{model.name}",rule="quiet"}}'
    for end, count in ((106, 0), (107, 1), (115, 1)):
        client.replace(dataset, hours(100, end, "a"))
        assert len(events_of(client, model)) == count
        assert f"{gauge} {count}.0" in service.api.get("/metrics").text
    rows = client.crossings(model, threshold=0, horizon=5)
    assert [(one.output, one.last_read, one.overdue) for one in rows] == [
        ("a", HOURS[114], False),
        ("b", HOURS[99], True),
    ]
    client.append(dataset, hours(114, 115, "b"))
    (event,) = events_of(client, model, open=False)
    assert (event.message, event.delivery) == ("'b' has had no reading since 2024-01-05 03:00 UTC.", None)


def test_a_silence_within_one_append_is_one_closed_event(client):
    dataset, model = standing(client, hours(0, 100, "ab"))
    client.put_alert(model, "quiet", "silent", after="PT6H")
    rows = {"a": np.r_[100:150, 170:180], "b": np.r_[100:110, 130:140, 144:150, 170:180]}  # The last pause is of both.
    client.append(dataset, {name: (HOURS[own], SENSORS[0, own]) for name, own in rows.items()})
    (event,) = events_of(client, model)
    assert (event.output, event.since, bool(event.closed_at)) == ("b", HOURS[109], True)
    assert event.message == "'b' had no reading between 2024-01-05 13:00 UTC and 2024-01-06 10:00 UTC."
    client.append(dataset, hours(180, 200, "a"))
    assert len(events_of(client, model)) == 2
    client.append(dataset, hours(200, 201, "ab"))
    assert len(events_of(client, model, open=False)) == len(events_of(client, model)) == 2


def test_the_clock_opens_an_event_with_no_new_data(client):
    now = pd.Timestamp(datetime.now(UTC))
    dataset, model = standing(client, {"a": (pd.date_range(end=now, periods=20, freq="s"), SENSORS[0, :20])})
    last = pd.Timestamp(datetime.now(UTC))
    client.append(dataset, {"a": ([last], [20.0])})
    client.put_alert(model, "quiet", "silent", after="PT2S", clock=True)
    wait_until(lambda: client.events(model))
    (event,) = events_of(client, model, open=True)
    assert event.opened_at >= last + pd.Timedelta(seconds=2)
    client.delete_alert(model, "quiet")
    assert (client.events(model, open=True), client.alerts(model)) == ([], [])


def test_an_event_closes_when_its_series_leaves_the_rule(client):
    dataset, model = standing(client, hours(0, 50))
    client.put_alert(model, "high", "crossing", threshold=0, horizon=1)
    first = events_of(client, model, open=True)
    client.put_alert(model, "high", "crossing", threshold=0, horizon=1, targets=["a", "b"])
    client.withdraw(dataset, "b", start=HOURS[0])
    assert len(first) == 4
    assert events_of(client, model, open=True) == [one for one in first if one.output == "a"]


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"kind": "episode", "notify": "http://127.0.0.1:1/"}, "'ops'"),
        ({"kind": "episode", "targets": ["z"]}, "'z'"),
        ({"kind": "episode", "after": "P1D"}, "Unknown field"),
        ({"kind": "silent", "after": 6}, "PT6H"),
        ({"kind": "silent", "after": "6 hours"}, "ISO 8601"),
        ({"kind": "crossing", "threshold": 1}, "horizon"),
        ({"kind": "accuracy"}, "record"),
        ({"kind": "noise"}, "episode"),
    ],
)
def test_a_bad_rule_is_refused(client, service, rule, words):
    model = client.put_model("refusing", client.upload(hours(0, 5, "a")), wait=False)
    assert words in problem(service.api.put("/v1/models/refusing/alerts/one", json=rule), 422)["detail"]
    assert client.alerts(model) == []
    assert problem(service.api.delete("/v1/models/refusing/alerts/one"), 404)["code"] == "rule_not_found"


def test_messages_are_signed_retried_and_in_order_while_other_receivers_fail(client, service, receiver):
    dataset, model = standing(client, hours(0, 50, "a") | hours(0, 40, "b"))
    receiver.statuses += [500, 307]
    for name in ("slow", "dead", "ops"):
        client.put_alert(model, name, "silent", after="PT6H", notify=name)
    client.model(model, wait=True)
    client.append(dataset, hours(49, 50, "b"))
    wait_until(lambda: len(receiver.about(model.name)) == 4)
    messages, (event,) = receiver.about(model.name), client.events(model, rule="ops")
    assert [(one.body["type"], one.status) for one in messages] == [
        *(("event.opened", status) for status in (500, 307, 200)),
        ("event.closed", 200),
    ]
    assert {one.path for one in messages} == {f"/ops?{TOKEN}"}
    assert messages[0][1:3] == messages[1][1:3] == messages[2][1:3]
    assert messages[3].id != messages[0].id
    data = event.model_dump(mode="json", exclude={"delivery"}) | {"model": model.name, "team": "default"}
    text = f"Resolved: ops in {model.name}. {event.message}"
    assert messages[3].body == {"type": "event.closed", "timestamp": data["closed_at"], "text": text, "data": data}

    wait_until(lambda: all(one.delivery.error or one.delivery.status == "delivered" for one in client.events(model)))
    assert {one.rule: (one.delivery.status, one.delivery.type, one.delivery.error) for one in client.events(model)} == {
        "ops": ("delivered", "event.closed", None),
        "slow": ("pending", "event.opened", "It did not answer within 1 s."),
        "dead": ("pending", "event.opened", "It could not be reached (ConnectError)."),
    }
    replies = "".join(service.api.get(path).text for path in ("/metrics", f"/v1/models/{model.name}/alerts"))
    assert 'pairgp_webhooks_undelivered{status="pending",webhook="dead"} 2.0' in replies
    assert "The webhook 'dead' did not take" in service.log
    assert not [one for one in (TOKEN, SECRET[6:], receiver.url) if one in service.log + replies]


def test_several_apis_check_each_version_once_and_send_each_message_once(tmp_path, postgres, broker, hooks, receiver):
    settings = {"database_url": postgres.new_database(), "broker_url": broker.url[:-1] + "7", **hooks}
    with (
        Service(tmp_path, **settings) as one,
        Service(tmp_path, **settings) as other,
        Command(tmp_path, "worker", **settings),
        pairgp.Client(one.url) as first,
        pairgp.Client(other.url) as second,
    ):
        dataset, model = standing(first, hours(0, 100), record=1)
        first.put_alert(model, "quiet", "silent", after="PT2H", notify="ops")
        for hour in range(100, 108):
            (first, second)[hour % 2].append(dataset, hours(hour, hour + 1, "a"))
            second.put_alert(model, "far", "crossing", threshold=100 + hour, horizon=1)  # It drops any check.
        assert sorted(event.output for event in events_of(second, model)) == ["b", "c", "d"]
        assert [row.origin for row in first.history(model, ["a"])] == list(HOURS[99:108])
        wait_until(lambda: all(event.delivery.status == "delivered" for event in first.events(model)))
        assert len(receiver.about(model.name)) == 3
        first.append(dataset, hours(108, 109))
        second.delete(dataset, cascade=True)
    assert "Traceback" not in one.log
    # The senders have stopped, so no second copy can still come.
    assert [message.body["type"] for message in receiver.about(model.name)].count("event.opened") == 3


@pytest.mark.parametrize(
    ("webhooks", "secret", "words"),
    [
        (f"https://hooks.example/{TOKEN}", SECRET, "NAME="),
        (f"ops=https://hooks.example/a,team=hooks.example/{TOKEN}", SECRET, "entry 2"),
        ("ops=https://hooks.example/a,ops=https://hooks.example/b", SECRET, "twice"),
        ("ops=https://hooks.example/a", "", "base64"),
        ("ops=https://hooks.example/a", TOKEN + "!", "base64"),
    ],
)
def test_bad_webhooks_are_refused_and_not_quoted(webhooks, secret, words):
    with pytest.raises(ValueError, match=words) as refusal:
        Settings(webhooks=webhooks, webhook_secret=secret)
    assert TOKEN not in str(refusal.value)

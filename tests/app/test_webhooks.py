"""What people and chat services get, and how a receiver is spared."""

import subprocess
import sys
import time
from uuid import uuid4

import numpy as np
import pytest

import pairgp
from tests.support.receiver import SECRET, Receiver
from tests.support.servers import free_port
from tests.support.service import ROOT, Service, wait_until

HIGH = {"threshold": 5, "horizon": 1}


@pytest.fixture(scope="module")
def receiver():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture(scope="module")
def service(tmp_path_factory, receiver):
    chat = receiver.url.replace("http", "json")
    hooks = [f"{name}={receiver.url}/{name}" for name in ("first", "second", "busy")]
    # The last is never reached, nor looked up: its proxy is a closed port on loopback.
    hooks += [f"chat={chat}/chat-token", "far=https://receiver.invalid/a"]
    secrets = f"whsec_c2hvcnQ= {SECRET}"
    service = Service(tmp_path_factory.mktemp("webhooks"), webhooks=",".join(hooks), webhook_secret=secrets, workers=1)
    service.environment = {name: value for name, value in service.environment.items() if "proxy" not in name.lower()}
    service.environment |= {"HTTPS_PROXY": f"socks5://127.0.0.1:{free_port()}"}
    with service:
        yield service


@pytest.fixture
def client(service):
    with pairgp.Client(service.url, trust_env=False) as client:
        yield client


def tanks(client, names):
    data = {name: (range(12), np.random.default_rng(0).normal(10, 0.1, 12)) for name in names}
    return client.put_model(uuid4().hex, client.upload(data), sources=[])


def test_a_closing_goes_where_its_opening_went_and_both_have_a_text(client, receiver, service):
    model = tanks(client, ["<!channel> @all"])
    client.put_alert(model, "full", "crossing", **HIGH, notify="first")
    wait_until(lambda: receiver.about(model.name))
    client.put_alert(model, "full", "crossing", **HIGH, notify="second")
    client.delete_alert(model, "full")
    wait_until(lambda: len(receiver.about(model.name)) == 2)
    opened, closed = receiver.about(model.name)  # The receiver knows only the second of the two secrets.
    assert (opened.path, closed.path) == ("/first", "/first")
    assert opened.body["text"].startswith(
        f"Alert: full in {model.name}. '‹!channel› ＠all' has a 100% chance of 5 or more"
    )
    assert closed.body["text"] == opened.body["text"].replace("Alert", "Resolved")
    assert "could be guessed" in service.log


def test_a_receiver_that_asks_for_a_pause_gets_one_request_for_twenty_events(client, receiver):
    model, receiver.statuses = tanks(client, map(str, range(20))), [429]
    client.put_alert(model, "full", "crossing", **HIGH, notify="busy")
    wait_until(lambda: receiver.about(model.name))
    assert len(client.events(client.model(model, wait=True))) == 20
    time.sleep(2)  # The first retry would be due by now.
    assert [message.status for message in receiver.about(model.name)] == [429]


def test_a_chat_service_gets_the_text_through_apprise(client, receiver, service):
    model = tanks(client, "a")
    client.put_alert(model, "full", "crossing", **HIGH, notify="chat")
    wait_until(lambda: [event for event in client.events(model) if event.delivery.status == "delivered"])
    (message,) = (message for message in receiver.messages if "chat" in message.path)
    assert message.body["message"].startswith(f"Alert: full in {model.name}. 'a' has")
    assert "chat-token" not in service.log


def test_a_socks_proxy_is_used_and_its_failure_shows(client):
    model = tanks(client, "a")
    client.put_alert(model, "full", "crossing", **HIGH, notify="far")
    wait_until(lambda: [event for event in client.events(model) if event.delivery.error])
    assert client.events(model)[0].delivery.error == "It could not be reached (ConnectError)."


def test_an_address_that_apprise_does_not_know_stops_the_start_unquoted(tmp_path):
    service = Service(tmp_path, webhooks="ops=nosuch://secret-token")
    command = [sys.executable, "-m", "app.cli", "serve", "--port", "0"]
    result = subprocess.run(command, cwd=ROOT, env=service.environment, capture_output=True, text=True, timeout=120)
    assert (result.returncode, "'ops'" in result.stderr, "secret-token" in result.stderr) == (1, True, False)

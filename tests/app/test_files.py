"""Each format over HTTP, a dataset's zone, and files that are read apart."""

import gzip
import json
from random import Random

import pytest
from fastapi.testclient import TestClient

import pairgp
from app.api import create_app
from app.services import Services
from pairgp.settings import Settings
from pairgp.store.migrate import migrate
from tests.support.tables import FORMATS, written
from tests.tables.test_formats import random_frame

LOCAL = b"time,a\n" + b"".join(b"2024-07-01 %02d:00,%d\n" % (hour, hour % 3) for hour in range(8))


@pytest.fixture
def client(embedded):
    with pairgp.Client(embedded.url) as client:
        yield client


@pytest.mark.parametrize("kind", FORMATS)
def test_each_format_uploads_and_appends(client, kind):
    frame = random_frame(Random(0))
    dataset = client.append(client.upload(written(kind, frame[:6])), written(kind, frame))
    counts = frame.count() + frame[:6].count()
    assert {one.name: one.count for one in dataset.outputs} == dict(counts[1:])


def test_records_may_be_sent_as_json(api):
    reply = api.post("/v1/datasets", json=[{"x": x, "a": 1} for x in range(30_000)])
    assert reply.json()["outputs"] == [{"name": "a", "count": 30_000, "keys": {}, "variable": "a", "role": "value"}]


def test_a_dataset_keeps_its_zone_for_appends_and_fits(client, api):
    dataset = client.append(client.upload(LOCAL, time_zone="Europe/Berlin"), b"time,a\n2024-07-01 08:00,9\n")
    assert dataset.time_zone == client.fit(dataset).model["time_zone"] == "Europe/Berlin"
    last = api.get(f"/v1/datasets/{dataset.id}/observations").json()[-1]
    assert (last["x"], last["y"]) == ("2024-07-01T06:00:00Z", 9)


def test_the_library_fills_in_the_files_own_clock():
    model = pairgp.fit(LOCAL, reading={"time_zone": "Europe/Berlin"})
    filled = pairgp.fill(LOCAL.replace(b"2024-07-01 03:00,0\n", b""), reading={"time_zone": "Europe/Berlin"})
    assert (model.choices["time_zone"], list(filled["time"])[3]) == ("Europe/Berlin", "2024-07-01 03:00")


@pytest.mark.parametrize(("name", "cap"), [("max_read_seconds", 0.01), ("max_read_bytes", 20_000_000)])
def test_a_file_that_takes_too_much_is_refused(tmp_path, name, cap):
    content = gzip.compress(json.dumps([{"x": x, "a": 1.5} for x in range(300_000)]).encode(), 1)
    migrate((services := Services(Settings(data_dir=tmp_path, **{name: cap}))).database)
    http = TestClient(create_app(services), "http://127.0.0.1")
    reply = http.post("/v1/datasets?dry_run=true", content=content)
    assert (reply.status_code, f"PAIRGP_{name.upper()}" in reply.json()["detail"]) == (422, True)

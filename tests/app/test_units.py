"""Attributes, lives and experiments over HTTP, which must answer as the library does."""

from uuid import uuid4

import numpy as np
import pytest

import pairgp
from tests.support.units import PUMPS, RUNS, STATIONS, pumps, runs, stations


@pytest.fixture(params=["embedded", "scaled_out"])
def client(request):
    with pairgp.Client(request.getfixturevalue(request.param).url) as client:
        yield client


def test_attributes_come_in_frames_files_and_appends(client):
    table, place = stations(8, 10), {"east": 20.0, "north": 30.0}
    local = pairgp.fit(table, **STATIONS)
    for data in (table, table.to_csv(index=False).encode()):
        fit = client.fit(dataset := client.upload(data, **STATIONS))
        assert (dataset.outputs[-1].count, dataset.outputs[-1].attributes) == (0, {"east": 40, "north": 60})
        assert client.predict(fit, "new", [3]).mean == pytest.approx(local.predict("new", [3]).mean)
        assert client.predict(fit, attributes=place, x=[3]).mean == pytest.approx(
            local.predict(attributes=place, x=[3]).mean
        )
    more = client.append(dataset, b"station,east,north,day,dust\nlater,1,2,4,\ns0,,,10,30\n")
    assert (more.outputs[-1].attributes, more.outputs[0].attributes) == (
        {"east": 1, "north": 2},
        dataset.outputs[0].attributes,
    )
    with pytest.raises(pairgp.ServiceError, match="is stored with 'east'"):
        client.append(dataset, [{"name": "new", "attributes": {"east": 41}}])


def test_a_series_that_was_stored_without_attributes_gains_them(client):
    dataset = client.upload({name: ([1, 2, 3], np.add([1, 2, 4], 10 * size)) for size, name in enumerate("abcd")})
    client.append(dataset, [{"name": name, "attributes": {"size": size}} for size, name in enumerate("abcd")])
    assert client.predict(client.fit(dataset), attributes={"size": 2.5}, x=[3]).mean[0] == pytest.approx(29, abs=2)


def test_a_rule_watches_remaining_life(client):
    table, left = pumps(6, 1)
    worn = table[table.pump == 0].assign(pump=9)
    reading = {**PUMPS, "known": "load"}
    dataset = client.upload(table.to_csv(index=False).encode(), **reading)
    model, local = client.put_model(uuid4().hex, dataset), pairgp.fit(table, **reading)
    assert client.remaining_life(model, within=9)[0].median == pytest.approx(local.remaining_life()[0].median, rel=0.02)
    assert [row.mae for row in client.life_accuracy(model)] == pytest.approx(
        [row.mae for row in local.life_accuracy()], rel=0.1
    )
    assert client.put_alert(model, "soon", "life", within=10, probability=0.8).within == 10
    assert left[6] > 15

    def events_after(rows):
        client.append(dataset, rows)
        return [(one.output, one.closed_at is None) for one in client.events(client.model(model, wait=True))]

    assert events_after(worn[:40]) == []
    assert events_after(worn[40:-3]) == [("9", True)]
    assert client.remaining_life(model)[0].keys == {"pump": "9"}
    assert events_after(worn[-3:]) == [("9", False)]
    with pytest.raises(pairgp.ServiceError, match="name its `targets`"):
        client.forecasts(model, 3)


def test_an_experiment_keeps_its_categories(client):
    local = pairgp.fit(runs(), **RUNS, exact=True)
    for data in (runs(), runs().to_csv(index=False).encode()):
        fit = client.fit(dataset := client.upload(data, **RUNS, exact=True))
        assert client.suggest(fit, "wear", goal="min", count=2) == local.suggest("wear", goal="min", count=2)
        assert client.importance(fit, "wear") == local.importance("wear")
    far = [[20, "steel"]]
    (upper,) = client.predict(fit, "wear", far).upper
    client.append(dataset, [{"name": "wear", "x": far, "y": [upper]}])
    answer = client.predict(fit, "wear", far, data="latest")
    assert (answer.x, answer.mean[0]) == (far, pytest.approx(upper, abs=0.01))
    assert client.predict(fit, "wear", far).mean[0] < upper - 0.05


def test_rows_are_csv_too_and_text_is_not_appended_to_numbers(api):
    body = {"outputs": [{"name": "wear", "x": runs()[RUNS["inputs"]].to_numpy().tolist(), "y": list(runs().wear)}]}
    with pairgp.Client(str(api.base_url)) as client:
        fit = client.fit(dataset := api.post("/v1/datasets", json=body).json()["id"])
        numbers = client.upload({"y": ([[1, 2], [3, 4]], [1, 2])})
        with pytest.raises(pairgp.ServiceError, match="'a' is text"):
            client.append(numbers, {"y": ([[1, "a"]], [1])})
    lines = api.post(f"/v1/fits/{fit.id}/suggestions?format=csv", json={"target": "wear", "goal": "min"}).text.split()
    assert (lines[0], lines[1].split(",")[1]) == ("x1,x2,mean,lower,upper,gain", "steel")
    assert [0, "nylon"] in [row["x"] for row in api.get(f"/v1/datasets/{dataset}/observations").json()]
    assert api.get(f"/v1/fits/{fit.id}/remaining-life").status_code == 422

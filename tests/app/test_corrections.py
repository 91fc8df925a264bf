"""Readings that are corrected, withdrawn or appended wrong, on SQLite and on PostgreSQL."""

import numpy as np
import pytest

import pairgp
from tests.support.service import problem

X = np.arange(40.0)
Y = 20 + np.sin(X / 5) + np.random.default_rng(0).normal(0, 0.05, 40)


@pytest.fixture(params=["embedded", "scaled_out"])
def service(request):
    return request.getfixturevalue(request.param)


def test_a_finished_fit_keeps_its_answers_and_a_refit_sees_the_change(service):
    with pairgp.Client(service.url) as client:
        dataset = client.upload({"new": (X, Y), "other": (X, np.cos(X**2))})
        fit = client.fit(dataset, targets=["new"])
        before = client.predict(fit, "new", [35]).mean
        assert client.replace(dataset, {"new": (X[20:], Y[20:] + 5)}).outputs[0].count == 40
        assert client.predict(fit, "new", [35]).mean == before
        assert client.predict(client.refit(fit), "new", [35]).mean == pytest.approx(before + 5, abs=0.2)

        client.replace(dataset, {"new": ([1, 2, 50], [None, 7, 8]), "born": ([1, 2], [3, None])})
        client.append(dataset, {"new": ([2], [9])})
        changed = client.withdraw(dataset, "new", start=4, end=39)
        assert (changed.version, [one.count for one in changed.outputs]) == (5, [5, 40, 1])
    rows = service.api.read(f"/v1/datasets/{dataset.id}/observations", output="new")
    assert [(row["x"], row["y"]) for row in rows] == [(0, Y[0]), (2, 7), (2, 9), (3, Y[3]), (50, 8)]


def test_an_appended_glitch_is_set_aside(embedded):
    with pairgp.Client(embedded.url) as client:
        dataset = client.upload({"new": (X, Y)})
        fit = client.fit(dataset)
        client.append(dataset, {"new": ([40], [-9999])})
        latest = client.predict(fit, "new", [41], data="latest")
        assert latest.mean == pytest.approx(client.predict(fit, "new", [41]).mean)
        assert [one.code for one in latest.warnings] == ["outliers_set_aside"]
        assert [(one.kind, one.start) for one in client.episodes(fit, data="latest")] == [("spike", 40)]
    text = embedded.api.get(f"/v1/fits/{fit.id}/episodes", params={"format": "csv", "data": "latest"}).text
    assert text.splitlines()[0] == "output,from,to,kind,size"


@pytest.mark.parametrize(("query", "status"), [({}, 422), ({"from": 3, "to": 2}, 422), ({"from": "soon"}, 422)])
def test_a_wrong_range_withdraws_nothing(api, query, status):
    dataset = api.upload([{"name": "new", "x": X.tolist(), "y": Y.tolist()}])
    problem(api.delete(f"/v1/datasets/{dataset}/observations", params={"output": "new", **query}), status)
    assert api.read(f"/v1/datasets/{dataset}")["version"] == 1

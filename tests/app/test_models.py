"""Standing models, in both runtimes."""

import numpy as np
import pytest

import pairgp
from tests.support.by_hand import by_hand
from tests.support.service import output, problem, wait_until

X = np.arange(140)
Y = np.random.default_rng(0).normal(10, 0.1, 140)


@pytest.mark.parametrize("runtime", ["embedded", "scaled_out"])
def test_a_model_follows_its_data_and_refits_only_for_a_reason(request, runtime):
    with pairgp.Client(request.getfixturevalue(runtime).url) as client:
        dataset = client.upload({"t": (X[:60], Y[:60])})
        first = client.put_model("tank.1", dataset)
        client.append(dataset, {"t": (X[60:67], Y[60:67])})
        assert client.predict(first, "t", horizon=1).x == [67]
        assert client.forecasts(first, 1, data="fitted")[0].x == 60

        for rows, shift in ((slice(67, 80), 0), (slice(80, 88), 5), (slice(88, 140), 5)):  # Grown, missed, grown.
            before = client.model("tank.1").fit_id
            client.append(dataset, {"t": (X[rows], Y[rows] + shift)})
            wait_until(lambda before=before: client.model("tank.1").fit_id != before)
        assert client.total(first, "t", horizon=2).mean == pytest.approx(30, abs=0.3)
        assert first.fit_id not in (kept := [fit.id for fit in client.fits(dataset)])
        assert len(kept) == 3
        assert "tank.1" in [one.name for one in client.models()]
        client.delete(first)
        assert client.fits(dataset) == []


def test_a_model_says_why_it_has_no_fit_and_goes_with_its_dataset(api):
    dataset = api.upload([{"name": "t", "x": [0, 1, 2], "y": [1, -1, 2]}])
    api.call("PUT", "/v1/models/broken", json={"dataset_id": dataset, "model": {"transform": "log"}})
    assert api.read("/v1/models/broken", wait=30)["error"]["code"] == "plan_failed"
    assert "above zero" in problem(api.get("/v1/models/broken/forecasts?horizon=1"), 409)["detail"]
    api.delete(f"/v1/datasets/{dataset}?cascade=true")
    problem(api.get("/v1/models/broken"), 404)


def test_a_few_readings_like_the_others_start_no_refit(empty_database_url):
    with by_hand(empty_database_url) as service:
        dataset = service.api.upload([output("t", X[:60], Y[:60])])
        service.api.call("PUT", "/v1/models/tank", json={"dataset_id": dataset})
        assert len(service.settle()) == 1
        for rows, refits in ((slice(60, 67), 0), (slice(67, 80), 1)):
            appended = {"outputs": [output("t", X[rows], Y[rows])]}
            service.api.call("POST", f"/v1/datasets/{dataset}/observations", json=appended)
            assert len(service.settle()) == refits


def test_a_fit_that_failed_is_not_tried_again_until_the_data_changes(empty_database_url):
    with by_hand(empty_database_url) as service:
        api = service.api
        dataset = api.upload([{"name": "t", "x": [0, 1, 2], "y": [1, -1, 2]}])
        first = api.call("PUT", "/v1/models/stuck", json={"dataset_id": dataset, "model": {"transform": "log"}})
        # Nobody asks for the model, so it is the keeper that finds the failure, and deletes that fit.
        assert service.settle() == [first["pending_fit_id"]]
        assert service.settle() == []
        assert api.read("/v1/fits", dataset_id=dataset)["items"] == []
        assert api.read("/v1/models/stuck")["error"]["code"] == "plan_failed"

        mended = {"outputs": [{"name": "t", "x": [1], "y": [1.5]}]}
        api.call("POST", f"/v1/datasets/{dataset}/observations?mode=replace", json=mended)
        (second,) = service.settle()
        model = api.read("/v1/models/stuck")
        assert (model["fit_id"], model["error"]) == (second, None)


def test_one_call_forecasts_several_targets(api):
    outputs = [{"name": name, "x": X[:9].tolist(), "y": Y[:9].tolist()} for name in "ab"]
    rows = api.call("POST", "/v1/forecasts", json={"outputs": outputs, "targets": ["a", "b"], "horizon": 2})
    assert [(row["output"], row["x"]) for row in rows] == [("a", 9), ("a", 10), ("b", 9), ("b", 10)]


def test_a_model_drops_the_fleet_at_a_first_strange_reading_and_a_series_with_none_left(embedded):
    with pairgp.Client(embedded.url) as client:
        dataset = client.upload({"a": (X[:60], 900 * Y[:60]), "b": (X[:60], 900 * Y[60:120]), "new": ([], [])})
        model = client.put_model("strangers", dataset)

        def after(change):
            before = client.model("strangers").fit_id
            change()
            wait_until(lambda: client.model("strangers").fit_id != before)
            return {row.output: row.mean for row in client.forecasts(model, 1)}

        assert client.predict(model, "new", [60]).mean[0] == pytest.approx(9000, rel=0.05)
        assert after(lambda: client.append(dataset, {"new": ([59], [5.0])}))["new"] == pytest.approx(5, rel=0.05)
        assert after(lambda: client.withdraw(dataset, "new", start=0, end=60)).keys() == {"a", "b"}
        assert "withdrawn_target" in {one.code for one in client.fits(dataset)[0].warnings}
        assert after(lambda: client.append(dataset, {"new": ([59], [7.0])}))["new"] == pytest.approx(7, rel=0.05)
        client.delete(model)

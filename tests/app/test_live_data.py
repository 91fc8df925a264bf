"""Appended points: predictions from the latest version, and refits."""

import numpy as np
import pytest

from tests.support.service import output, problem, waves

X = [6.0, 7.0]


def append(api, fit, *outputs):
    reply = api.post(f"/v1/datasets/{fit['dataset_id']}/observations", json={"outputs": list(outputs)})
    assert reply.is_success, reply.text


def refit(api, parent, **fields):
    fit = api.ended(api.call("POST", "/v1/fits", 202, json={"parent_fit_id": parent["id"], **fields})["id"])
    assert fit["status"] == "succeeded", fit
    return fit


def parameters(api, fit):
    pairs = api.read(f"/v1/fits/{fit['id']}/pairs")["items"]
    return {(pair["target"], pair["source"]): pair["parameters"] for pair in pairs}


def test_latest_data_moves_the_forecast_and_the_fit_keeps_its_answer(api):
    fit = api.fit(waves(), model={})
    before = api.predict(fit, X)
    append(api, fit, output("new", [6.0] * 4, [np.sin(6) + 0.3] * 4), output("extra", [0, 1], [1, 2]))
    latest = api.predict(fit, X, data="latest")
    assert api.predict(fit, X) == before
    assert latest["mean"][0] > before["mean"][0] + 0.03
    append(api, fit, output("new", np.linspace(5, 9, 40), np.sin(np.linspace(5, 9, 40))))
    assert "stale_parameters" in [warning["code"] for warning in api.predict(fit, X, data="latest")["warnings"]]


@pytest.mark.parametrize("model", [{}, {"preset": "paper"}])
def test_a_refit_keeps_unchanged_pairs_and_agrees_with_a_fresh_fit(either_api, model):
    api = either_api
    parent = api.fit(waves(), targets=None, model=model)
    append(api, parent, output("old2", [10.2, 10.4], 2 * np.sin([10.2, 10.4])), output("born", X, np.sin(X)))
    child = refit(api, parent)
    old, new = parameters(api, parent), parameters(api, child)
    assert {pair for pair in old if old[pair] != new[pair]} == {pair for pair in old if "old2" in pair}
    assert (child["dataset_version"], child["model"]) == (2, parent["model"])
    assert child["progress"] == {"done": 10, "total": 10}
    api.call("DELETE", f"/v1/fits/{parent['id']}", 204)
    fresh = api.ended(api.call("POST", "/v1/fits", 202, json={"dataset_id": child["dataset_id"], "model": model})["id"])
    for target in ("new", "old2"):
        np.testing.assert_allclose(
            api.predict(child, X, target)["mean"], api.predict(fresh, X, target)["mean"], atol=0.1
        )


def test_a_refit_of_unchanged_data_gives_the_same_answers_and_may_narrow_the_sources(api):
    parent = api.fit(waves(), model={})
    assert api.predict(refit(api, parent, model={"kernel": "auto"}), X) == api.predict(parent, X)
    assert list(parameters(api, refit(api, parent, sources=["old1"]))) == [("new", "old1")]


def test_a_unit_that_had_no_points_is_scaled_anew(api):
    parent = api.fit([output("new", [], []), *waves()[1:]], model={})
    x = np.linspace(0, 5, 20)
    append(api, parent, output("new", x, 500 + 100 * np.sin(x)))
    np.testing.assert_allclose(api.predict(refit(api, parent), X)["mean"], 500 + 100 * np.sin(X), atol=20)


def test_a_refit_cannot_change_the_options_or_the_dataset(api):
    parent = api.fit(waves(1))
    for fields, cause in [
        ({"model": {"kernel": "matern12"}}, "model.kernel"),
        ({"dataset_id": "x"}, "another dataset"),
    ]:
        assert cause in problem(api.post("/v1/fits", json={"parent_fit_id": parent["id"], **fields}), 422)["detail"]
    problem(api.post("/v1/fits", json={"parent_fit_id": "nothing"}), 404)

"""Undoing a bad load or a bad fit, and writes that do not overwrite another's."""

from uuid import uuid4

import numpy as np
import pytest

import pairgp
from app.models.succession import FITS_KEPT
from tests.support.service import QUICK_PAPER, output, problem

Y = np.random.default_rng(0).normal(50, 1, (2, 80))


def days(start, end, factor=1):
    return {name: (range(start, end), factor * y[start:end]) for name, y in zip("ab", Y, strict=True)}


@pytest.fixture(params=["embedded", "scaled_out"])
def client(request):
    with pairgp.Client(request.getfixturevalue(request.param).url) as client:
        yield client


def readings(client, dataset, **query):
    return {(row.output, row.x): row.y for row in client.observations(dataset, **query)}


def test_any_changes_give_the_versions_that_a_dictionary_would(client):
    rng, state = np.random.default_rng(0), {("a", 0.0): 1.0, ("b", 0.0): 2.0}
    dataset = client.upload({"a": ([0], [1]), "b": ([0], [2])})
    states, names, counted = [state], [{"a", "b"}], [(2, 0, 0)]
    for _ in range(40):
        kind, present, state = rng.choice(["replace", "mirror", "remove", "revert"]), set(names[-1]), dict(state)
        if kind == "revert":
            version = int(rng.integers(len(states)))
            reply, state, present = client.revert(dataset, version + 1), states[version], names[version]
        elif kind == "remove" and len(present) > 1:
            present.remove(name := str(rng.choice(sorted(present))))
            reply, state = client.remove_outputs(dataset, name), {key: y for key, y in state.items() if key[0] != name}
        else:
            given = {(str(rng.choice(list("abc"))), float(rng.integers(8))): float(rng.integers(3)) for _ in range(5)}
            body = {
                name: tuple(zip(*((x, y) for (own, x), y in given.items() if own == name), strict=True))
                for name, _ in given
            }
            low, high = min(x for _, x in given), max(x for _, x in given)
            state = {key: y for key, y in state.items() if kind != "mirror" or not low <= key[1] <= high} | given
            send = client.mirror if kind == "mirror" else client.replace
            trial, reply, present = send(dataset, body, dry_run=True), send(dataset, body), present | set(body)
            assert trial == reply
        last = states[-1]
        counted.append(
            (len(state.keys() - last), sum(last.get(key, y) != y for key, y in state.items()), len(last.keys() - state))
        )
        assert (reply.added, reply.changed, reply.withdrawn) == counted[-1]
        assert (set(reply.new_outputs), set(reply.meanings)) == (present - names[-1], present)
        assert sum(one.count for one in reply.outputs) == len(state)
        states.append(state)
        names.append(present)
    assert [readings(client, dataset, version=number + 1) for number in range(len(states))] == states
    assert [(one.added, one.changed, one.withdrawn) for one in client.versions(dataset)] == counted[::-1]
    assert readings(client, dataset, start=2, end=4) == {key: y for key, y in state.items() if 2 <= key[1] <= 4}


def test_a_revert_takes_back_meanings_and_empty_rows_too(api):
    path = (
        f"/v1/datasets/{api.upload([output('a', range(8), Y[0, :8]), output('p', range(8), Y[1, :8], role='known')])}"
    )
    before = api.read(path)["outputs"]
    api.call("DELETE", f"{path}/outputs?output=p")
    wrong = [output("a", [9], [None], attributes={"size": 3}), output("p", [1], [1])]
    assert api.call("POST", f"{path}/observations", json={"outputs": wrong})["outputs"][1]["role"] == "value"
    assert api.call("POST", f"{path}/revert", json={"version": 1})["outputs"] == before == api.read(path)["outputs"]
    fit = api.ended(api.call("POST", "/v1/fits", 202, json={"dataset_id": path[-32:]})["id"])
    assert [row["x"] for row in api.read(f"/v1/fits/{fit['id']}/filled")] == list(range(8))
    assert "versions 1 to 4" in problem(api.post(f"{path}/revert", json={"version": 5}), 422)["detail"]
    assert "every series" in problem(api.delete(f"{path}/outputs?output=a&output=p"), 422)["detail"]
    page = api.read(f"{path}/versions", limit=3)
    assert [one["version"] for one in api.read(f"{path}/versions", cursor=page["next_cursor"])["items"]] == [1]


def test_a_mirror_of_sales_puts_a_zero_where_a_row_has_gone(api):
    dataset = api.call(
        "POST", "/v1/datasets?absent=zero", 201, json={"outputs": [output("a", [0, 1, 3, 4], [1, 2, 3, 4])]}
    )
    path = f"/v1/datasets/{dataset['id']}/observations"
    assert api.call("POST", f"{path}?mode=mirror", json={"outputs": [output("a", [1, 4], [2, 4])]})["changed"] == 1
    assert [row["y"] for row in api.read(path)] == [1, 2, 0, 0, 4]


def test_a_model_follows_a_revert_at_once(client):
    model = client.put_model(uuid4().hex, dataset := client.upload(days(0, 40)), record=1)
    before = client.predict(model, "a", horizon=1)
    client.append(dataset, days(40, 60, factor=100))
    assert client.model(model, wait=True).fit_id != model.fit_id
    assert client.predict(model, "a", horizon=1).median[0] > 1000
    client.revert(dataset, 1)
    after = client.predict(model, "a", horizon=1)
    assert (after.upper, after.dataset_version) == (pytest.approx(before.upper), 3)
    assert client.wait(client.model(model, wait=True).fit_id).dataset_version == 3


def test_a_removed_series_leaves_a_model_and_stays_in_a_finished_fit(client):
    model = client.put_model(uuid4().hex, dataset := client.upload(days(0, 30)), record=1)
    before = client.forecasts(fit := client.fit(dataset), 2)
    client.remove_outputs(dataset, "b")
    assert {row.output for row in client.forecasts(model, 2)} == {"a"}
    assert client.wait(client.model(model, wait=True).fit_id).targets == ["a"]
    assert (client.forecasts(fit, 2), client.refit(fit).targets) == (before, ["a"])


def test_a_pinned_fit_answers_and_is_kept_until_it_is_left_out(client):
    name, dataset = uuid4().hex, client.upload(days(0, 30))
    good = client.put_model(name, dataset, model={"seasons": []}, record=1).fit_id
    bad = {"model": QUICK_PAPER, "record": 1, "refit_every": 1}
    client.put_model(name, dataset, **bad)
    model = client.put_model(name, dataset, **bad, pinned_fit=good, wait=False)
    assert (model.fit_id, model.pending_fit_id, model.model) == (good, None, {"seasons": []})
    for day in range(30, 31 + FITS_KEPT):
        client.append(dataset, days(day, day + 1))
        assert client.model(name, wait=True).fit_id == client.forecasts(model, 1).fit_id == good
    assert {row.fit_id for row in client.history(model)} == {good}
    fits = client.model_fits(model)
    assert (len(fits), fits[-1].id) == (FITS_KEPT + 1, good)
    with pytest.raises(pairgp.ServiceError, match="has pinned"):
        client.delete(fits[-1])
    with pytest.raises(pairgp.ServiceError, match="another dataset"):
        client.put_model(name, client.upload(days(0, 30)), pinned_fit=good)
    model = client.put_model(name, dataset, **bad)
    assert (model.fit_id, model.pinned_fit_id, model.model) == (fits[0].id, None, QUICK_PAPER)


def test_going_back_to_a_fit_goes_back_to_its_options(client):
    first = client.put_model(name := uuid4().hex, dataset := client.upload(days(0, 30)), targets=["a"])
    client.put_model(name, dataset, model=QUICK_PAPER)
    client.delete(client.model_fits(name)[0])
    model = client.model(name)
    assert (model.fit_id, model.targets, model.model) == (first.fit_id, ["a"], {})
    client.append(dataset, days(30, 60))
    assert client.wait(client.model(name, wait=True).fit_id).model["preset"] == "auto"


def test_a_write_with_a_condition_overwrites_nothing_unseen(client):
    def refused(change, *arguments, **options):
        with pytest.raises(pairgp.ServiceError) as error:
            change(*arguments, **options)
        return error.value.status

    name, dataset = uuid4().hex, client.upload(days(0, 30))
    assert refused(client.put_model, name, dataset, if_match="*") == 412
    first = client.put_model(name, dataset, create_only=True)
    assert refused(client.put_model, name, dataset, create_only=True) == 412
    second = client.put_model(name, dataset, record=1, if_match=first.etag)
    assert refused(client.put_model, name, dataset, if_match=first.etag) == 412
    assert refused(client.delete, first, if_match=first.etag) == 412
    rule = client.put_alert(name, "r", "silent", after=3, create_only=True)
    assert refused(client.put_alert, name, "r", "episode", create_only=True) == 412
    changed = client.put_alert(name, "r", "episode", if_match=rule.etag)
    assert (refused(client.delete_alert, name, "r", if_match=rule.etag), client.alerts(name)) == (412, [changed])
    client.delete_alert(name, "r", if_match=changed.etag)
    client.delete(second, if_match=f"W/{second.etag}")


def test_every_answer_names_its_fit_and_its_data(api):
    dataset = api.upload([output("a", range(30), Y[0, :30])])
    model = f"/v1/models/{uuid4().hex}"
    api.call("PUT", model, json={"dataset_id": dataset, "record": {"horizon": 1}})
    fit_id = api.read(model, wait=60)["fit_id"]
    api.call("POST", f"/v1/datasets/{dataset}/observations", json={"outputs": [output("a", [30], [50])]})
    got = ["forecasts?horizon=1", "filled?layout=original", "anomalies?target=a", "episodes", "importance?target=a"]
    for path, version in ((f"/v1/fits/{fit_id}", "1"), (model, "2")):
        replies = [api.get(f"{path}/{question}") for question in got]
        replies += [
            api.post(f"{path}/{name}", json={"target": "a", "horizon": 1}) for name in ("predictions", "totals")
        ]
        assert {(reply.headers["pairgp-fit"], reply.headers["pairgp-dataset-version"]) for reply in replies} == {
            (fit_id, version)
        }
    assert {
        api.get(f"{model}/{name}").headers["pairgp-fit"] for name in ("pairs", "graph", "validation", "history")
    } == {fit_id}


def test_a_parameter_that_is_ignored_gets_a_warning_header(api):
    model = f"/v1/models/{uuid4().hex}"
    api.call(
        "PUT", model, json={"dataset_id": api.upload([output("a", range(30), Y[0, :30])]), "record": {"horizon": 1}}
    )
    api.read(model, wait=60)
    for path in ("/v1/fits?limit=1", f"{model}/pairs?target=a", f"{model}/history?from=1", f"{model}?wait=0"):
        assert "pairgp-unknown-parameters" not in api.get(path).headers
        headers = api.get(f"{path}&model=x&a%0Ab=").headers
        assert (headers["pairgp-warnings"], headers["pairgp-unknown-parameters"]) == (
            "unknown_parameter",
            "model, a%0Ab",
        )
    problem(api.get(f"{model}/forecasts?horizon=1&model=x"), 422)

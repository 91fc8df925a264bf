from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.support.service import output, problem, waves

SLOW_FIT = {"outputs": waves(sources=80, points=60), "targets": None, "model": {"preset": "paper"}}


def test_only_the_dataset_is_required(api):
    reply = api.post("/v1/fits", json={"dataset_id": api.upload(waves(sources=2))})
    assert (reply.status_code, reply.json()["status"]) == (202, "queued")
    fit = api.ended(reply.json()["id"])
    assert api.read(reply.headers["location"]) == fit
    assert (fit["status"], fit["progress"], fit["error"]) == ("succeeded", {"done": 3, "total": 3}, None)
    assert fit["model"]["kernel"]
    assert api.read("/v1/fits", dataset_id=fit["dataset_id"]) == {"items": [fit], "next_cursor": None}


def test_the_paper_links_the_pairs_that_keep_a_shared_scale(api):
    noise = output("noise", np.arange(25) / 2.5, np.random.default_rng(1).normal(size=25))
    model = {"preset": "paper", "penalty": {"kind": "l1", "strength": 5}}
    pairs = api.read(f"/v1/fits/{api.fit([*waves(sources=2), noise], model=model)['id']}/pairs")["items"]
    assert [pair["linked"] for pair in pairs] == [pair["shared_scale"] > 0 for pair in pairs]
    assert {pair["linked"] for pair in pairs} == {True, False}


def test_pairs_page_across_targets_and_the_graph_has_each_link_once(either_api):
    noise = output("noise", np.arange(25) / 2.5, np.random.default_rng(1).normal(size=25))
    path = f"/v1/fits/{either_api.fit([*waves(sources=2), noise], targets=None)['id']}"
    pairs = either_api.read(f"{path}/pairs")["items"]
    assert len(pairs) == 4 * 3
    assert all(pair["linked"] == ("noise" not in (pair["source"], pair["target"])) for pair in pairs)
    assert either_api.read(f"{path}/pairs", target="old0")["items"] == [p for p in pairs if p["target"] == "old0"]

    for limit in (2, 3):
        paged, cursor = [], ""
        while cursor is not None:
            page = either_api.read(f"{path}/pairs", limit=limit, cursor=cursor)
            assert len(page["items"]) == limit
            paged, cursor = paged + page["items"], page["next_cursor"]
        assert paged == pairs
    assert problem(either_api.get(f"{path}/pairs?cursor=9-0"), 422)["code"] == "bad_cursor"

    graph = either_api.read(f"{path}/graph")
    edges = [frozenset((edge["source"], edge["target"])) for edge in graph["edges"]]
    assert [node["name"] for node in graph["nodes"]] == ["new", "old0", "old1", "noise"]
    assert len(edges) == len(set(edges)) >= 3
    assert set(edges) == {frozenset((pair["source"], pair["target"])) for pair in pairs if pair["linked"]}


def test_cancelling_ends_a_fit_and_its_waiters_and_a_small_fit_does_not_queue_behind_it(either_api):
    path = f"/v1/fits/{either_api.start_fit(**SLOW_FIT)}"
    question = {"target": "new", "x": [1]}
    with ThreadPoolExecutor(1) as thread:
        waiter = thread.submit(either_api.read, path, wait=60)
        small = either_api.fit(waves())
        assert either_api.read(path, wait=0.01)["status"] == "running"
        assert problem(either_api.post(f"{path}/predictions", json=question), 409)["code"] == "fit_not_finished"
        cancelled = either_api.call("POST", f"{path}/cancel")
        assert cancelled["status"] == "cancelled"
        assert waiter.result() == cancelled

    assert "cancelled" in problem(either_api.post(f"{path}/predictions", json=question), 409)["detail"]
    assert either_api.call("POST", f"/v1/fits/{small['id']}/cancel") == small
    assert either_api.read(path) == cancelled


def test_a_fit_can_be_deleted_while_it_runs(either_api):
    path = f"/v1/fits/{either_api.start_fit(**SLOW_FIT)}"
    either_api.read(path, wait=0.1)
    either_api.call("DELETE", path, 204)
    problem(either_api.get(path), 404)
    assert either_api.fit(waves())["progress"] == {"done": 3, "total": 3}


@pytest.mark.parametrize(
    ("fields", "status", "cause"),
    [
        ({"dataset_id": "missing"}, 404, "missing"),
        ({"targets": ["nwe"]}, 422, "'new'"),
        ({"sources": ["old9"]}, 422, "'old9'"),
        ({"targets": []}, 422, "targets"),
        ({"target": "new"}, 422, "target: Unknown field"),
        ({"model": {"kernel": "cosine"}}, 422, "matern32"),
        ({"model": {"penalty": {"strength": True}}}, 422, "model.penalty.strength"),
        ({"model": {"penalty": {"strength": -1}}}, 422, "model.penalty.strength"),
    ],
)
def test_a_bad_fit_is_refused_with_its_cause_and_stores_nothing(api, fields, status, cause):
    dataset_id = api.upload(waves(sources=1))
    assert cause in problem(api.post("/v1/fits", json={"dataset_id": dataset_id, **fields}), status)["detail"]
    assert api.read("/v1/fits", dataset_id=dataset_id)["items"] == []

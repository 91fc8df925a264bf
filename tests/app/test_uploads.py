"""Files and appended points, over HTTP."""

from concurrent.futures import ThreadPoolExecutor
from unittest.mock import ANY

import pytest

from tests.support.service import output, problem
from tests.support.tables import workbook

CSV = "Date;Süd;Nord\n30.01.2024;1,5;-200\n31.01.2024;2,5;7\n".encode("cp1252")


def counts(dataset):
    return {one["name"]: one["count"] for one in dataset["outputs"]}


def rows(api, path):
    return [(row["output"], row["x"], row["y"]) for row in api.read(f"{path}/observations")]


@pytest.mark.parametrize(
    ("body", "name"),
    [
        ({"content": CSV}, None),
        ({"content": CSV, "headers": {"Content-Type": "application/x-www-form-urlencoded"}}, None),
        ({"files": {"file": ("wells.csv", CSV)}}, "wells.csv"),
    ],
    ids=["raw", "as curl sends it", "multipart"],
)
def test_a_file_becomes_a_dataset(api, body, name):
    dataset = api.call("POST", "/v1/datasets?missing=-200&missing=7.0", 201, **body)
    assert (dataset["name"], dataset["input"]) == (name, {"names": ["Date"], "kind": "datetime"})
    assert dataset.pop("reading")["encoding"] == "cp1252"
    path = f"/v1/datasets/{dataset['id']}"
    assert api.read(path) == dataset
    assert rows(api, path) == [("Süd", "2024-01-30T00:00:00Z", 1.5), ("Süd", "2024-01-31T00:00:00Z", 2.5)]


def test_a_dry_run_previews_and_stores_nothing(api):
    before = api.read("/v1/datasets", limit=1)
    file = ("book.xlsx", workbook(data=[["x", "a"], [0, 1]]))
    preview = api.call("POST", "/v1/datasets?dry_run=true&name=wells", files={"file": file})
    assert (preview["name"], counts(preview)) == ("wells", {"a": 1})
    assert preview["reading"]["preview"] == [{"row": 2, "cells": ["0", "1"]}]
    assert api.read("/v1/datasets", limit=1) == before


@pytest.mark.parametrize(
    ("query", "body", "status", "cause"),
    [
        ("", {"content": "d,a\n01/02/2024,1\n"}, 422, "date_order to one of 'dmy', 'mdy'"),
        ("", {"content": ""}, 422, "empty"),
        ("colour=red", {"content": CSV}, 422, "colour"),
        ("layout=tall", {"content": CSV}, 422, "'wide', 'long', 'transposed' or 'grid'"),
        ("name=%00", {"content": CSV}, 422, "name"),
        ("missing=0", {"json": {"outputs": [output("a", [0], [0])]}}, 422, "for files"),
        ("", {"files": {"upload": CSV}}, 422, "named 'file'"),
        ("", {"files": {"file": CSV}, "data": {"layout": "wide"}}, 422, "query string"),
        ("", {"content": CSV, "headers": {"Content-Type": "multipart/form-data"}}, 400, "multipart"),
        ("", {"content": CSV, "headers": {"Content-Type": "multipart/form-data; boundary=b"}}, 400, "multipart"),
    ],
)
def test_a_bad_upload_is_refused_with_its_cause(api, query, body, status, cause):
    assert cause in problem(api.post(f"/v1/datasets?{query}", **body), status)["detail"]


def test_appends_add_points_and_outputs(either_api):
    path = f"/v1/datasets/{either_api.upload([output('a', [1], [10]), output('b', [], [])])}"
    added = [output("c", [], []), output("b", [3], [30], noise_sd=[0.1]), output("a", [0], [None])]
    second = either_api.call("POST", f"{path}/observations", json={"outputs": added})
    assert (second["version"], counts(second)) == (2, {"a": 1, "b": 1, "c": 0})
    preview = either_api.call("POST", f"{path}/observations?dry_run=true", content="x,A,d\n2,20,5\n")
    assert either_api.read(path) | {"added": 1, "changed": 0, "withdrawn": 0, "new_outputs": ["c"]} == second
    third = either_api.call("POST", f"{path}/observations", content="x,A,d\n2,20,5\n")
    assert third == preview
    assert (third["version"], counts(third)) == (3, {"a": 2, "b": 1, "c": 0, "d": 1})
    assert rows(either_api, path) == [("a", 1, 10), ("a", 2, 20), ("d", 2, 5), ("b", 3, 30)]


@pytest.mark.parametrize("query", ["", "input=north&input=east"])
def test_an_appended_file_follows_the_datasets_inputs(api, query):
    path = api.post("/v1/datasets?input=east&input=north", content="east,north,a\n1,2,3\n").headers["location"]
    api.call("POST", f"{path}/observations?{query}", content="north,east,a\n5,4,6\n")
    assert rows(api, path) == [("a", [1, 2], 3), ("a", [4, 5], 6)]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"json": {"outputs": [output("a", [1], [1]), output("b", ["2024-01-01"], [1])]}}, "a finite number"),
        ({"json": {"outputs": [output("a", [[1, 2]], [1])]}}, "a finite number"),
        ({"content": CSV}, "the file gives times"),
        ({"json": {"outputs": [output(f"b{index}", [], []) for index in range(10_000)]}}, "10,001 outputs"),
    ],
)
def test_a_refused_append_changes_nothing(api, body, cause):
    path = f"/v1/datasets/{api.upload([output('a', [0], [1])])}"
    before = api.read(path)
    assert cause in problem(api.post(f"{path}/observations", **body), 422)["detail"]
    assert (api.read(path), rows(api, path)) == (before, [("a", 0, 1)])
    problem(api.post(f"/v1/datasets/{'0' * 32}/observations", **body), 404)


def test_concurrent_appends_each_get_a_version_and_lose_nothing(either_api):
    path = f"/v1/datasets/{either_api.upload([output('a', [-1], [0])])}"

    def append(index):
        added = [output("a", [index], [1]), output("shared", [index], [2]), output(f"own{index}", [index], [3])]
        return either_api.call("POST", f"{path}/observations", json={"outputs": added})

    with ThreadPoolExecutor(8) as pool:
        replies = sorted(pool.map(append, range(24)), key=lambda reply: reply["version"])
    assert [(reply["version"], counts(reply)["a"]) for reply in replies] == [(n, n) for n in range(2, 26)]
    assert either_api.read(path) | {"added": 3, "changed": 0, "withdrawn": 0, "new_outputs": [ANY]} == replies[-1]
    assert [row["x"] for row in either_api.read(f"{path}/observations", output="shared")] == list(range(24))

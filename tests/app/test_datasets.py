import json

import pytest

from tests.support.service import output, problem, waves

JSON = {"Content-Type": "application/json"}


def test_a_dataset_reads_back_as_it_was_stored(either_api):
    outputs = [
        output("b é", [2, 0, 1], [0.5, 0.1, None], noise_sd=[0.1, 0, None]),
        output("a", [1], [7]),
        output("new unit", [], []),
        output("silent", [1], [None]),
    ]
    reply = either_api.post("/v1/datasets", json={"name": "pumps", "outputs": outputs})
    dataset, path = reply.json(), reply.headers["location"]

    assert reply.status_code == 201
    assert either_api.read(path) == dataset
    assert (dataset["name"], dataset["version"]) == ("pumps", 1)
    assert dataset["created_at"].endswith("Z")
    assert dataset["input"] == {"names": ["x"], "kind": "number"}
    assert [one["count"] for one in dataset["outputs"]] == [2, 1, 0, 0]
    assert [warning["code"] for warning in dataset["warnings"]] == ["all_values_missing"]
    rows = either_api.read(f"{path}/observations")
    assert [(row["output"], row["x"], row["y"]) for row in rows] == [("b é", 0, 0.1), ("a", 1, 7), ("b é", 2, 0.5)]
    assert either_api.read(f"{path}/observations", output="a") == [{"output": "a", "x": 1, "y": 7}]
    assert either_api.read(f"{path}/observations", output="new unit") == []
    assert problem(either_api.get(f"{path}/observations?output=%00"), 422)["code"] == "unknown_output"


def test_times_come_back_in_utc(api):
    times = ["1969-12-31", "2024-05-31T12:00:00.123456+02:00", "2024-06-01 08:30"]
    dataset_id = api.upload([output("a", times, [1, 2, 3]), output("b", [], [])])
    path = f"/v1/datasets/{dataset_id}/observations"
    assert [row["x"] for row in api.read(path)] == [
        "1969-12-31T00:00:00Z",
        "2024-05-31T10:00:00.123456Z",
        "2024-06-01T08:30:00Z",
    ]
    assert api.read(path, output="b") == []


def test_datasets_page_newest_first(either_api):
    ids = [either_api.upload([output("a", [0], [1])]) for _ in range(3)]
    first = either_api.read("/v1/datasets", limit=2)
    second = either_api.read("/v1/datasets", limit=1, cursor=first["next_cursor"])
    assert [dataset["id"] for dataset in first["items"] + second["items"]] == ids[::-1]


def test_a_dataset_with_fits_is_deleted_only_by_cascade(either_api):
    fit = either_api.fit(waves())
    path = f"/v1/datasets/{fit['dataset_id']}"
    assert "cascade=true" in problem(either_api.delete(path), 409)["detail"]
    either_api.call("DELETE", f"{path}?cascade=true", 204)
    problem(either_api.get(path), 404)
    problem(either_api.delete(path), 404)
    problem(either_api.get(f"/v1/fits/{fit['id']}"), 404)


def one(fields):
    return f'{{"outputs": [{{"name": "a", {fields}}}]}}'


def several(*outputs):
    return json.dumps({"outputs": outputs})


BAD_BODIES = [
    *((one(f'"x": [0, 1], "y": [null, {bad}]'), 422, "outputs[0].y[1]") for bad in ("NaN", "1e999", "true", '"1"')),
    *(
        (one(f'"x": [0, {bad}], "y": [0, 1]'), 422, "x[1]")
        for bad in ("-Infinity", "null", "false", "[1, 2]", "9" * 400)
    ),
    *((one(f'"x": [0], "y": [0], "noise_sd": [{bad}]'), 422, "noise_sd[0]") for bad in ("NaN", "-1", "true")),
    (one('"x": [0, 1], "y": [0]'), 422, "y has 1 values for 2"),
    (one('"x": [0, 1], "y": [0, 1], "noise_sd": [1]'), 422, "noise_sd has 1"),
    (one('"x": [0, 1], "y": [0, 1e308]'), 422, "'a'"),
    (one('"x": [[0, 1], [2]], "y": [0, 1]'), 422, "a list of 2"),
    (one('"x": [[]], "y": [0]'), 422, "x[0]"),
    (one('"x": ["31/05/2024"], "y": [0]'), 422, "ISO 8601"),
    (one('"x": ["\\ud800"], "y": [0]'), 422, "ISO 8601"),
    (one('"x": ["0001-01-01T00:00+05:00"], "y": [0]'), 422, "ISO 8601"),
    (one('"x": [0], "y": [null]'), 422, "No output has a value"),
    (one('"x": [0], "y": [0], "colour": 1'), 422, "outputs[0].colour"),
    (one('"x": [0], "y": [0], "\\ud800": 1'), 422, "outputs[0]"),
    *((several(output(bad, [0], [0])), 422, "outputs[0].name") for bad in ("", "a\0", "\ud800", "a" * 201, 7)),
    (several(output("a", [0], [0]), output("a", [1], [1])), 422, "named 'a'"),
    (several(output("a", [0], [0]), output("b", ["2024-01-01"], [1])), 422, "outputs[1].x[0]"),
    (several(output("a", [[0, 1]], [0]), output("b", [0], [1])), 422, "outputs[1].x[0]"),
    (several(output("a", [[0] * 101], [0])), 422, "PAIRGP_MAX_DIMENSIONS"),
    (several(), 422, "outputs"),
    ("[]", 422, "object"),
    ('{"outputs": [', 400, "not valid JSON"),
    ("", 400, "not valid JSON"),
    ("[" * 100_000, 422, "nested"),
    (b'{"name": "\xff"}', 400, "not valid JSON"),
]


@pytest.mark.parametrize(("body", "status", "cause"), BAD_BODIES, ids=range(len(BAD_BODIES)))
def test_a_bad_body_is_refused_with_its_cause_and_stores_nothing(api, body, status, cause):
    before = api.read("/v1/datasets", limit=1)
    assert cause in problem(api.post("/v1/datasets", content=body, headers=JSON), status)["detail"]
    assert api.read("/v1/datasets", limit=1) == before

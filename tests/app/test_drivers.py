"""Keys, drivers, scenarios and warnings over HTTP."""

import csv
import io
import sqlite3
from contextlib import closing

import pytest
from typer.testing import CliRunner

from app.cli import cli
from tests.support.service import ROOT, output, problem, wait_until, waves

SALES = ROOT / "app/demo/sales.csv"
HEADER, *ROWS = SALES.read_text().splitlines()
TABLE = "\n".join([HEADER, *(row for row in ROWS if ",11," in row)])
READING = {"key": ["store", "product"], "value": "units", "known": ["price", "promo"]}
CUT = [{"name": "11 / tea / price", "x": ["2024-12-30"], "y": [2.7]}]


def fitted(api, dataset, **fields):
    fit = api.ended(api.call("POST", "/v1/fits", 202, json={"dataset_id": dataset, **fields})["id"])
    assert fit["status"] == "succeeded", fit
    return fit


def test_a_file_s_drivers_answer_a_scenario_and_nothing_is_stored(either_api):
    api = either_api
    dataset = api.call("POST", "/v1/datasets", 201, content=TABLE, params=READING)
    keys = {"store": "11", "product": "tea"}
    stored = api.read(f"/v1/datasets/{dataset['id']}")["outputs"]
    assert stored[3] == {"name": "11 / tea / price", "count": 108, "keys": keys, "variable": "price", "role": "known"}
    fit = fitted(api, dataset["id"])
    path = f"/v1/fits/{fit['id']}"
    assert fit["targets"] == ["11 / tea", "11 / coffee", "11 / juice"]

    question = {"horizon": 2, "quantiles": [0.9, 0.5]}
    plain, cut = (api.call("POST", f"{path}/forecasts", json=question | more)["rows"] for more in ({}, {"future": CUT}))
    assert cut[0]["mean"] / plain[0]["mean"] == pytest.approx((2.7 / 3.36) ** -1.8, rel=0.1)
    assert (cut[2:], api.read(f"{path}/forecasts", **question)) == (plain[2:], plain)
    assert (plain[0]["keys"], plain[0]["quantiles"][1]) == (keys, plain[0]["median"])
    assert api.predict(fit, ["2024-12-30"], "11 / tea", future=CUT)["mean"] == pytest.approx([cut[0]["mean"]])
    assert api.read(f"/v1/datasets/{dataset['id']}")["version"] == 1

    text = api.get(f"{path}/forecasts", params=question | {"format": "csv", "warnings": True}).text
    assert text.splitlines()[0] == "output,x,mean,median,lower,upper,store,product,q0.9,q0.5,warnings"
    edges = {(one["source"], one["target"]) for one in api.read(f"{path}/graph")["edges"] if "price" in one["source"]}
    assert edges == {(f"{name} / price", name) for name in fit["targets"]}


@pytest.mark.parametrize(
    ("body", "remedy"),
    [
        ({"future": [{"name": "11 / tea", "x": ["2024-12-30"], "y": [1]}]}, "is no driver"),
        ({"future": [CUT[0] | {"name": "price"}]}, "no output 'price'"),
        ({"future": [CUT[0] | {"y": [1, 2]}]}, "one for each x"),
        ({"future": [CUT[0] | {"x": [3]}]}, "ISO 8601"),
        ({"origin": "tabel"}, "`own` or `table`"),
        ({"quantiles": [95]}, "quantiles[0]"),
    ],
)
def test_a_bad_question_names_its_remedy(api, sales_fit, body, remedy):
    assert remedy in problem(api.post(f"/v1/fits/{sales_fit}/forecasts", json={"horizon": 1, **body}), 422)["detail"]


@pytest.fixture(scope="module")
def sales_fit(embedded):
    dataset = embedded.api.call("POST", "/v1/datasets", 201, content=TABLE, params=READING)
    return fitted(embedded.api, dataset["id"])["id"]


def test_an_append_keeps_what_an_output_is(either_api):
    api = either_api
    dataset = api.upload(
        [output("t", [0, 1], [5, 6]), output("kind", [0, 1], ["tv", "radio"], role="known", keys={"a": "b"})]
    )
    path = f"/v1/datasets/{dataset}/observations"
    grown = api.call("POST", path, json={"outputs": [{"name": "kind", "x": [2, 3], "y": ["web", 7]}]})
    assert (grown["outputs"][1]["role"], grown["outputs"][1]["keys"]) == ("known", {"a": "b"})
    assert [row["y"] for row in api.read(path, output="kind")] == ["tv", "radio", "web", 7]
    for one in ({"role": "value"}, {"keys": {"a": "c"}}, {"name": "t", "role": "known"}, {"name": "t", "y": ["tv"]}):
        problem(api.post(path, json={"outputs": [{"name": "kind", "x": [4], "y": [1], **one}]}), 422)
    assert api.read(f"/v1/datasets/{dataset}")["version"] == 2


def test_appended_sales_get_their_zeros_from_where_the_table_ended(api):
    options = {"key": "item", "value": "units", "gather": "P1D", "absent": "zero"}

    def rows(*sales):
        return "time,item,units\n" + "".join(f"2024-01-0{day}T10:00,{item},2\n" for day, item in sales)

    dataset = api.call("POST", "/v1/datasets", 201, content=rows("1a", "1b", "2a", "2a"), params=options)["id"]
    path = f"/v1/datasets/{dataset}/observations"
    api.call("POST", path, content=rows("4a", "5c"), params=options)
    found = {name: [row["y"] for row in api.read(path, output=name)] for name in "abc"}
    assert found == {"a": [2, 4, 0, 2, 0], "b": [2, 0, 0, 0, 0], "c": [2]}
    again = api.call("POST", path, content=rows("5c"), params=options | {"dry_run": True})
    assert "periods_repeated" in [one["code"] for one in again["warnings"]]


def test_every_answer_carries_its_series_warnings_and_a_failed_target_is_named(embedded):
    api = embedded.api
    fit = api.fit([*waves(2), output("weak", [1, 2], [0.8, 0.9])], targets=None)["id"]
    with closing(sqlite3.connect(embedded.folder / "pairgp.sqlite", timeout=60)) as database, database:
        database.execute("DELETE FROM target_fits WHERE fit_id = ? AND name = 'old1'", [fit])
    questions = {"forecasts": {"horizon": 1}, "filled": {}, "crossings": {"horizon": 1, "threshold": 9}}
    for name, query in (questions | {"episodes": {}, "validation": {}}).items():
        reply = api.get(f"/v1/fits/{fit}/{name}", params=query)
        full = api.read(f"/v1/fits/{fit}/{name}", **query, format="full")
        assert full["rows"] == reply.json()
        assert {("few_points", "weak"), ("target_failed", "old1")} <= {
            (one["code"], one["output"]) for one in full["warnings"]
        }
        assert {"few_points", "target_failed"} <= set(reply.headers["Pairgp-Warnings"].split(", "))
        for row in full["rows"] if name in questions else ():
            assert ("few_points" in row["warnings"]) == (row["output"] == "weak")


def test_a_standing_model_reads_new_plans_and_lists_its_questions(api):
    dataset = api.call("POST", "/v1/datasets", 201, content=TABLE, params=READING)["id"]
    api.call("PUT", "/v1/models/planner", json={"dataset_id": dataset})
    wait_until(lambda: api.read("/v1/models/planner", wait=30)["fit_id"])

    def codes():
        return {
            one["code"]
            for one in api.call("POST", "/v1/models/planner/forecasts", json={"horizon": 5, "targets": ["11 / tea"]})[
                "warnings"
            ]
        }

    assert "driver_missing" in codes()
    api.call(
        "POST",
        f"/v1/datasets/{dataset}/observations",
        content="date,store,product,price,promo\n2025-01-27,11,tea,3,0\n",
    )
    assert "driver_missing" not in codes()
    api.call("DELETE", "/v1/models/planner", 204)

    document = api.read("/openapi.json")
    paths, schemas = document["paths"], document["components"]["schemas"]
    questions = [path for path in paths if path.startswith("/v1/fits/{fit_id}/") and not path.endswith("/cancel")]
    for path in questions:
        own = paths[path.replace("fits/{fit_id}", "models/{name}")]
        assert {method: one["responses"] for method, one in own.items()} == {
            method: one["responses"] for method, one in paths[path].items()
        }
    assert len(questions) == 14
    assert schemas["ModelForecastsRequest"]["properties"]["data"]["default"] == "latest"


def test_a_refit_follows_corrected_drivers(api, sales_fit):
    parent = api.read(f"/v1/fits/{sales_fit}")
    before = api.read(f"/v1/fits/{sales_fit}/forecasts", horizon=2)
    assert api.read(f"/v1/fits/{fitted(api, None, parent_fit_id=sales_fit)['id']}/forecasts", horizon=2) == before
    path = f"/v1/datasets/{parent['dataset_id']}/observations"
    rows = api.read(path, output="11 / tea / price")
    doubled = {"name": "11 / tea / price", "x": [row["x"] for row in rows], "y": [2 * row["y"] for row in rows]}
    api.call("POST", path, json={"outputs": [doubled]}, params={"mode": "replace"})
    after = api.read(f"/v1/fits/{fitted(api, None, parent_fit_id=sales_fit)['id']}/forecasts", horizon=2)
    assert [row["mean"] for row in after] == pytest.approx([row["mean"] for row in before], rel=0.02)
    assert api.read(f"/v1/fits/{sales_fit}/forecasts", horizon=2) == before


def test_the_command_gives_the_service_s_scenario(api, tmp_path):
    (tmp_path / "sales.csv").write_text(TABLE)
    (tmp_path / "plan.csv").write_text("date,product,price\n2024-12-30,tea,2.7\n")
    flags = "--key store --key product --value units --known price --known promo --format csv"

    def command(arguments):
        done = CliRunner().invoke(cli, f"{arguments} {tmp_path}/sales.csv {flags}", env={"PAIRGP_WORKERS": "1"})
        assert done.exit_code == 0, done.output
        return list(csv.DictReader(io.StringIO(done.stdout))), done.stderr

    rows, said = command(f"forecast --horizon 5 --quantile 0.95 --origin table --future {tmp_path}/plan.csv")
    dataset = api.call("POST", "/v1/datasets", 201, content=TABLE, params=READING)["id"]
    path = f"/v1/fits/{fitted(api, dataset, model={'horizon': 5})['id']}/forecasts"
    expected = api.call("POST", path, json={"horizon": 5, "quantiles": [0.95], "future": CUT})["rows"]
    assert [float(row["q0.95"]) for row in rows] == pytest.approx([row["quantiles"][0] for row in expected])
    assert (rows[0]["product"], "no value of '11 / tea / price'" in said) == ("tea", True)
    scores, _ = command("backtest --horizon 8")
    assert [float(row["error"]) < float(row["error_alone"]) for row in scores] == [True] * 3

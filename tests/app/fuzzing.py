"""Schemathesis hooks that swap generated ids and names for real ones, so that requests get past 404 and 422."""

import os
from collections import Counter
from pathlib import Path
from random import Random

import schemathesis

from tests.support.service import QUICK_PAPER, Api, waves

_api = Api(base_url=os.environ["FUZZED_URL"], timeout=60, trust_env=False)
_rng, _calls = Random(0), Counter()
_NAMES = [one["name"] for one in waves(sources=2)]


def _store(outputs, model):
    fit = _api.fit(outputs, targets=None, model=model)
    backtest = _api.call("POST", "/v1/backtests", 202, json={"dataset_id": fit["dataset_id"], "target": "new"})
    _api.call(
        "PUT",
        f"/v1/models/{fit['id']}",
        json={"dataset_id": fit["dataset_id"], "model": QUICK_PAPER, "record": {"horizon": 2}},
    )
    _api.call("PUT", f"/v1/models/{fit['id']}/alerts/odd", json={"kind": "episode"})
    _api.read(f"/v1/models/{fit['id']}", wait=30)
    return {
        "dataset_id": fit["dataset_id"],
        "fit_id": fit["id"],
        "backtest_id": backtest["id"],
        "name": fit["id"],
        "rule": "odd",
    }


_NUMBERS = waves(sources=2, points=12)
_TIMES = [{**one, "x": [f"2024-03-{1 + int(2.9 * x):02}" for x in one["x"]]} for one in _NUMBERS]
_STORED = [_store(_NUMBERS, {}), _store(_NUMBERS, QUICK_PAPER), _store(_TIMES, {})]
_TABLE_TEST = _api.call(
    "POST", "/v1/backtests", 202, json={"dataset_id": _STORED[0]["dataset_id"], "horizon": 2, "windows": 1}
)["id"]
_api.read(f"/v1/backtests/{_TABLE_TEST}", wait=30)
_UNITS = [
    {"name": f"{unit} {role}", "keys": {"unit": str(unit)}, "variable": role, "role": role, "x": [*range(age)], "y": y}
    for unit, age in enumerate([9, 12, 14, 6])
    for role, y in {"value": [*range(age)], "event": [0] * (age - 1) + [int(unit < 3)]}.items()
]
_FLEET = _api.fit(_UNITS, targets=None, model={})
_api.call("PUT", "/v1/models/fleet", json={"dataset_id": _FLEET["dataset_id"]})
_api.read("/v1/models/fleet", wait=30)
_KEPT = [
    *(value for ids in _STORED for value in ids.values()),
    _TABLE_TEST,
    _FLEET["id"],
    _FLEET["dataset_id"],
    "fleet",
]
_AHEAD = {"target": "new", "horizon": 2}
_MODEL, _FIT = "models/{name}/", "fits/{fit_id}/"
_SIMPLEST = {
    "POST /v1/datasets": ({}, {"outputs": _NUMBERS}, {}),
    "GET /v1/fits/{fit_id}/remaining-life": ({"within": 3}, None, {}),
    "DELETE /v1/datasets/{dataset_id}/observations": ({"output": "new", "from": "9"}, None, {}),
    "DELETE /v1/datasets/{dataset_id}/outputs": ({"output": "old0"}, None, {}),
    "POST /v1/datasets/{dataset_id}/revert": ({}, {"version": 1}, {}),
    "GET /v1/datasets/{dataset_id}/observations": ({}, None, {}),
    "GET /v1/fits/{fit_id}/crossings": ({"horizon": 2, "threshold": 1}, None, {}),
    "GET /v1/fits/{fit_id}/forecasts": ({"horizon": 2}, None, {}),
    "GET /v1/models/{name}/{question}": (_AHEAD, None, {"question": "forecasts"}),
    "GET /v1/models/{name}/history": ({}, None, {}),
    "GET /v1/models/{name}/accuracy": ({}, None, {}),
    "GET /v1/models/{name}/events": ({}, None, {}),
    "PUT /v1/models/{name}/alerts/{rule}": ({}, {"kind": "episode"}, {}),
    "PUT /v1/models/{name}": ({}, {"dataset_id": ""}, {}),
    "POST /v1/models/{name}/{question}": ({}, _AHEAD, {"question": "totals"}),
}
"""The query, body and path of routes whose generated requests seldom make sense."""


def _make_real(fields, ids):
    real = {
        **ids,
        "parent_fit_id": _rng.choice([None, ids["fit_id"]]),
        "target": _rng.choice(_NAMES),
        "targets": _NAMES[:1],
        "sources": _NAMES[1:],
    }
    if "target" in fields:  # A forecast, which brings its own data.
        real["outputs"] = _NUMBERS
    for name in real.keys() & fields.keys():
        fields[name] = real[name]


@schemathesis.hook
def before_call(_context, case, _options):
    _calls[case.operation.label] += 1
    is_early = _calls[case.operation.label] <= 2  # These are the simplest, so even a short run has a success.
    if case.method.upper() == "DELETE":  # Schemathesis reuses ids from replies, which later requests still need.
        case.path_parameters = {
            name: "gone" if value in _KEPT else value for name, value in case.path_parameters.items()
        }
    if not is_early and _rng.random() < 0.15:
        return
    ids = _STORED[0] if is_early else _rng.choice(_STORED)
    if case.method.upper() == "DELETE":
        ids = _store(_NUMBERS, QUICK_PAPER) if is_early or _rng.random() < 0.2 else {}
    label = case.operation.label
    if is_early:
        case.headers = {name: one for name, one in (case.headers or {}).items() if not name.lower().startswith("if-")}
    if is_early and label.endswith("/report"):
        ids = ids | {"backtest_id": _TABLE_TEST}
    if is_early and label.endswith(("/remaining-life", "/life-accuracy")):
        ids = {"fit_id": _FLEET["id"], "name": "fleet"}
    if is_early and (simplest := _SIMPLEST.get(label) or _SIMPLEST.get(label.replace(_MODEL, _FIT))):
        query, body, path = simplest
        case.query, case.path_parameters = query, {**case.path_parameters, **path}
        if body:
            case.body, case.media_type = dict(body), "application/json"
    for fields in (case.path_parameters, case.query, case.body) if ids else ():
        if isinstance(fields, dict):
            _make_real(fields, ids)


@schemathesis.hook
def after_call(_context, case, response):
    if 200 <= response.status_code < 300:
        with Path(os.environ["FUZZED_SUCCESSES"]).open("a", encoding="utf-8") as file:
            print(case.operation.label, file=file)

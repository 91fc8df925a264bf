"""The API keeps what its committed OpenAPI document promises."""

import json
from functools import reduce
from operator import getitem

import pytest

from tests.app.contract.changes import breaking_changes
from tests.app.contract.snapshot import SNAPSHOT, present_document

GONE = object()
FITS = "paths /v1/fits"
SCHEMAS = "components schemas"
QUESTION = f"{SCHEMAS} PredictionRequest"
TOTAL = f"{SCHEMAS} TotalRequest"


def published():
    return json.loads(SNAPSHOT.read_text(encoding="utf-8"))


def changes_after(place, value):
    """`value` replaces what is at `place`, or is a function of it."""
    document = published()
    *steps, last = (int(step[1:]) if step.startswith("#") else step for step in place.split())
    parent = reduce(getitem, steps, document)
    if value is GONE:
        del parent[last]
    else:
        parent[last] = value(parent[last]) if callable(value) else value
    assert document != published()
    return breaking_changes(published(), document)


def plus(item):
    return lambda items: [*items, item]


def test_nothing_published_is_broken():
    changes = breaking_changes(published(), present_document())
    assert not changes, "If this is meant, run: python -m tests.app.contract.snapshot"


@pytest.mark.parametrize(
    ("place", "value", "finding"),
    [
        (FITS, GONE, "POST /v1/fits: route removed"),
        (f"{FITS} get", GONE, "GET /v1/fits: route removed"),
        (f"{FITS} post responses 429", GONE, "429: status removed"),
        (f"{FITS} get parameters #0", GONE, "query.dataset_id: removed"),
        (f"{FITS} get parameters #0 required", True, "query.dataset_id: newly required"),
        (
            f"{FITS} get parameters",
            plus({"in": "query", "name": "a", "required": True, "schema": {}}),
            "newly required",
        ),
        (f"{FITS} get requestBody", {"required": True}, "body: newly required"),
        ("paths /v1/datasets post requestBody content text/csv", GONE, "text/csv removed"),
        (f"{QUESTION} properties explain", GONE, "body.explain: removed"),
        (f"{TOTAL} required", plus("level"), "body.level: newly required"),
        (f"{QUESTION} properties level type", "integer", "body.level: type number removed"),
        (f"{QUESTION} properties level maximum", 0.99, "body.level: narrowed"),
        (f"{TOTAL} properties target minLength", 2, "body.target: narrowed"),
        (f"{TOTAL} properties target enum", ["a"], "body.target: narrowed"),
        (f"{QUESTION} properties samples anyOf #1", GONE, "body.samples: type null removed"),
        (f"{QUESTION} properties x anyOf #0 items anyOf #1", GONE, "body.x[]: type string removed"),
        (f"{SCHEMAS} Penalty properties kind enum #0", GONE, "model.penalty.kind: value 'none' removed"),
        (f"{SCHEMAS} FitView properties status enum #0", GONE, "status: value 'queued' removed"),
        (f"{SCHEMAS} Progress properties done", GONE, "progress.done: removed"),
        (f"{SCHEMAS} Progress required #0", GONE, "progress.done: no longer certain"),
        (f"{SCHEMAS} Progress properties done type", ["integer", "null"], "progress.done: may now be null"),
    ],
)
def test_each_kind_of_break_is_found(place, value, finding):
    assert any(finding in change for change in changes_after(place, value))


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("paths /v1/more", {"get": {"responses": {}}}),
        (f"{FITS} post responses 418", {}),
        (f"{FITS} get summary", "Other words"),
        (f"{FITS} get parameters", plus({"in": "query", "name": "more", "schema": {}})),
        (f"{QUESTION} properties more", {"type": "string"}),
        (f"{TOTAL} required #0", GONE),
        (f"{QUESTION} properties seed type", "number"),
        (f"{TOTAL} properties target maxLength", 1000),
        (f"{QUESTION} properties samples anyOf", plus({"type": "string"})),
        (f"{SCHEMAS} Penalty properties kind enum", plus("more")),
        (f"{SCHEMAS} Progress properties more", {"type": "string"}),
    ],
)
def test_an_addition_is_no_break(place, value):
    assert changes_after(place, value) == []

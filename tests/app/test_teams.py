"""Teams share a service and see nothing of each other. Every operation of the OpenAPI document is tried."""

import json
import re
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import update

import pairgp
from pairgp.store import keys, schema
from pairgp.store.database import Database
from tests.support.receiver import SECRET, Receiver
from tests.support.service import QUICK_PAPER, Api, Service, problem, wait_until, waves

SERIES = waves(sources=1, points=12)
UNKNOWN = {"dataset_id": "a" * 32, "fit_id": "b" * 32, "backtest_id": "c" * 32, "name": "nobodys"}
AHEAD = {"target": "new", "horizon": 2}
QUESTIONS = {
    "predictions": AHEAD,
    "totals": AHEAD,
    "{question}": AHEAD,
    "forecasts": {"horizon": 2},
    "crossings": {"target": "new", "threshold": 0, "from": 5, "to": 6},
    "suggestions": {"target": "new", "goal": "max"},
}
VALUES = {"target": "new", "horizon": 2, "threshold": 0, "output": "old0"}


@dataclass
class Company:
    service: Service
    database: Database
    receiver: Receiver

    def add_key(self, name, team, role):
        with self.database.write() as connection:
            return keys.add_key(connection, name, team, role)

    def api(self, name, team, role="write"):
        headers = {"Authorization": f"Bearer {self.add_key(name, team, role)}"}
        return Api(base_url=self.service.url, headers=headers, timeout=120, trust_env=False)


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def company(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("teams")
    is_local = request.param == "sqlite"
    url = f"sqlite:///{folder}/pairgp.sqlite" if is_local else request.getfixturevalue("postgres").new_database()
    with Receiver() as receiver, closing(Database(url)) as database:
        hooks = {"webhooks": f"ops={receiver.url},pager={receiver.url}", "webhook_teams": "pager=hooked+other"}
        settings = {"database_url": url, "api_keys": "from-the-environment", "webhook_secret": SECRET, **hooks}
        with Service(folder, **settings, lease_seconds=2) as service:
            yield Company(service, database, receiver)


def furnish(api, name="demand"):
    dataset_id = api.upload(SERIES)
    api.call(
        "PUT", f"/v1/models/{name}", json={"dataset_id": dataset_id, "model": QUICK_PAPER, "record": {"horizon": 2}}
    )
    api.call("PUT", f"/v1/models/{name}/alerts/low", json={"kind": "crossing", "threshold": -99, "horizon": 2})
    backtest = api.call(
        "POST", "/v1/backtests", 202, json={"dataset_id": dataset_id, "horizon": 2, "model": QUICK_PAPER}
    )
    api.read(f"/v1/backtests/{backtest['id']}", wait=60)
    fit_id = api.read(f"/v1/models/{name}", wait=60)["fit_id"]
    return {"dataset_id": dataset_id, "fit_id": fit_id, "backtest_id": backtest["id"], "name": name}


def operations(api):
    """The deletions come last, and the widest of them at the very end."""
    paths = api.read("/openapi.json")["paths"]
    found = [
        (method.upper(), path, own[method])
        for path, own in paths.items()
        for method in own
        if "security" in own[method]
    ]
    return sorted(
        found,
        key=lambda one: (one[0] == "DELETE", one[0] != "GET", -len(one[1]), one[1] == "/v1/datasets/{dataset_id}"),
    )


def requests_to(method, path, operation, ids):
    """Each is a path, a query and a body, for each way in which the operation can name something."""
    parameters = {one["name"]: one.get("required") for one in operation.get("parameters", ()) if one["in"] == "query"}
    query = {name: VALUES[name] for name, is_required in parameters.items() if is_required}
    query |= {"dataset_id": ids["dataset_id"]} if "dataset_id" in parameters else {}
    query |= {"from": 9} if method == "DELETE" and "from" in parameters else {}
    of_dataset = {"dataset_id": ids["dataset_id"], "model": QUICK_PAPER}
    bodies = {
        "POST /v1/datasets": [{"outputs": SERIES}],
        "PATCH /v1/datasets/{dataset_id}": [{"name": "renamed"}],
        "POST /v1/datasets/{dataset_id}/observations": [{"outputs": SERIES}],
        "POST /v1/datasets/{dataset_id}/revert": [{"version": 1}],
        "POST /v1/fits": [of_dataset, {"parent_fit_id": ids["fit_id"]}],
        "POST /v1/backtests": [of_dataset | {"target": "new"}],
        "POST /v1/forecasts": [{"outputs": SERIES, "model": QUICK_PAPER, **AHEAD}],
        "PUT /v1/models/{name}": [of_dataset],
        "PUT /v1/models/{name}/alerts/{rule}": [{"kind": "episode"}],
    }.get(f"{method} {path}")
    if "requestBody" in operation and not bodies:
        bodies = [QUESTIONS[path.rpartition("/")[2]]]  # A new route with a body must be listed here.
    named = path.format(**ids, rule="low", question="totals" if method == "POST" else "validation")
    return [(named, query, body) for body in bodies or [None]]


def everything(api):
    lists = [api.read(f"/v1/{kind}") for kind in ("datasets", "fits", "backtests", "models", "audit")]
    return [*lists, *(api.read(f"/v1/models/demand/{kind}") for kind in ("alerts", "events", "history"))]


def test_another_team_s_ids_and_names_give_what_unknown_ones_do(company):
    owner, stranger = company.api("finance-1", "finance"), company.api("plant-1", "plant")
    ids, tried = furnish(owner), 0
    before = everything(owner)
    for method, path, operation in operations(owner):
        for real, unknown in zip(*(requests_to(method, path, operation, own) for own in (ids, UNKNOWN)), strict=True):
            foreign, absent = (
                stranger.request(method, url, params=query, json=body) for url, query, body in (real, unknown)
            )
            assert not any(value in foreign.text for value in ids.values() if value not in str(real)), path
            if real != unknown:
                text = foreign.text
                for field, value in ids.items():
                    text = text.replace(value, UNKNOWN[field])
                assert (foreign.status_code, text) == (404, absent.text), f"{method} {path}"
                tried += 1
    assert tried > 60
    own = {"dataset_id": stranger.upload(SERIES)}
    pinning = [stranger.put("/v1/models/mine", json=own | {"pinned_fit_id": one["fit_id"]}) for one in (ids, UNKNOWN)]
    assert [problem(reply, 404)["code"] for reply in pinning] == ["fit_not_found"] * 2
    assert everything(owner) == before


def test_each_role_gets_only_what_it_should(company):
    callers = {role: company.api(f"sales-{role}", "sales", role) for role in ("metrics", "read", "write")}
    ids = furnish(callers["write"])
    for method, path, operation in operations(callers["write"]):
        asks = method == "GET" or (path.rpartition("/")[2] in QUESTIONS and path != "/v1/forecasts")
        allowed = {"metrics": method == "GET" and path.endswith("/metrics"), "read": asks, "write": True}
        for url, query, body in requests_to(method, path, operation, ids):
            assert company.service.api.request(method, url, params=query, json=body).status_code == 401
            for role, api in callers.items():
                status = api.request(method, url, params=query, json=body).status_code
                assert (status == 403) != allowed[role], f"{role}: {method} {path}"
                # The same request finds what it names, so the other test's 404s are the team's doing.
                assert status != 404 or method == "DELETE", f"{role}: {method} {path}"
        if method != "GET" and not asks and method != "DELETE":
            ids["fit_id"] = callers["write"].read("/v1/models/demand", wait=60)["fit_id"]


def test_teams_have_their_own_model_names_idempotency_keys_and_metrics(company):
    apis, headers = [company.api(f"{team}-1", team) for team in ("north", "south")], {"Idempotency-Key": "same"}
    datasets = [api.call("POST", "/v1/datasets", 201, json={"outputs": SERIES}, headers=headers)["id"] for api in apis]
    assert len(set(datasets)) == 2
    owned = [furnish(api, "shared") for api in apis]
    for api, ids, team in zip(apis, owned, ("north", "south"), strict=True):
        api.call("PUT", "/v1/models/z", json={"dataset_id": ids["dataset_id"], "model": QUICK_PAPER})
        page = api.read("/v1/models", limit=1)
        assert [(model["name"], model["fit_id"]) for model in page["items"]] == [("shared", ids["fit_id"])]
        assert [model["name"] for model in api.read("/v1/models", cursor=page["next_cursor"])["items"]] == ["z"]
        gauges = re.findall(r"^pairgp_alerts_open.*", api.get("/metrics").text, re.MULTILINE)
        assert gauges == [f'pairgp_alerts_open{{model="shared",rule="low",team="{team}"}} 2.0']


def test_a_team_uses_only_the_webhooks_that_it_was_given(company):
    api, rule = company.api("hooked-1", "hooked"), {"kind": "crossing", "threshold": -99, "horizon": 2}
    furnish(api, "hooks")
    detail = problem(api.put("/v1/models/hooks/alerts/a", json=rule | {"notify": "ops"}), 422)["detail"]
    assert ("'pager'" in detail, "'ops'" in detail) == (True, False)
    api.call("PUT", "/v1/models/hooks/alerts/a", json=rule | {"notify": "pager"})
    wait_until(lambda: company.receiver.about("hooks"))
    assert company.receiver.about("hooks")[0].body["data"]["team"] == "hooked"


def test_the_trail_and_the_log_name_who_changed_what(company):
    with pairgp.Client(company.service.url, api_key=(secret := company.add_key("nightly", "books", "write"))) as client:
        assert client.whoami().model_dump() == {"key": "nightly", "team": "books", "role": "write"}
        dataset = client.upload({"a": ([1, 2, 3], [1, 2, 3])})
        client.append(dataset, {"a": ([4], [4])}, dry_run=True)
        client.forecast({"a": ([1, 2, 3], [1, 2, 3])}, "a", [4])
        client.append(dataset, {"a": ([4], [4])})
        assert [version.key for version in client.versions(dataset)] == ["nightly"] * 2
        client.delete(dataset)
        path, trail = f"/v1/datasets/{dataset.id}", client.audit()
        assert [(entry.key, entry.action, entry.resource) for entry in trail] == [
            ("nightly", "delete_dataset", path),
            ("nightly", "add_observations", f"{path}/observations"),
            ("nightly", "create_dataset", path),
            (None, "add_key", "/keys/nightly"),
        ]
        wait_until(lambda: trail[0].request_id in company.service.log)
        (line,) = (json.loads(line) for line in company.service.log.splitlines() if trail[0].request_id in line)
        assert (line["key"], line["team"], line["resource"]) == ("nightly", "books", path)
        assert secret not in company.service.log
        with company.database.write() as connection:
            old = update(schema.audit).filter_by(team="books", action="create_dataset")
            connection.execute(old.values(at=datetime.now(UTC) - timedelta(days=401)))
        wait_until(lambda: len(client.audit()) == 3)


def test_a_key_from_the_environment_is_of_the_default_team(company):
    reply = company.service.api.get("/v1/whoami", headers={"Authorization": "Bearer from-the-environment"})
    assert reply.json() == {"key": "PAIRGP_API_KEYS[1]", "team": "default", "role": "write"}


def test_keys_come_and_go_while_it_runs_and_the_last_one_leaves_it_closed(tmp_path):
    with Service(tmp_path, workers=1) as service:
        api, stored = service.api, service.api.upload(SERIES)
        assert api.read("/v1/whoami") == {"key": None, "team": "default", "role": "write"}
        secret = service.run("keys", "add", "first", "--team", "default", "--role", "read").stdout.removesuffix("\n")
        headers = {"Authorization": f"Bearer {secret}"}
        assert api.call("GET", "/v1/datasets", headers=headers)["items"][0]["id"] == stored
        assert api.get("/v1/datasets").status_code == 401
        assert service.run("keys", "list").stdout.splitlines()[1].split()[:3] == ["first", "default", "read"]
        assert "already" in service.run("keys", "add", "first").stderr
        with closing(sqlite3.connect(tmp_path / "pairgp.sqlite")) as connection:
            assert secret.removeprefix("pairgp_") not in "".join(connection.iterdump())
        assert [service.run("keys", "revoke", name).returncode for name in ("first", "second")] == [0, 1]
        wait_until(lambda: api.get("/v1/datasets", headers=headers).status_code == 401)
        service.stop()
        service.start()
        assert api.get("/v1/datasets").status_code == 401


def test_the_limit_on_queued_fits_is_each_team_s_own(tmp_path, broker):
    with Service(tmp_path, broker_url=broker.url, max_queued_fits=1) as service:  # No worker, so fits stay queued.
        for team in ("a", "b"):
            secret = service.run("keys", "add", team, "--team", team, "--role", "write").stdout.strip()
            service.api.headers["Authorization"] = f"Bearer {secret}"
            body = {"dataset_id": service.api.upload(SERIES)}
            assert [service.api.post("/v1/fits", json=body).status_code for _ in range(2)] == [202, 429]

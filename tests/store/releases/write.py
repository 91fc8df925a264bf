"""Writes this release's database and answers: `python -m tests.store.releases.write`.

Run it for each release. The files of a release that is out must never change.
"""

import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from sqlalchemy import insert

from pairgp.store import ledger
from pairgp.store.keys import KEY_PREFIX, ApiKey, digest_of
from pairgp.store.schema import api_keys
from tests.store.releases.local import open_locally
from tests.support.service import output, waves

X = [1, 6.5, 9]
PLANT_KEY = KEY_PREFIX + "for-tests-only"


def weekly(rng):
    def sales(name, days, level):
        day = np.arange(days)
        y = level * np.exp(0.03 * day + 0.4 * np.sin(2 * np.pi * day / 7) + rng.normal(0, 0.03, days))
        return output(name, (np.datetime64("2024-01-01") + day).astype(str), y.round(2))

    return [sales("new", 16, 20), sales("old0", 28, 50), sales("old1", 28, 400)]


def surfaces(rng):
    sparse, dense = rng.uniform(0, 3, (10, 2)), rng.uniform(0, 3, (25, 2))
    target = output("new", sparse, np.sin(sparse.sum(axis=1)), noise_sd=[0.05] * 10)
    return [target, output("old0", dense, 2 * np.sin(dense.sum(axis=1)))]


def logged(rng):
    """Hours on a local clock through its change, with a driver, a glitch and a bound."""
    hours = np.arange(170)
    heat = np.sin(hours / 3.82) + 0.3 * rng.normal(size=170).cumsum()
    new = np.maximum(2 + np.roll(heat, 2) + np.sin(hours / 1.91) + rng.normal(0, 0.1, 170), 0) + 50 * (hours == 40)
    times = pd.date_range("2023-10-26", periods=170, freq="h", tz="Europe/Berlin").tz_localize(None)
    table = {"new": np.where(hours < 160, new, np.nan), "heat": heat, "other": rng.poisson(2, 170)}
    return pd.DataFrame(table, times.rename("time")).round(2).to_csv().encode()


def planned(rng):
    """A German export of two regions' shops, with prices that are planned ahead."""
    days, rows = pd.date_range("2024-01-01", periods=66), []
    for region, shop in (("north", "a"), ("north", "b"), ("south", "c")):
        price = rng.choice([2.0, 2.5, 3.0], 66)
        units = np.where(
            np.arange(66) < 60, 80 - 12 * price + 9 * (days.day_of_week > 4) + rng.normal(0, 2, 66), np.nan
        )
        rows.append(pd.DataFrame({"day": days, "region": region, "shop": shop, "units": units.round(), "price": price}))
    return pd.concat(rows).to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y").encode()


def plan_and_watch(ask, runner, run, rng):
    """Keys, drivers, totals, a whole table's backtest, and a record with its rules. Returns the requests."""
    shops = ask("/v1/datasets?key=region&key=shop&value=units&known=price", planned(rng))["id"]
    fit, model = run("fits", dataset_id=shops, model={"horizon": 6}), "/v1/models/shops"
    run("backtests", dataset_id=shops, horizon=3, windows=1, by=[["region"]])
    ask(model, {"dataset_id": shops, "record": {"horizon": 3}}, "PUT")
    ask(f"{model}/alerts/quiet", {"kind": "silent", "after": "P1D"}, "PUT")
    for content in (
        None,
        b"day;region;shop;units\n01.03.2024;north;a;51\n02.03.2024;north;a;60\n03.03.2024;north;a;58\n",
    ):
        if content:
            ask(f"/v1/datasets/{shops}/observations?date_order=dmy", content)
        for _ in range(3):  # The fit, and then its check.
            runner.drain()
            ask(f"{model}?wait=0.01")
    assert ask(f"{model}/events")["items"]
    assert ask(f"{model}/accuracy")["overall"]
    prices = ask(f"/v1/datasets/{shops}")["outputs"]
    cheaper = {"name": next(one["name"] for one in prices if one["role"] == "known"), "x": ["2024-03-02"], "y": [1.5]}
    return [
        (f"{fit}/forecasts", {"horizon": 6, "future": [cheaper]}),
        (f"{fit}/forecasts", {"horizon": 6, "by": [[], ["region"]], "quantiles": [0.9]}),
        *((path, None) for path in (f"{fit}/validation", f"/v1/datasets/{shops}", f"/v1/datasets/{shops}/style")),
        *((f"{model}/{part}", None) for part in ("history", "accuracy", "alerts", "events")),
    ]


def machines(rng):
    """Pumps that fail when their wear reaches one, of which the last three are still running."""
    parts = []
    for unit, share in enumerate([1] * 6 + [0.3, 0.6, 0.9]):
        day = np.arange(1, int(share * (life := rng.integers(15, 25))) + 1)
        wear = (day / life + rng.normal(0, 0.02, len(day))).round(3)
        parts.append(
            pd.DataFrame({"pump": f"p{unit}", "day": day, "wear": wear, "bore": unit % 3, "failed": day == life})
        )
    return pd.concat(parts).astype({"failed": int})


def trials(rng):
    runs = pd.DataFrame({"speed": rng.uniform(0, 9, 16).round(1), "tool": ["old", "new"] * 8})
    return runs.assign(wear=(runs["speed"] - 5) ** 2 + 3 * (runs["tool"] == "old"))


def units_and_experiments(ask, run, rng):
    """Failures, attributes, and exact runs with a category. Returns the requests."""
    tables = {
        "key=pump&input=day&event=failed&attribute=bore": machines(rng),
        "input=speed&input=tool&exact=true": trials(rng),
    }
    pumps, runs = (
        ask(f"/v1/datasets?{query}", table.to_csv(index=False).encode())["id"] for query, table in tables.items()
    )
    young = ask(f"/v1/datasets/{pumps}")["outputs"]
    young = next(output["name"] for output in young if output["role"] == "value" and output["keys"]["pump"] == "p6")
    lives, experiment = run("fits", dataset_id=pumps, targets=[young]), run("fits", dataset_id=runs)
    return [
        *(
            (path, None)
            for path in (f"/v1/datasets/{pumps}", f"{lives}/remaining-life?within=5", f"{lives}/life-accuracy")
        ),
        (f"{lives}/predictions", {"target": young, "x": [9, 12]}),
        (f"{lives}/predictions", {"attributes": {"bore": 1}, "x": [3, 9]}),
        (f"{experiment}/predictions", {"target": "wear", "x": [[4, "old"], [4, "new"]]}),
        (f"{experiment}/importance?target=wear", None),
    ]


def another_team(ask, runner, rng):
    """A named key, and its team's model with a pinned fit, on a dataset whose bad load was undone."""
    key = ApiKey("plant-loader", "plant", "write", digest_of(PLANT_KEY.encode()), datetime.now(UTC))
    with runner.database.write() as connection:
        connection.execute(insert(api_keys), [vars(key)])
    ask, model = partial(ask, key=PLANT_KEY), "/v1/models/sales"
    dataset = ask("/v1/datasets", {"outputs": weekly(rng)})["id"]
    settings = {"dataset_id": dataset, "targets": ["new"]}
    ask(model, settings, "PUT")
    runner.drain()
    ask(model, settings | {"pinned_fit_id": ask(f"{model}?wait=5")["fit_id"]}, "PUT")
    ask(f"/v1/datasets/{dataset}/observations", {"outputs": [output("old0", ["2024-01-29"], [9000.0])]})
    ask(f"/v1/datasets/{dataset}/revert", {"version": 1})
    runner.drain()
    assert ask(f"{model}?wait=5")["pinned_fit_id"]
    paths = ("/v1/whoami", "/v1/audit", "/v1/datasets", f"/v1/datasets/{dataset}/versions", model, f"{model}/fits")
    return [(path, None, PLANT_KEY) for path in (*paths, f"{model}/forecasts?horizon=2")]


def fill(ask, runner):
    """Returns the requests whose replies must stay the same, and the path of an unfinished fit."""
    rng, requests = np.random.default_rng(0), []

    def run(route, **body):
        path = f"/v1/{route}/{ask(f'/v1/{route}', body)['id']}"
        runner.drain()
        assert ask(path)["status"] == "succeeded"
        requests.append((path, None))
        return path

    def fit(x, **body):
        path = run("fits", targets=["new"], **body)
        requests.extend((f"{path}/{part}", None) for part in ("pairs", "graph", "anomalies?target=new&level=0.5"))
        requests.extend((f"{path}/predictions", {"target": "new", "x": x, "data": d}) for d in ("fitted", "latest"))
        return ask(path)["id"]

    datasets = [ask("/v1/datasets", {"outputs": one})["id"] for one in (waves(3, 15), weekly(rng), surfaces(rng))]
    numbers, times, plane = datasets
    auto = fit(X, dataset_id=numbers)
    fit(X, dataset_id=numbers, model={"preset": "paper"})
    fit(["2024-01-20", "2024-01-27T12:00:00Z"], dataset_id=times, model={"transform": "log", "period": "P7D"})
    fit([[1, 1], [2, 1.5]], dataset_id=plane)
    ask(f"/v1/datasets/{numbers}/observations", {"outputs": [output("old1", [10.5], [-1.3])]})
    fit(X, parent_fit_id=auto)
    run("backtests", dataset_id=numbers, target="new", windows=2)
    log = ask("/v1/datasets?time_zone=Europe/Berlin", logged(rng))["id"]
    hourly = fit(["2023-11-01T20:00:00Z", "2023-11-03"], dataset_id=log, model={"max_sources": 1, "holidays": "DE"})
    requests.extend((f"/v1/fits/{hourly}/{part}", None) for part in ("forecasts?horizon=3", "episodes?target=new"))
    run("backtests", dataset_id=times, target="new", holdout="ahead", horizon=3)
    ask(f"/v1/datasets/{times}/observations?mode=replace", {"outputs": [output("old0", ["2024-01-03"], [60.0])]})
    ask("/v1/models/sales", {"dataset_id": times, "targets": ["new"]}, "PUT")
    runner.drain()
    assert ask("/v1/models/sales?wait=5")["fit_id"]
    requests.extend([("/v1/models/sales", None), ("/v1/models/sales/forecasts?horizon=2", None)])
    requests.append((f"/v1/datasets/{log}", None))
    requests.extend(plan_and_watch(ask, runner, run, rng))
    requests.extend([*units_and_experiments(ask, run, rng), *another_team(ask, runner, rng)])
    requests.extend((f"/v1/datasets/{one}{part}", None) for one in datasets for part in ("", "/observations"))

    unfinished = f"/v1/fits/{ask('/v1/fits', {'dataset_id': numbers})['id']}"
    while not ask(unfinished)["progress"]["done"]:
        runner.run_next()
    assert ledger.claim_next(runner.database, "a worker that died", lease_seconds=0)
    return requests, unfinished


def main():
    stem = Path(__file__).parent / version("pairgp")
    if Path(f"{stem}.sql").exists():
        raise SystemExit(f"The files of {stem.name} exist. Raise the package's version, and install it again.")
    with TemporaryDirectory() as folder, open_locally(f"sqlite:///{folder}/pairgp.sqlite") as (ask, runner):
        requests, unfinished = fill(ask, runner)
        with closing(sqlite3.connect(f"{folder}/pairgp.sqlite")) as connection:
            Path(f"{stem}.sql").write_text("\n".join(connection.iterdump()) + "\n")
        with runner.database.write() as connection:
            ledger.release_expired(connection)
        runner.drain()
        requests.append((f"{unfinished}/predictions", {"target": "new", "x": X}))
        asked = [dict(zip(("path", "body", "key"), request, strict=False)) for request in requests]
        lines = [json.dumps(request | {"reply": ask(**request)}) for request in asked]
        Path(f"{stem}.jsonl").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()

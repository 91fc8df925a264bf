"""Writes this release's database and answers: `python -m tests.store.releases.write`.

Run it for each release. The files of a release that is out must never change.
"""

import json
import sqlite3
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from pairgp.store import ledger
from tests.store.releases.local import open_locally
from tests.support.service import output, waves

X = [1, 6.5, 9]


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
        lines = [json.dumps({"path": path, "body": body, "reply": ask(path, body)}) for path, body in requests]
        Path(f"{stem}.jsonl").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()

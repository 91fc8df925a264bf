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
    requests.extend((f"/v1/datasets/{one}{part}", None) for one in datasets for part in ("", "/observations"))

    unfinished = f"/v1/fits/{ask('/v1/fits', {'dataset_id': numbers})['id']}"
    while not ask(unfinished)["progress"]["done"]:
        runner.run_next()
    assert ledger.claim_next(runner.database, "a worker that died", lease_seconds=0).stage is ledger.Stage.PAIRS
    return requests, unfinished


def main():
    stem = Path(__file__).parent / version("pairgp")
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

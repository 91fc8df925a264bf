"""Writes a release's backtests and half-done jobs: `python -m tests.store.releases.jobs`.

The file of a release that is out must never change.
"""

import gzip
import json
import sqlite3
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.store.releases.local import open_locally
from tests.store.releases.write import surfaces, weekly
from tests.support.service import output

TASKS_DONE = (10, 4)  # After each of two backtests has begun. The fit then has its group, but not its targets.


def requests(ask):
    rng, x = np.random.default_rng(0), np.arange(150)
    winds = [output(name, x[:30], (350 + 20 * np.sin(x[:30] / 3) + rng.normal(0, 3, 30)) % 360) for name in "ab"]
    walks = [output(name, x, rng.normal(size=150).cumsum().round(2)) for name in "abc"]
    dates, angles, plane, table = (
        {"dataset_id": ask("/v1/datasets", {"outputs": outputs})["id"]}
        for outputs in (weekly(rng), winds, surfaces(rng), walks)
    )
    backtests = [
        {**dates, "target": "new", "holdout": "tail", "windows": 2},
        {**angles, "target": "a", "holdout": "gap", "model": {"scales": {"a": {"kind": "angle"}}}},
        {**plane, "target": "new", "holdout": "scatter"},
        {**dates, "horizon": 3, "windows": 2},
    ]
    return backtests, table


def main():
    path = Path(__file__).with_name(f"jobs_of_{version('pairgp')}.json.gz")
    with TemporaryDirectory() as folder, open_locally(f"sqlite:///{folder}/pairgp.sqlite") as (ask, runner):
        backtests, table = requests(ask)
        paths = [f"/v1/backtests/{ask('/v1/backtests', body)['id']}" for body in backtests]
        runner.drain()
        finished = {path: ask(path) for path in paths}
        fit, unfinished = f"/v1/fits/{ask('/v1/fits', table)['id']}", {}
        for body, tasks in zip((backtests[-1], backtests[0]), TASKS_DONE, strict=True):
            unfinished[f"/v1/backtests/{ask('/v1/backtests', body)['id']}"] = body
            for _ in range(tasks):
                runner.run_next()
        assert {ask(path)["status"] for path in (*unfinished, fit)} == {"running"}
        with closing(sqlite3.connect(f"{folder}/pairgp.sqlite")) as connection:
            sql = "\n".join(connection.iterdump())
    with path.open("xb") as file:
        file.write(
            gzip.compress(json.dumps({"sql": sql, "finished": finished, "unfinished": unfinished, "fit": fit}).encode())
        )


if __name__ == "__main__":
    main()

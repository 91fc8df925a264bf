"""Accepts backtests, and puts their windows together."""

from dataclasses import asdict
from typing import Any

import numpy as np
import orjson
from sqlalchemy import Connection

from app.backtests.schemas import NewBacktest
from app.fits.queue import check_queue
from app.fits.schemas import fit_view
from app.fits.service import check_request
from app.limits import check_limit
from pairgp.model.answers.backtesting.holdouts import Backtest, Holdout
from pairgp.model.interface.questions import checked_levels
from pairgp.model.plumbing.records import dump, load
from pairgp.report.accuracy import AccuracyReport
from pairgp.settings import Settings
from pairgp.store.backtests import backtest_of, load_result
from pairgp.store.datasets import read_dataset
from pairgp.store.errors import FitNotFinished, FitUnusable
from pairgp.store.fits import Fit, read_fit
from pairgp.store.observations import load_series
from worker.stages import submit_backtest


def start_backtest(connection: Connection, settings: Settings, body: NewBacktest) -> Fit:
    """Ring the workers after the commit."""
    kind = body.holdout if body.target is not None or "holdout" in body.model_fields_set else "ahead"
    horizon = body.horizon or (body.model.horizon if body.target is None and body.fraction is None else None)
    holdout = Holdout.of(kind, body.fraction, body.windows, horizon, body.known)
    dataset, named = (
        read_dataset(connection, body.dataset_id, keep=True),
        body.targets if body.target is None else [body.target],
    )
    request, _ = check_request(settings, dataset, named, body.sources, body.model)
    request["holdout"], request["level"] = asdict(holdout), body.level
    check_queue(connection, settings, dataset.team)
    if body.target is None:
        test = Backtest(
            holdout, body.level, checked_levels(body.by), body.every, settings.max_sample_points, combine=body.combine
        )
        targets = test.targets_among(dataset.meanings, named, body.model)
        test.check(
            {name: dataset.meanings[name] for name in targets}, body.model, dataset.input.kind, len(dataset.input.names)
        )
        size = holdout.check(max(dataset.counts[name] for name in targets))
        check_limit(settings, "max_prediction_points", size, "steps in each window", "Lower `horizon`")
        return submit_backtest(connection, dataset, request | {"targets": targets, "table": dump(test)})
    holdout.check_known(body.target, dataset.counts)
    target = load_series(connection, dataset.id, dataset.version, [body.target])[body.target]
    holdout.check(len(np.unique(target.x, axis=0)))
    return submit_backtest(connection, dataset, request)


def backtest_view(connection: Connection, job: Fit, *, with_result: bool = True) -> dict[str, Any]:
    test, is_shown = backtest_of(job.request), with_result and job.status == "succeeded"
    holdout, result = test.holdout, orjson.Fragment(load_result(connection, job.id)) if is_shown else None
    asked = {
        "target": test.target,
        "holdout": holdout.kind,
        "fraction": holdout.fraction,
        "windows": holdout.windows,
        "horizon": holdout.horizon,
        "known": holdout.known,
        "level": test.level,
    }
    of_table = {"by": test.by, "every": test.every, "combine": test.combine} if test.target is None else {}
    return fit_view(job) | asked | of_table | {"result": result}


def report_of(connection: Connection, backtest_id: str) -> str:
    job = read_fit(connection, backtest_id, "backtest")
    if "table" not in job.request:
        raise FitUnusable("Only a backtest of a whole table has a report. Start one with no `target`.")
    if not job.finished_at:
        raise FitNotFinished(
            f"The backtest is still {job.status}. Wait for it with GET /v1/backtests/{job.id}?wait=30."
        )
    if job.status != "succeeded":
        raise FitUnusable(f"The backtest ended as {job.status}, so it has no report. Start another.")
    name = read_dataset(connection, job.dataset_id).name
    return load(AccuracyReport, load_result(connection, job.id)).to_html(*[f"Forecast accuracy: {name}"] * bool(name))

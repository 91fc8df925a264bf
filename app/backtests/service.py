"""Checks and queues backtests, and renders their results."""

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
from pairgp.model.answers.backtesting.holdouts import BacktestSpec, Holdout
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
    """Check a request and queue its backtest. The caller must ring the workers after the commit."""
    kind = body.holdout if body.target is not None or "holdout" in body.model_fields_set else "ahead"
    horizon = body.horizon or (body.model.horizon if body.target is None and body.fraction is None else None)
    holdout = Holdout.of(kind, body.fraction, body.windows, horizon, body.known)
    dataset = read_dataset(connection, body.dataset_id, keep=True)
    asked_targets = body.targets if body.target is None else [body.target]
    request, _ = check_request(settings, dataset, asked_targets, body.sources, body.model)
    request["holdout"] = asdict(holdout)
    request["level"] = body.level
    check_queue(connection, settings, dataset.team)
    if body.target is None:
        backtest = BacktestSpec(
            holdout, body.level, checked_levels(body.by), body.every, settings.max_sample_points, combine=body.combine
        )
        targets = backtest.targets_among(dataset.meanings, asked_targets, body.model)
        backtest.check(
            {name: dataset.meanings[name] for name in targets}, body.model, dataset.input.kind, len(dataset.input.names)
        )
        window_steps = holdout.check(max(dataset.counts[name] for name in targets))
        check_limit(settings, "max_prediction_points", window_steps, "steps in each window", "Lower `horizon`")
        return submit_backtest(connection, dataset, request | {"targets": targets, "table": dump(backtest)})
    holdout.check_known(body.target, dataset.counts)
    target = load_series(connection, dataset.id, dataset.version, [body.target])[body.target]
    holdout.check(len(np.unique(target.x, axis=0)))
    return submit_backtest(connection, dataset, request)


def backtest_view(connection: Connection, job: Fit, *, with_result: bool = True) -> dict[str, Any]:
    """Return a backtest in the shape of `BacktestView` or `TableBacktestView`."""
    backtest = backtest_of(job.request)
    holdout = backtest.holdout
    result = orjson.Fragment(load_result(connection, job.id)) if with_result and job.status == "succeeded" else None
    asked = {
        "target": backtest.target,
        "holdout": holdout.kind,
        "fraction": holdout.fraction,
        "windows": holdout.windows,
        "horizon": holdout.horizon,
        "known": holdout.known,
        "level": backtest.level,
    }
    table_fields = (
        {"by": backtest.by, "every": backtest.every, "combine": backtest.combine} if backtest.target is None else {}
    )
    return fit_view(job) | asked | table_fields | {"result": result}


def report_of(connection: Connection, backtest_id: str) -> str:
    """Return the HTML report of a whole table's backtest, or raise if there is none."""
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
    report = load(AccuracyReport, load_result(connection, job.id))
    return report.to_html(f"Forecast accuracy: {name}") if name else report.to_html()

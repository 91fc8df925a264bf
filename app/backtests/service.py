"""Accepts backtests, and puts their windows together."""

from dataclasses import asdict
from typing import Any

import numpy as np
import orjson
from sqlalchemy import Connection

from app.backtests.schemas import NewBacktest
from app.fits.schemas import fit_view
from app.fits.service import check_request
from app.limits import check_limit, check_queue
from pairgp.model.answers.accuracy.windows import TableTest
from pairgp.model.answers.backtests import Holdout, summarise
from pairgp.model.interface.questions import checked_levels
from pairgp.model.plumbing.records import dump, load
from pairgp.report.accuracy import AccuracyReport
from pairgp.settings import Settings
from pairgp.store.backtests import VARIANTS, load_windows
from pairgp.store.datasets import read_dataset
from pairgp.store.errors import FitNotFinished, FitNotFound, FitUnusable
from pairgp.store.fits import Fit, read_fit
from pairgp.store.observations import load_series
from pairgp.store.windows import load_accuracy
from worker.stages import submit_backtest, submit_table_backtest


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
    check_queue(connection, settings)
    if body.target is None:
        test = TableTest(holdout, body.level, checked_levels(body.by), body.every, settings.max_sample_points)
        targets = test.targets_among(dataset.meanings, named, body.model)
        test.check(
            {name: dataset.meanings[name] for name in targets}, body.model, dataset.input.kind, len(dataset.input.names)
        )
        size = holdout.check(max(dataset.counts[name] for name in targets))
        check_limit(settings, "max_prediction_points", size, "steps in each window", "Lower `horizon`")
        return submit_table_backtest(connection, dataset, request | {"targets": targets, "table": dump(test)})
    holdout.check_known(body.target, dataset.counts)
    target = load_series(connection, dataset.id, dataset.version, [body.target])[body.target]
    holdout.check(len(np.unique(target.x, axis=0)))
    return submit_backtest(connection, dataset, request)


def backtest_view(connection: Connection, job: Fit, *, with_result: bool = True) -> dict[str, Any]:
    request, is_shown = job.request, with_result and job.status == "succeeded"
    holdout = Holdout(**request["holdout"])
    asked = {
        "holdout": holdout.kind,
        "fraction": holdout.fraction,
        "windows": holdout.windows,
        "horizon": holdout.horizon,
        "known": holdout.known,
        "level": request["level"],
    }
    if "table" not in request:
        return fit_view(job) | {
            "target": job.targets[0],
            **asked,
            "result": _result(connection, job) if is_shown else None,
        }
    test, result = load(TableTest, request["table"]), orjson.Fragment(_accuracy(connection, job)) if is_shown else None
    return fit_view(job) | {"target": None, **asked, "by": test.by, "every": test.every, "result": result}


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
    return load(AccuracyReport, _accuracy(connection, job)).to_html(*[f"Forecast accuracy: {name}"] * bool(name))


def _accuracy(connection: Connection, job: Fit) -> str:
    if (record := load_accuracy(connection, job.id)) is None:
        raise FitNotFound(job.id, "backtest")
    return record


def _result(connection: Connection, job: Fit) -> dict[str, Any]:
    model, alone = (load_windows(connection, job.id, variant) for variant in VARIANTS)
    return summarise(model, alone, read_dataset(connection, job.dataset_id).input.kind).model_dump(mode="json")

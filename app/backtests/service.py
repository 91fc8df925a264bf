"""Accepts backtests, and puts their windows together."""

from dataclasses import asdict
from typing import Any

import numpy as np
from sqlalchemy import Connection

from app.backtests.schemas import NewBacktest
from app.fits.schemas import fit_view
from app.fits.service import check_request
from app.limits import check_queue
from pairgp.model.answers.backtests import Holdout, summarise
from pairgp.settings import Settings
from pairgp.store.backtests import VARIANTS, load_windows
from pairgp.store.datasets import read_dataset
from pairgp.store.fits import Fit, read_request
from pairgp.store.observations import load_series
from worker.stages import submit_backtest


def start_backtest(connection: Connection, settings: Settings, body: NewBacktest) -> Fit:
    """Ring the workers after the commit."""
    holdout = Holdout.of(body.holdout, body.fraction, body.windows, body.horizon, body.known)
    dataset = read_dataset(connection, body.dataset_id, keep=True)
    request, _ = check_request(settings, dataset, [body.target], body.sources, body.model)
    holdout.check_known(body.target, dataset.counts)
    target = load_series(connection, dataset.id, dataset.version, [body.target])[body.target]
    holdout.check(len(np.unique(target.x, axis=0)))
    request["holdout"], request["level"] = asdict(holdout), body.level
    check_queue(connection, settings)
    return submit_backtest(connection, dataset, request)


def backtest_view(connection: Connection, job: Fit, *, with_result: bool = True) -> dict[str, Any]:
    request = read_request(connection, job.id)
    result = _result(connection, job) if with_result and job.status == "succeeded" else None
    holdout, (target,) = Holdout(**request["holdout"]), request["targets"] or []
    asked = {
        "holdout": holdout.kind,
        "fraction": holdout.fraction,
        "windows": holdout.windows,
        "horizon": holdout.horizon,
        "known": holdout.known,
        "level": request["level"],
    }
    return fit_view(job) | {"target": target, **asked, "result": result}


def _result(connection: Connection, job: Fit) -> dict[str, Any]:
    model, alone = (load_windows(connection, job.id, variant) for variant in VARIANTS)
    return summarise(model, alone, read_dataset(connection, job.dataset_id).input.kind).model_dump(mode="json")

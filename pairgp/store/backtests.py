"""Reads what a backtest was asked, and its result."""

from sqlalchemy import Connection, select

from pairgp.model.answers.backtesting.holdouts import BacktestSpec, Holdout
from pairgp.model.interface.accuracy import TableAccuracy
from pairgp.model.plumbing.records import load
from pairgp.store.errors import FitNotFound
from pairgp.store.fits import FitRequest
from pairgp.store.schema import stage_results


def backtest_of(request: FitRequest) -> BacktestSpec:
    """Return the backtest that a stored request describes, for a whole table or for one target."""
    if "table" in request:
        return load(BacktestSpec, request["table"])
    (target,) = request["targets"] or []
    return BacktestSpec(Holdout(**request["holdout"]), request["level"], target=target)


def load_result(connection: Connection, backtest_id: str) -> str:
    """Return the result of a backtest that has succeeded, as JSON."""
    query = select(stage_results.c.record).filter_by(fit_id=backtest_id, kind=TableAccuracy.stored_as)
    record: str | None = connection.scalar(query)
    if record is None:
        raise FitNotFound(backtest_id, "backtest")
    return record

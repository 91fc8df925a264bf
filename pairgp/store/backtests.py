"""The forecasts of a backtest's held-out points, one record per variant and window."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, insert, select

from pairgp.model.answers.backtests import WindowResult
from pairgp.model.plumbing.records import dump, load
from pairgp.store.schema import backtest_windows as windows

VARIANTS = ("model", "single_output")


@dataclass(frozen=True)
class Window:
    variant: str
    position: int
    result: WindowResult


def save_windows(connection: Connection, fit_id: str, finished: Sequence[Window]) -> None:
    for one in finished:
        row = {"fit_id": fit_id, "variant": one.variant, "position": one.position, "record": dump(one.result)}
        connection.execute(insert(windows), row)


def load_windows(connection: Connection, fit_id: str, variant: str) -> list[WindowResult]:
    query = select(windows.c.record).filter_by(fit_id=fit_id, variant=variant).order_by(windows.c.position)
    return [load(WindowResult, record) for record in connection.scalars(query)]

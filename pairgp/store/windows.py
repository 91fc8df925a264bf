"""A backtest of a whole table: the fit of its present window, the outcomes so far, and at last its result.

A window's fit has a row of its own, under which its results are stored. Its tasks are the backtest's.
"""

from collections.abc import Iterator, Sequence
from threading import Lock

from cachetools import TTLCache, cached
from sqlalchemy import Connection, delete, insert, select

from pairgp.model.answers.accuracy.outcomes import Outcome
from pairgp.model.answers.accuracy.windows import TableWindow
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.interface.accuracy import TableAccuracy
from pairgp.model.plumbing.records import dump, load
from pairgp.store.fits import create_window_fit, drop_window_fits, read_request
from pairgp.store.schema import backtest_windows as records

_PER_WINDOW = 10**8  # Positions.
_AT_ONCE = 500


def open_window(connection: Connection, backtest_id: str, window: TableWindow) -> None:
    request = read_request(connection, backtest_id)
    options = window.aimed(ModelOptions.model_validate_json(request["options"])).as_asked()
    request |= {"targets": window.targets, "options": options, "window": dump(window)}
    create_window_fit(connection, backtest_id, window.number, request)


@cached(TTLCache(4, 60), key=lambda _, window_id: window_id, lock=Lock())
def load_window(connection: Connection, window_id: str) -> TableWindow:
    return load(TableWindow, read_request(connection, window_id)["window"])


def save_outcomes(connection: Connection, backtest_id: str, outcomes: Sequence[Outcome]) -> None:
    rows = [
        {
            "fit_id": backtest_id,
            "variant": "totals" if one.is_total else "series",
            "position": one.window * _PER_WINDOW + one.number,
            "record": dump(one),
        }
        for one in outcomes
    ]
    if rows:
        connection.execute(insert(records), rows)


def load_outcomes(connection: Connection, backtest_id: str) -> Iterator[Outcome]:
    query = select(records.c.record).filter_by(fit_id=backtest_id).order_by(records.c.variant, records.c.position)
    return (load(Outcome, record) for record in connection.scalars(query.execution_options(yield_per=_AT_ONCE)))


def save_accuracy(connection: Connection, backtest_id: str, accuracy: TableAccuracy) -> None:
    """It takes the place of the outcomes and of the last window's fit."""
    drop_window_fits(connection, backtest_id)
    connection.execute(delete(records).filter_by(fit_id=backtest_id))
    connection.execute(
        insert(records), {"fit_id": backtest_id, "variant": "result", "position": 0, "record": dump(accuracy)}
    )


def load_accuracy(connection: Connection, backtest_id: str) -> str | None:
    """As JSON. None if the backtest has been deleted."""
    record: str | None = connection.scalar(select(records.c.record).filter_by(fit_id=backtest_id, variant="result"))
    return record

"""Loads a finished fit's target from the database. Child processes run this too, so it imports nothing of HTTP."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeVar

from app.fits.targets import require_target
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.plumbing.postponing import together
from pairgp.store import results
from pairgp.store.database import Database
from pairgp.store.fits import read_finished_fit

T = TypeVar("T")
_open_database = cache(Database)


def answer_each(
    database_url: str, fit_id: str, targets: Sequence[str], version: int, question: Callable[[Forecaster], T]
) -> list[T]:
    """Put the question to each target. This is the work of a child process."""
    return together(
        lambda target: question(load_forecaster(_open_database(database_url), fit_id, target, version)), targets
    )


def load_forecaster(database: Database, fit_id: str, target: str, version: int) -> Forecaster:
    with database.read() as connection:
        fit = read_finished_fit(connection, fit_id)
        plan = results.load_plan(connection, fit_id)
        target_fit = require_target(connection, fit, plan, target)
        fits, series = results.load_fits(connection, fit_id, target_fit, fit.dataset_id, version)
    return Forecaster(fits, series, version != fit.dataset_version)

"""Reads a finished fit's target from the database. Other processes run this too, so it imports nothing of HTTP."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeVar

from app.fits.targets import require_target
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.fitting.fits import Fits
from pairgp.store import results
from pairgp.store.database import Database
from pairgp.store.fits import read_finished_fit
from pairgp.store.observations import load_series

T = TypeVar("T")
_open_database = cache(Database)


def answer_each(
    database_url: str, fit_id: str, targets: Sequence[str], version: int, question: Callable[[Forecaster], T]
) -> list[T]:
    return [question(load_forecaster(_open_database(database_url), fit_id, target, version)) for target in targets]


def load_forecaster(database: Database, fit_id: str, target: str, version: int) -> Forecaster:
    with database.read() as connection:
        fit = read_finished_fit(connection, fit_id)
        plan = results.load_plan(connection, fit_id)
        target_fit = require_target(connection, fit, plan, target)
        series = load_series(connection, fit.dataset_id, version, plan.with_drivers([target, *plan.sources_of(target)]))
        output_fits = results.load_output_fits(connection, fit_id, series)
        pair_fits = results.load_pair_fits(connection, fit_id, target, plan.paired_with(target))
    return Forecaster(Fits(plan, target_fit, output_fits, pair_fits), series, version != fit.dataset_version)

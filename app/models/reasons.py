"""When a standing model's data has changed enough for a refit."""

from collections.abc import Mapping
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached
from sqlalchemy import Connection

from app.predictions.forecasters import open_forecaster
from app.services import Services
from pairgp.model.answers.cautions import is_stale
from pairgp.model.answers.predictions import predict
from pairgp.model.axis.cadence import Cadence
from pairgp.model.axis.clock import UTC_ZONE
from pairgp.model.fitting.budget import spares_sources
from pairgp.model.lives.life import Lives
from pairgp.model.process.solvers.neighbours import evenly
from pairgp.store import results
from pairgp.store.datasets import Dataset, last_inputs, lasts_of
from pairgp.store.fits import FinishedFit, read_finished_fit, read_fits, read_request
from pairgp.store.models import StandingModel
from pairgp.store.observations import changes_between, corrected_since, load_series

GROWTH = 1.2
FEWEST_NEW = 6  # Points of one output. Fewer are no reason, unless it is young.
MOST_CHECKED, RECENT = 8, 24  # Targets, and their newest points.


def needs_refit(services: Services, model: StandingModel, dataset: Dataset) -> bool:
    with services.database.read() as connection:
        if not read_fits(connection, model.kept[-1:]):  # It was deleted while another was pinned.
            return True
        fit = read_finished_fit(connection, model.kept[-1])
        if fit.dataset_id != dataset.id:
            return True
        plan, asked = results.load_plan(connection, fit.id), read_request(connection, fit.id)
        known = set(asked["outputs"])
        born = dataset.counts.keys() - known if None in (asked["targets"], asked["sources"]) else set()
        if (
            born
            or known - dataset.counts.keys()
            or known & corrected_since(connection, dataset.id, fit.dataset_version)
        ):
            return True
        if plan.lives and _has_more_failures(connection, plan.lives, dataset):
            return True
        before = {name: one.count for name, one in plan.planned.items()}
        grown = [name for name in before if dataset.counts[name] >= before[name] + FEWEST_NEW]
        if any(dataset.counts[name] >= GROWTH * before[name] for name in grown):
            return True
        if any(dataset.counts[name] for name in plan.withdrawn) or _is_time(connection, model, fit, dataset):
            return True
        if any(plan.planned[name].is_outgrown(dataset.counts[name]) for name in plan.targets):
            return True
        if _has_fallen_silent(connection, fit.id, {name: dataset.counts[name] - before[name] for name in before}):
            return True
        # A young series was taken for one of its fleet, which its very next reading may refute.
        grown += [name for name in before if before[name] < min(dataset.counts[name], FEWEST_NEW)]
        fitted = results.fitted_targets(connection, fit.id)
        changed = changes_between(connection, dataset.id, model.seen_version, dataset.version)
        flat = [name for name in fitted if plan.planned[name].constant and name in changed]
        grown = list(filter(set(grown).__contains__, fitted))
        checked = [grown[i] for i in evenly(len(grown), MOST_CHECKED)]
        series = load_series(connection, dataset.id, dataset.version, plan.with_drivers(checked))
    if any(is_stale(open_forecaster(services, fit.id, name, dataset.version)) for name in flat):
        return True
    for name, one in ((name, series[name]) for name in checked):
        # The new readings are judged with their drivers, which came with them.
        forecaster = open_forecaster(services, fit.id, name, fit.dataset_version).given(list(series.values()))
        new = one.take(np.arange(max(before[name], len(one) - RECENT), len(one)))
        answer = predict(forecaster, new.x, 0.99)
        if np.mean((new.y < answer.lower) | (new.y > answer.upper)) > 0.5:
            return True
    return False


def _has_more_failures(connection: Connection, lives: Lives, dataset: Dataset) -> bool:
    events = [name for name, meaning in dataset.meanings.items() if meaning.role == "event"]
    series = load_series(connection, dataset.id, dataset.version, events).values()
    failures = len({tuple(one.keys.items()) for one in series if one.y.any()})
    return failures > 0 and (not lives.life or failures >= GROWTH * lives.life.failures)


def _is_time(connection: Connection, model: StandingModel, fit: FinishedFit, dataset: Dataset) -> bool:
    """Whether the targets' readings reach `refit_every` beyond those that were fitted."""
    if (every := model.request.get("refit_every")) is None or (fitted := _newest_fitted(connection, fit)) is None:
        return False
    plan, kind = results.load_plan(connection, fit.id), dataset.input.kind
    cadence = Cadence(1.0, zone=plan.options.time_zone or UTC_ZONE).every(every, kind, fitted)
    due = cadence.after(fitted, 1)[0] - 1e-9 * cadence.length
    return any(last >= due for last in last_inputs(connection, dataset, plan.targets).values())


@cached(LRUCache(1000), key=lambda _, fit: fit.id, lock=Lock())
def _newest_fitted(connection: Connection, fit: FinishedFit) -> float | None:
    series = load_series(connection, fit.dataset_id, fit.dataset_version, results.load_plan(connection, fit.id).targets)
    return max(lasts_of(series.values()).values(), default=None)


def _has_fallen_silent(connection: Connection, fit_id: str, gained: Mapping[str, int]) -> bool:
    """Whether a target now depends on linked sources that were on standby when it was fitted."""
    plan, most = results.load_plan(connection, fit_id), max(gained.values(), default=0)
    behind = sorted((name for name in plan.targets if gained[name] + FEWEST_NEW <= most), key=gained.__getitem__)
    return any(
        one.findings.on_standby
        and any(link.linked and gained.get(link.source, 0) >= gained[one.name] + FEWEST_NEW for link in one.links)
        for one in results.load_target_fits(connection, fit_id, behind[:MOST_CHECKED] * spares_sources(plan)).values()
    )

"""Decides when a standing model's data has changed enough for a refit."""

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

REFIT_GROWTH = 1.2  # A refit is due when an output's points, or the units' failures, have grown by this factor.
FEWEST_NEW_POINTS = 6  # An output that has gained fewer does not count as grown, unless it was fitted on fewer.
MOST_CHECKED_TARGETS = 8  # The most targets whose fits are loaded to look for a reason.
MOST_CHECKED_POINTS = 24  # The newest points of a target that are compared with their forecasts.
SURPRISE_LEVEL = 0.99  # A refit is due when most of those points lie outside the interval of this level.


def needs_refit(services: Services, model: StandingModel, dataset: Dataset) -> bool:
    """Return whether the dataset has changed enough since the model's newest fit. The cheap reasons come first."""
    with services.database.read() as connection:
        if not read_fits(connection, model.kept[-1:]):  # It was deleted while another was pinned.
            return True
        fit = read_finished_fit(connection, model.kept[-1])
        if fit.dataset_id != dataset.id:
            return True
        plan = results.load_plan(connection, fit.id)
        if _have_outputs_changed(connection, fit, dataset):
            return True
        if plan.lives and _has_more_failures(connection, plan.lives, dataset):
            return True
        before = {name: planned.count for name, planned in plan.planned.items()}
        grown = [name for name in before if dataset.counts[name] >= before[name] + FEWEST_NEW_POINTS]
        if (
            any(dataset.counts[name] >= REFIT_GROWTH * before[name] for name in grown)
            or any(dataset.counts[name] for name in plan.withdrawn)
            or _is_refit_scheduled(connection, model, fit, dataset)
            or any(plan.planned[name].is_outgrown(dataset.counts[name]) for name in plan.targets)
            or _has_fallen_silent(connection, fit.id, {name: dataset.counts[name] - before[name] for name in before})
        ):
            return True
        # A young series was assumed to be like its fleet, which its very next reading may refute.
        grown += [name for name in before if before[name] < min(dataset.counts[name], FEWEST_NEW_POINTS)]
        fitted = results.fitted_targets(connection, fit.id)
        changed = changes_between(connection, dataset.id, model.seen_version, dataset.version)
        were_constant = [name for name in fitted if plan.planned[name].constant and name in changed]
        grown = list(filter(set(grown).__contains__, fitted))
        checked = [grown[i] for i in evenly(len(grown), MOST_CHECKED_TARGETS)]
        series = load_series(connection, dataset.id, dataset.version, plan.with_drivers(checked))
    if any(is_stale(open_forecaster(services, fit.id, name, dataset.version)) for name in were_constant):
        return True
    for name in checked:
        target = series[name]
        # The new readings are judged with their drivers, which came with them.
        forecaster = open_forecaster(services, fit.id, name, fit.dataset_version).given(list(series.values()))
        new = target.take(np.arange(max(before[name], len(target) - MOST_CHECKED_POINTS), len(target)))
        answer = predict(forecaster, new.x, SURPRISE_LEVEL)
        if np.mean((new.y < answer.lower) | (new.y > answer.upper)) > 0.5:
            return True
    return False


def _have_outputs_changed(connection: Connection, fit: FinishedFit, dataset: Dataset) -> bool:
    """Return whether there are new outputs that the fit would use, or any of its own were removed or corrected."""
    asked = read_request(connection, fit.id)
    known = set(asked["outputs"])
    uses_new_outputs = None in (asked["targets"], asked["sources"])
    return bool(
        (uses_new_outputs and dataset.counts.keys() - known)
        or known - dataset.counts.keys()
        or known & corrected_since(connection, dataset.id, fit.dataset_version)
    )


def _has_more_failures(connection: Connection, lives: Lives, dataset: Dataset) -> bool:
    events = [name for name, meaning in dataset.meanings.items() if meaning.role == "event"]
    series = load_series(connection, dataset.id, dataset.version, events).values()
    failures = len({tuple(event.keys.items()) for event in series if event.y.any()})
    return failures > 0 and (not lives.life or failures >= REFIT_GROWTH * lives.life.failures)


def _is_refit_scheduled(connection: Connection, model: StandingModel, fit: FinishedFit, dataset: Dataset) -> bool:
    """Return whether the targets' readings reach `refit_every` beyond those that were fitted."""
    if (every := model.request.get("refit_every")) is None or (fitted := _newest_fitted(connection, fit)) is None:
        return False
    plan = results.load_plan(connection, fit.id)
    kind = dataset.input.kind
    cadence = Cadence(1.0, zone=plan.options.time_zone or UTC_ZONE).every(every, kind, fitted)
    due = cadence.after(fitted, 1)[0] - 1e-9 * cadence.length
    return any(last >= due for last in last_inputs(connection, dataset, plan.targets).values())


@cached(LRUCache(1000), key=lambda _, fit: fit.id, lock=Lock())
def _newest_fitted(connection: Connection, fit: FinishedFit) -> float | None:
    series = load_series(connection, fit.dataset_id, fit.dataset_version, results.load_plan(connection, fit.id).targets)
    return max(lasts_of(series.values()).values(), default=None)


def _has_fallen_silent(connection: Connection, fit_id: str, gained: Mapping[str, int]) -> bool:
    """Return whether a target has fallen behind linked sources that were on standby when it was fitted.

    `gained` has the number of points that each output has gained since.
    """
    plan = results.load_plan(connection, fit_id)
    most_gained = max(gained.values(), default=0)
    behind = sorted(
        (name for name in plan.targets if gained[name] + FEWEST_NEW_POINTS <= most_gained), key=gained.__getitem__
    )
    checked = behind[:MOST_CHECKED_TARGETS] if spares_sources(plan) else []
    return any(
        target.findings.on_standby
        and any(
            link.linked and gained.get(link.source, 0) >= gained[target.name] + FEWEST_NEW_POINTS
            for link in target.links
        )
        for target in results.load_target_fits(connection, fit_id, checked).values()
    )

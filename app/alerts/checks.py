"""Starts and ends a standing model's checks. All of it is done under the model's lock, so each is started once."""

from contextlib import suppress
from dataclasses import asdict, replace

from sqlalchemy import Connection

from pairgp.model.interface.alerts import LifeRule, SilentRule
from pairgp.store import events, fits, results, watches
from pairgp.store.datasets import Dataset, read_dataset
from pairgp.store.errors import FitNotFound
from pairgp.store.models import StandingModel
from pairgp.store.observations import changes_between
from pairgp.store.silences import silences
from pairgp.store.watches import Check, Watch
from worker.stages import submit_check

RETRY_SECONDS = 10.0  # After a check that went wrong, before the clock starts another.


def advance(connection: Connection, model: StandingModel, cores: int) -> str | None:
    """Takes in a check that has ended, and starts any that is due. Returns the one under way: ring for it."""
    if not (watch := watches.read_watch(connection, model.name)):
        return None
    if watch.check_id:
        with suppress(FitNotFound):
            if not (job := fits.read_fit(connection, watch.check_id, "check")).finished_at:
                return job.id
            watch = _ended(connection, watch, job)
        watches.save_watch(connection, watch := without_check(connection, watch))
    if not watches.is_due(connection, model.name):
        return None
    dataset, usable = read_dataset(connection, model.dataset_id), model.answering_fits(connection)
    check = Check(
        model=model.name, since=watch.version, fits=usable, recording=model.recording, rules=watch.parsed_rules
    )
    job = submit_check(connection, dataset, check, _series_to_check(connection, watch, check, dataset), cores)
    watches.save_watch(connection, replace(watch, check_id=job.id))
    return job.id


def without_check(connection: Connection, watch: Watch) -> Watch:
    """Once this returns, no worker stores anything more of it."""
    if watch.check_id:
        with suppress(FitNotFound):
            fits.delete_fit(connection, watch.check_id, "check")
    return replace(watch, check_id=None)


def rewatch(connection: Connection, model: StandingModel, watch: Watch) -> None:
    """After a change of its rules or its record, every series is checked again."""
    watch = replace(without_check(connection, watch), fit_id=None)
    if watch.rules or model.recording:
        watches.save_watch(connection, watch)
    else:
        watches.delete_watch(connection, model.name)


def _ended(connection: Connection, watch: Watch, job: fits.Fit) -> Watch:
    check, warnings = watches.load_check(connection, job.id), [*filter(None, [job.error]), *job.warnings]
    due_at = None
    if any(isinstance(one, SilentRule) and one.clock for one in check.rules.values()):
        table = silences(connection, watch.model)
        due_at = table.next_due(check.rules, set(events.open_events(connection, watch.model)))
        due_at = max(due_at, table.now + RETRY_SECONDS) if due_at and warnings else due_at
    notes = list(map(asdict, warnings))
    return replace(watch, version=job.dataset_version, fit_id=check.fits[-1][1], due_at=due_at, warnings=notes)


def _series_to_check(connection: Connection, watch: Watch, check: Check, dataset: Dataset) -> list[str]:
    if not check.recording and all(isinstance(one, SilentRule | LifeRule) for one in check.rules.values()):
        return []
    plan = results.load_plan(connection, fit_id := check.fits[-1][1])
    if watch.fit_id != fit_id:
        return list(plan.targets)
    changed = changes_between(connection, dataset.id, watch.version, dataset.version)
    return [name for name in plan.targets if not changed.keys().isdisjoint([name, *plan.drivers_of.get(name, ())])]

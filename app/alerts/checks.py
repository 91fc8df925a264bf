"""Starts and ends a standing model's checks. The caller holds the model's lock, so each check is started once."""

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

# After a check that left warnings, the least wait before a clock-based silence rule starts another.
CHECK_RETRY_SECONDS = 10.0


def advance_watch(connection: Connection, model: StandingModel, cores: int) -> str | None:
    """Apply a check that has ended, start any that is due, and return the id of the one under way.

    The caller must ring the workers after the commit.
    """
    if not (watch := watches.read_watch(connection, model.name)):
        return None
    if watch.check_id:
        with suppress(FitNotFound):
            if not (job := fits.read_fit(connection, watch.check_id, "check")).finished_at:
                return job.id
            watch = _after_check(connection, watch, job)
        watch = without_check(connection, watch)
        watches.save_watch(connection, watch)
    if not watches.is_due(connection, model.name):
        return None
    dataset = read_dataset(connection, model.dataset_id)
    usable_fits = model.answering_fits(connection)
    check = Check(
        model=model.name, since=watch.version, fits=usable_fits, recording=model.recording, rules=watch.parsed_rules
    )
    job = submit_check(connection, dataset, check, _series_to_check(connection, watch, check, dataset), cores)
    watches.save_watch(connection, replace(watch, check_id=job.id))
    return job.id


def without_check(connection: Connection, watch: Watch) -> Watch:
    """Delete the watch's check, if any, and return the watch without it. No worker stores any more of that check."""
    if watch.check_id:
        with suppress(FitNotFound):
            fits.delete_fit(connection, watch.check_id, "check")
    return replace(watch, check_id=None)


def rewatch(connection: Connection, model: StandingModel, watch: Watch) -> None:
    """Have every series checked again, after a change to the model's rules or record."""
    watch = replace(without_check(connection, watch), fit_id=None)
    if watch.rules or model.recording:
        watches.save_watch(connection, watch)
    else:
        watches.delete_watch(connection, model.name)


def _after_check(connection: Connection, watch: Watch, job: fits.Fit) -> Watch:
    """Return the watch after a finished check: the version and fit that it covered, and when the next is due."""
    check = watches.load_check(connection, job.id)
    warnings = [*filter(None, [job.error]), *job.warnings]
    due_at = None
    if any(isinstance(rule, SilentRule) and rule.clock for rule in check.rules.values()):
        table = silences(connection, watch.model)
        due_at = table.next_due(check.rules, set(events.open_events(connection, watch.model)))
        due_at = max(due_at, table.now + CHECK_RETRY_SECONDS) if due_at and warnings else due_at
    stored_warnings = list(map(asdict, warnings))
    return replace(
        watch, version=job.dataset_version, fit_id=check.fits[-1][1], due_at=due_at, warnings=stored_warnings
    )


def _series_to_check(connection: Connection, watch: Watch, check: Check, dataset: Dataset) -> list[str]:
    """Return the targets that changed, or whose drivers did, since the last check. After a refit, return all."""
    if not check.recording and all(isinstance(rule, SilentRule | LifeRule) for rule in check.rules.values()):
        return []
    fit_id = check.fits[-1][1]
    plan = results.load_plan(connection, fit_id)
    if watch.fit_id != fit_id:
        return list(plan.targets)
    changed = changes_between(connection, dataset.id, watch.version, dataset.version)
    return [name for name in plan.targets if not changed.keys().isdisjoint([name, *plan.drivers_of.get(name, ())])]

"""A standing model's check: it records each series' new forecasts, and puts the rules to its latest data."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from itertools import chain

import numpy as np
from sqlalchemy import Connection

from pairgp.errors import PairgpError
from pairgp.model.answers.backtesting.errors import MISSES, SIZES
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.lives import life_of, running_units
from pairgp.model.answers.watching.record import History, Recorded
from pairgp.model.answers.watching.verdicts import (
    JUDGED_FORECASTS,
    Memory,
    Verdict,
    on_accuracy,
    on_crossing,
    on_ended_silence,
    on_episode,
    on_life,
    on_silence,
)
from pairgp.model.axis.space import InputKind
from pairgp.model.interface.alerts import AccuracyRule, CrossingRule, EpisodeRule, LifeRule, SilentRule, length_of
from pairgp.model.plumbing.checkpoints import checkpoint
from pairgp.model.plumbing.records import Record
from pairgp.model.stages.job import Item, Job, Work
from pairgp.model.stages.table import Stage
from pairgp.notices import Notice
from pairgp.store import events, records, results, watches
from pairgp.store.database import Database
from pairgp.store.datasets import read_dataset
from pairgp.store.events import Opening
from pairgp.store.jobs import StoredJob
from pairgp.store.ledger import Claim, reading_for
from pairgp.store.observations import changes_between, load_series
from pairgp.store.silences import ended_silences, silences
from pairgp.store.watches import Check, Watched

RECENT_FORECASTS = 2 * JUDGED_FORECASTS + 2
"""Of each series. They give the gauge of its errors, and enough for a rule even if half have no reading."""


@dataclass
class Findings(Record):
    check: Check
    made: list[Recorded] = field(default_factory=list)
    watched: list[Watched] = field(default_factory=list)
    openings: list[Opening] = field(default_factory=list)
    closings: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    def follow(self, rule: str, output: str, kind: InputKind, verdict: Verdict, open_id: str | None) -> None:
        if open_id and not verdict.is_open:
            self.closings.append(open_id)
        elif verdict.fault and not open_id:
            self.openings.append(Opening(rule, output, kind, verdict.fault, not verdict.is_open))

    @contextmanager
    def trying(self, what: str) -> Iterator[None]:
        """One rule that cannot be put must not stop the others."""
        try:
            yield
        except PairgpError as error:
            self.warnings.append(Notice("check_failed", f"{what}: {error}"))


def check_work(job: Job, _: Sequence[Item]) -> Work:
    """An item is a series, or with no name, the whole table."""
    assert isinstance(job, StoredJob)
    with job.reading() as connection:
        check = watches.load_check(connection, job.claim.fit_id)

    def work(*name: str) -> list[Findings | Notice]:
        found = (_check_series if name else _check_table)(job.database, job.claim, check, *name)
        return [found, *found.warnings]

    return work


CHECKS = Stage("checks", lambda _: (), check_work, "check_failed", "{names} could not be checked: {cause}")
"""The only stage of a check. Whoever submits it lists its items."""


def save_findings(connection: Connection, found: Sequence[Findings]) -> None:
    if not found:
        return
    model, rules, recording = found[0].check.model, found[0].check.rules, found[0].check.recording
    if recording and (made := [record for one in found for record in one.made]):
        records.add_records(connection, model, made, recording.keep)
    watches.save_watched(connection, model, [series for one in found for series in one.watched])
    events.close_events(connection, model, [event_id for one in found for event_id in one.closings])
    events.add_events(connection, model, rules, [opening for one in found for opening in one.openings])


def _check_table(database: Database, claim: Claim, check: Check) -> Findings:
    """For silence and life, which need no forecast; and for events of series that a rule has lost."""
    found = Findings(check)
    with reading_for(database, claim) as connection:
        is_open, table = events.open_events(connection, check.model), silences(connection, check.model)
        ended = ended_silences(connection, check, claim.dataset_id, claim.dataset_version)
    for rule, name, last, resumed in ended:
        found.follow(rule, name, table.kind, on_ended_silence(name, last, resumed, table.kind), None)
    silent = table.too_long(check.rules)
    for rule, name in sorted(silent - is_open.keys()):
        found.follow(rule, name, table.kind, on_silence(name, table.lasts[name], table.kind), None)
    if lives := {title: rule for title, rule in check.rules.items() if isinstance(rule, LifeRule)}:
        with found.trying("No life could be judged"):
            _check_lives(database, claim, found, lives, is_open)
    for (rule, name), event_id in ((key, one) for key, one in is_open.items() if key[0] not in lives):
        is_lost = name not in table.lasts or not check.rules[rule].covers(name)
        if (rule, name) not in silent and (is_lost or isinstance(check.rules[rule], SilentRule)):
            found.closings.append(event_id)
    return found


def _check_lives(
    database: Database,
    claim: Claim,
    found: Findings,
    rules: Mapping[str, LifeRule],
    is_open: Mapping[tuple[str, str], str],
) -> None:
    """A unit's event closes when it fails, too."""
    with reading_for(database, claim) as connection:
        life = life_of(plan := results.load_plan(connection, found.check.fits[-1][1]))
        dataset = read_dataset(connection, claim.dataset_id)
        series = load_series(connection, dataset.id, claim.dataset_version, dataset.counts)
    units = running_units(plan, list(series.values()))
    outlook = life.outlook(units) if units else None
    for title, rule in rules.items():
        chances = outlook.chance_within(length_of(rule.within)).tolist() if outlook else []
        left = {name: event_id for (own, name), event_id in is_open.items() if own == title}
        for unit, chance in zip(units, chances, strict=True):
            if rule.covers(unit.name):
                event_id = left.pop(unit.name, None)
                found.follow(
                    title, unit.name, dataset.input.kind, on_life(rule, unit, chance, bool(event_id)), event_id
                )
        found.closings += left.values()


def _check_series(database: Database, claim: Claim, check: Check, name: str) -> Findings:
    found, forecaster_at = Findings(check), lru_cache(1)(partial(_open_forecaster, database, claim, check, name))
    with reading_for(database, claim) as connection:
        changes = changes_between(connection, claim.dataset_id, check.since, claim.dataset_version, name)[name]
        series = load_series(connection, claim.dataset_id, claim.dataset_version, [name])[name]
        batches = records.record_batches(connection, check.model, name, most=RECENT_FORECASTS)
        recent = [History.of(batch, series).judged for batch in chain([list[Recorded]()], batches)]
        is_open = events.open_events(connection, check.model, name)
        memories = watches.load_memories(connection, check.model, name)
    # Each version counts, however quickly they came. The first may be that of a fit which has only just ended.
    origins = set(History.joined(recent).origin.tolist())
    first = set() if origins else {check.since}
    for version in sorted({*first, *changes, claim.dataset_version}) if check.recording else ():
        if check.recording and (fit := check.fit_for(version)) and (forecaster := forecaster_at(version)):
            origin = float(forecaster.stored.x.max())
            if origin > max(origins, default=-np.inf) or not (
                origin in origins or _is_kept(database, check, name, origin)
            ):
                with found.trying(f"No forecast of {name!r} was recorded"):
                    found.made.append(replace(Recorded.of(forecaster, check.recording), fit_id=fit[1]))
                    recent.append(History.of(found.made[-1:], series).judged)
                    origins.add(origin)
    if not (forecaster := forecaster_at(claim.dataset_version)):
        return found
    history = History.joined(recent)
    history = history.where(np.isin(history.origin, sorted(origins)[-RECENT_FORECASTS:]))
    kept = {}
    for title, rule in check.rules.items():
        event_id, key = is_open.get((title, name)), f"{rule.kind} {title}"
        if rule.covers(name) and not isinstance(rule, SilentRule | LifeRule):
            with found.trying(f"The rule {title!r} could not be put to {name!r}"):
                verdict = _judge(rule, forecaster, history, bool(event_id), memories.get(key, {}))
                found.follow(title, name, forecaster.kind, verdict, event_id)
                kept[key] = verdict.memory
    errors, sizes = history.terms[:, 0, [MISSES, SIZES]].sum(axis=0).tolist()
    found.watched.append(Watched(name, errors, sizes, kept))
    return found


def _judge(
    rule: CrossingRule | EpisodeRule | AccuracyRule,
    forecaster: Forecaster,
    history: History,
    is_open: bool,
    memory: Memory,
) -> Verdict:
    match rule:
        case CrossingRule():
            return on_crossing(rule, forecaster, is_open, memory)
        case EpisodeRule():
            return on_episode(forecaster, is_open, memory)
    return on_accuracy(forecaster.stored.name, history, is_open)


def _open_forecaster(database: Database, claim: Claim, check: Check, name: str, version: int) -> Forecaster | None:
    """None while the series has no fit or no reading."""
    checkpoint()
    if not (fit := check.fit_for(version)):
        return None
    with reading_for(database, claim) as connection:
        loaded = results.open_target(connection, fit[1], name, claim.dataset_id, version)
    return Forecaster(*loaded, version != fit[0]) if loaded and len(loaded[1][name]) else None


def _is_kept(database: Database, check: Check, name: str, origin: float) -> bool:
    with database.read() as connection:
        return records.is_recorded(connection, check.model, name, origin)

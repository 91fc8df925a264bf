"""Runs a standing model's check, which records each series' new forecasts and applies the rules to its latest data."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from itertools import chain

import numpy as np
from sqlalchemy import Connection

from pairgp.errors import PairgpError
from pairgp.model.answers.backtesting.errors import ABSOLUTE_ERROR_COLUMN, ABSOLUTE_READING_COLUMN
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.lives import life_of, running_units
from pairgp.model.answers.watching.record import History, Recorded
from pairgp.model.answers.watching.verdicts import (
    JUDGED_FORECASTS,
    Verdict,
    VerdictMemory,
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
"""The latest forecasts of each series that a check scores.

They give the metric of its errors, and are enough for an accuracy rule even if half have no reading.
"""


@dataclass
class CheckFindings(Record):
    """What a check found for one series or for the table: forecasts to record, and events to open and close."""

    check: Check
    made: list[Recorded] = field(default_factory=list)
    watched: list[Watched] = field(default_factory=list)
    openings: list[Opening] = field(default_factory=list)
    closings: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    def follow(self, rule: str, output: str, kind: InputKind, verdict: Verdict, open_id: str | None) -> None:
        """Open or close an event as the verdict says. `open_id` is the rule's open event for that output, if any."""
        if open_id and not verdict.is_open:
            self.closings.append(open_id)
        elif verdict.fault and not open_id:
            self.openings.append(Opening(rule, output, kind, verdict.fault, not verdict.is_open))

    @contextmanager
    def trying(self, what: str) -> Iterator[None]:
        """Turn an error in the block into a warning, so that one rule that fails does not stop the others."""
        try:
            yield
        except PairgpError as error:
            self.warnings.append(Notice("check_failed", f"{what}: {error}"))


def check_work(job: Job, _: Sequence[Item]) -> Work:
    """Return the function that checks one item: a named series, or with no name, the whole table."""
    assert isinstance(job, StoredJob)
    with job.reading() as connection:
        check = watches.load_check(connection, job.claim.fit_id)

    def work(*name: str) -> list[CheckFindings | Notice]:
        check_item = _check_series if name else _check_table
        findings = check_item(job.database, job.claim, check, *name)
        return [findings, *findings.warnings]

    return work


CHECKS = Stage("checks", lambda _: (), check_work, "check_failed", "{names} could not be checked: {cause}")
"""The only stage of a check. Whoever submits it lists its items."""


def save_findings(connection: Connection, findings: Sequence[CheckFindings]) -> None:
    if not findings:
        return
    check = findings[0].check
    if check.recording and (made := [record for item in findings for record in item.made]):
        records.add_records(connection, check.model, made, check.recording.keep)
    watches.save_watched(connection, check.model, [series for item in findings for series in item.watched])
    events.close_events(connection, check.model, [event_id for item in findings for event_id in item.closings])
    events.add_events(connection, check.model, check.rules, [opening for item in findings for opening in item.openings])


def _check_table(database: Database, claim: Claim, check: Check) -> CheckFindings:
    """Apply the silence and life rules, which need no forecast, and close events of series that a rule has lost."""
    findings = CheckFindings(check)
    with reading_for(database, claim) as connection:
        open_events = events.open_events(connection, check.model)
        table = silences(connection, check.model)
        ended = ended_silences(connection, check, claim.dataset_id, claim.dataset_version)
    for rule, name, last, resumed in ended:
        findings.follow(rule, name, table.kind, on_ended_silence(name, last, resumed, table.kind), None)
    silent = table.too_long(check.rules)
    for rule, name in sorted(silent - open_events.keys()):
        findings.follow(rule, name, table.kind, on_silence(name, table.lasts[name], table.kind), None)
    if life_rules := {rule_name: rule for rule_name, rule in check.rules.items() if isinstance(rule, LifeRule)}:
        with findings.trying("No life could be judged"):
            _check_lives(database, claim, findings, life_rules, open_events)
    for (rule, name), event_id in open_events.items():
        if rule in life_rules:
            continue
        is_lost = name not in table.lasts or not check.rules[rule].covers(name)
        if (rule, name) not in silent and (is_lost or isinstance(check.rules[rule], SilentRule)):
            findings.closings.append(event_id)
    return findings


def _check_lives(
    database: Database,
    claim: Claim,
    findings: CheckFindings,
    rules: Mapping[str, LifeRule],
    open_events: Mapping[tuple[str, str], str],
) -> None:
    """Apply the life rules to the running units. A unit's event also closes when the unit fails."""
    with reading_for(database, claim) as connection:
        plan = results.load_plan(connection, findings.check.fits[-1][1])
        life = life_of(plan)
        dataset = read_dataset(connection, claim.dataset_id)
        series = load_series(connection, dataset.id, claim.dataset_version, dataset.counts)
    units = running_units(plan, list(series.values()))
    outlook = life.outlook(units) if units else None
    for rule_name, rule in rules.items():
        chances = outlook.chance_within(length_of(rule.within)).tolist() if outlook else []
        unjudged = {name: event_id for (event_rule, name), event_id in open_events.items() if event_rule == rule_name}
        for unit, chance in zip(units, chances, strict=True):
            if rule.covers(unit.name):
                event_id = unjudged.pop(unit.name, None)
                findings.follow(
                    rule_name, unit.name, dataset.input.kind, on_life(rule, unit, chance, bool(event_id)), event_id
                )
        findings.closings += unjudged.values()


def _check_series(database: Database, claim: Claim, check: Check, name: str) -> CheckFindings:
    """Record one series' new forecasts, and apply the rules that need a forecast to it."""
    findings = CheckFindings(check)
    forecaster_at = lru_cache(1)(partial(_open_forecaster, database, claim, check, name))
    with reading_for(database, claim) as connection:
        changes = changes_between(connection, claim.dataset_id, check.since, claim.dataset_version, name)[name]
        series = load_series(connection, claim.dataset_id, claim.dataset_version, [name])[name]
        batches = records.record_batches(connection, check.model, name, most=RECENT_FORECASTS)
        recent = [History.of(batch, series).judged for batch in chain([list[Recorded]()], batches)]
        open_events = events.open_events(connection, check.model, name)
        memories = watches.load_memories(connection, check.model, name)
    origins = set(History.joined(recent).origin.tolist())
    if check.recording:
        # Each version counts, however quickly they came. The first may be that of a fit which has only just ended.
        first = set() if origins else {check.since}
        for version in sorted({*first, *changes, claim.dataset_version}):
            if not ((fit := check.fit_for(version)) and (forecaster := forecaster_at(version))):
                continue
            origin = float(forecaster.stored.x.max())
            is_newest = origin > max(origins, default=-np.inf)
            if is_newest or not (origin in origins or _is_recorded(database, check, name, origin)):
                with findings.trying(f"No forecast of {name!r} was recorded"):
                    findings.made.append(replace(Recorded.of(forecaster, check.recording), fit_id=fit[1]))
                    recent.append(History.of(findings.made[-1:], series).judged)
                    origins.add(origin)
    if not (forecaster := forecaster_at(claim.dataset_version)):
        return findings
    history = History.joined(recent)
    history = history.where(np.isin(history.origin, sorted(origins)[-RECENT_FORECASTS:]))
    new_memories = {}
    for rule_name, rule in check.rules.items():
        event_id = open_events.get((rule_name, name))
        key = f"{rule.kind} {rule_name}"
        if rule.covers(name) and not isinstance(rule, SilentRule | LifeRule):
            with findings.trying(f"The rule {rule_name!r} could not be put to {name!r}"):
                verdict = _judge(rule, forecaster, history, bool(event_id), memories.get(key, {}))
                findings.follow(rule_name, name, forecaster.kind, verdict, event_id)
                new_memories[key] = verdict.memory
    errors, sizes = history.terms[:, 0, [ABSOLUTE_ERROR_COLUMN, ABSOLUTE_READING_COLUMN]].sum(axis=0).tolist()
    findings.watched.append(Watched(name, errors, sizes, new_memories))
    return findings


def _judge(
    rule: CrossingRule | EpisodeRule | AccuracyRule,
    forecaster: Forecaster,
    history: History,
    is_open: bool,
    memory: VerdictMemory,
) -> Verdict:
    match rule:
        case CrossingRule():
            return on_crossing(rule, forecaster, is_open, memory)
        case EpisodeRule():
            return on_episode(forecaster, is_open, memory)
    return on_accuracy(forecaster.stored.name, history, is_open)


def _open_forecaster(database: Database, claim: Claim, check: Check, name: str, version: int) -> Forecaster | None:
    """Return the series' forecaster at that version of the data, or None while it has no fit or no reading."""
    checkpoint()
    if not (fit := check.fit_for(version)):
        return None
    with reading_for(database, claim) as connection:
        loaded = results.open_target(connection, fit[1], name, claim.dataset_id, version)
    return Forecaster(*loaded, version != fit[0]) if loaded and len(loaded[1][name]) else None


def _is_recorded(database: Database, check: Check, name: str, origin: float) -> bool:
    with database.read() as connection:
        return records.is_recorded(connection, check.model, name, origin)

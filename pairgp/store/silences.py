"""Finds which of a standing model's targets have had no reading for too long."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import inf

import numpy as np
from sqlalchemy import Connection, select

from pairgp.model.axis.space import InputKind
from pairgp.model.interface.alerts import Rule, SilentRule, length_of
from pairgp.store.columns import EpochNow
from pairgp.store.datasets import last_inputs, lasts_of, read_dataset
from pairgp.store.events import event_starts
from pairgp.store.models import read_model
from pairgp.store.observations import changes_between, load_series
from pairgp.store.watches import Check

MAX_ENDED_SILENCES = 10  # Per rule, target and check, so that a backfill does not flood a webhook.


@dataclass(frozen=True)
class Silences:
    """How recent a model's readings are.

    `lasts` has the last input of each target that has any. `newest` is the last of any series that is no driver, and
    `now` is the database's clock.
    """

    kind: InputKind
    lasts: dict[str, float]
    newest: float
    now: float

    def too_long(self, rules: Mapping[str, Rule]) -> set[tuple[str, str]]:
        """Return the rule and the target of each silence that has lasted too long."""
        return {
            (title, name)
            for title, name, clock, end in self._deadlines(rules)
            if end < (self.now if clock else self.newest)
        }

    def next_due(self, rules: Mapping[str, Rule], reported: set[tuple[str, str]]) -> float | None:
        """Return when the clock will make a silence too long that is not yet `reported`, or when it did."""
        return min(
            (end for *key, clock, end in self._deadlines(rules) if clock and tuple(key) not in reported), default=None
        )

    def _deadlines(self, rules: Mapping[str, Rule]) -> Iterator[tuple[str, str, bool, float]]:
        """Yield each rule's name, a target, whether the rule goes by the clock, and when the silence gets too long."""
        for title, rule in rules.items():
            if isinstance(rule, SilentRule):
                longest = length_of(rule.after)
                yield from (
                    (title, name, rule.clock, x + longest) for name, x in self.lasts.items() if rule.covers(name)
                )


def silences(connection: Connection, name: str) -> Silences:
    """Return how recent the readings of the named model are."""
    model = read_model(connection, name)
    dataset = read_dataset(connection, model.dataset_id)
    series = model.series_in(dataset)
    targets = model.targets_in(dataset)
    lasts = last_inputs(connection, dataset, {*series, *targets})
    newest = max((lasts[output] for output in series if output in lasts), default=-inf)
    now = connection.execute(select(EpochNow())).scalar_one()
    return Silences(dataset.input.kind, {output: lasts[output] for output in targets if output in lasts}, newest, now)


def ended_silences(
    connection: Connection, check: Check, dataset_id: str, version: int
) -> list[tuple[str, str, float, float]]:
    """Return the silences that the checked versions ended, and that have no event: rule, target, start and end.

    They are those that would have had an event, had the readings come one at a time.
    """
    rules = {title: rule for title, rule in check.rules.items() if isinstance(rule, SilentRule)}
    if not rules:
        return []
    model = read_model(connection, check.model)
    dataset = read_dataset(connection, dataset_id)
    changed = changes_between(connection, dataset_id, check.since, version)
    targets = model.targets_in(dataset)
    names = [name for name in dict.fromkeys([*model.series_in(dataset), *targets]) if name in changed]
    before = lasts_of(load_series(connection, dataset_id, check.since, names).values())
    start = min(before.values(), default=-inf)
    series = load_series(connection, dataset_id, version, names)
    inputs = {name: np.unique(output.x[output.x[:, 0] >= start, 0]) for name, output in series.items()}
    table_inputs = np.unique(np.concatenate([[inf], *inputs.values()]))
    found = []
    for name in targets:
        if name not in inputs:
            continue
        x = inputs[name][inputs[name] >= before.get(name, -inf)]
        for title, rule in rules.items():
            if not rule.covers(name):
                continue
            due = x[:-1] + length_of(rule.after)
            noticed = due if rule.clock else table_inputs[np.searchsorted(table_inputs, due, "right")]
            gaps = np.flatnonzero(noticed < x[1:])[-MAX_ENDED_SILENCES:]
            reported = event_starts(connection, check.model, title, name) if len(gaps) else set()
            found += [(title, name, float(x[at]), float(x[at + 1])) for at in gaps if x[at] not in reported]
    return found

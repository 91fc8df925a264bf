"""Which of a standing model's targets have had no reading for too long."""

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

MOST_ENDED = 10  # For one rule and target in one check, so that a backfill does not flood a webhook.


@dataclass(frozen=True)
class Silences:
    """`lasts` has the last inputs of the targets that have any. Drivers do not count for the `newest`."""

    kind: InputKind
    lasts: dict[str, float]
    newest: float
    now: float

    def too_long(self, rules: Mapping[str, Rule]) -> set[tuple[str, str]]:
        """By rule and target."""
        return {
            (title, name) for title, name, clock, end in self._ends(rules) if end < (self.now if clock else self.newest)
        }

    def next_due(self, rules: Mapping[str, Rule], reported: set[tuple[str, str]]) -> float | None:
        """When the clock will make another silence too long, or did."""
        return min(
            (end for *key, clock, end in self._ends(rules) if clock and tuple(key) not in reported), default=None
        )

    def _ends(self, rules: Mapping[str, Rule]) -> Iterator[tuple[str, str, bool, float]]:
        for title, rule in rules.items():
            if isinstance(rule, SilentRule):
                longest = length_of(rule.after)
                yield from (
                    (title, name, rule.clock, x + longest) for name, x in self.lasts.items() if rule.covers(name)
                )


def silences(connection: Connection, name: str) -> Silences:
    model = read_model(connection, name)
    dataset = read_dataset(connection, model.dataset_id)
    series, targets = model.series_in(dataset), model.targets_in(dataset)
    lasts = last_inputs(connection, dataset, {*series, *targets})
    newest = max((lasts[one] for one in series if one in lasts), default=-inf)
    now = connection.execute(select(EpochNow())).scalar_one()
    return Silences(dataset.input.kind, {one: lasts[one] for one in targets if one in lasts}, newest, now)


def ended_silences(
    connection: Connection, check: Check, dataset_id: str, version: int
) -> list[tuple[str, str, float, float]]:
    """Return the silences that the checked versions ended, and that have no event: rule, target, start and end.

    They are those that would have had one, had the readings come one at a time.
    """
    if not (rules := {title: rule for title, rule in check.rules.items() if isinstance(rule, SilentRule)}):
        return []
    model, dataset = read_model(connection, check.model), read_dataset(connection, dataset_id)
    changed, targets = changes_between(connection, dataset_id, check.since, version), model.targets_in(dataset)
    names = [name for name in dict.fromkeys([*model.series_in(dataset), *targets]) if name in changed]
    before = lasts_of(load_series(connection, dataset_id, check.since, names).values())
    start = min(before.values(), default=-inf)
    series = load_series(connection, dataset_id, version, names)
    inputs = {name: np.unique(own.x[own.x[:, 0] >= start, 0]) for name, own in series.items()}
    table, found = np.unique(np.concatenate([[inf], *inputs.values()])), []
    for name in (name for name in targets if name in inputs):
        x = inputs[name][inputs[name] >= before.get(name, -inf)]
        for title, rule in ((title, rule) for title, rule in rules.items() if rule.covers(name)):
            due = x[:-1] + length_of(rule.after)
            noticed = due if rule.clock else table[np.searchsorted(table, due, "right")]
            gaps = np.flatnonzero(noticed < x[1:])[-MOST_ENDED:]
            reported = event_starts(connection, check.model, title, name) if len(gaps) else set()
            found += [(title, name, float(x[at]), float(x[at + 1])) for at in gaps if x[at] not in reported]
    return found

"""Which of a standing model's targets have had no reading for too long. It reads none of their points."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import inf

from sqlalchemy import Connection, select

from pairgp.model.axis.space import InputKind
from pairgp.model.interface.alerts import Rule, SilentRule, length_of
from pairgp.store.columns import EpochNow
from pairgp.store.datasets import last_inputs, read_dataset
from pairgp.store.models import read_model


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

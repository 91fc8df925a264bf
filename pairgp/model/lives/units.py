"""The units of a table: each one's sensors and operating conditions, and whether it has failed."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pairgp.model.inputs.meaning import DRIVING, Attributes
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Matrix, Vector


def unit_name(keys: Mapping[str, str], event: str) -> str:
    """What rules and warnings call a unit. A lone one with no keys goes by the name of its event."""
    return " / ".join(keys.values()) or event


@dataclass(eq=False)
class Unit:
    """`sensors` and `conditions` are by names that are the same for every unit."""

    keys: dict[str, str]
    events: list[Series] = field(default_factory=list)
    sensors: dict[str, Series] = field(default_factory=dict)
    conditions: dict[str, Series] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return unit_name(self.keys, self.events[0].name)

    @property
    def attributes(self) -> Attributes:
        return {name: value for one in self._own for name, value in one.attributes.items()}

    @property
    def failure(self) -> float | None:
        """The input of its first."""
        return min((float(x) for one in self.events for x in one.x[one.y == 1, 0]), default=None)

    @property
    def start(self) -> float:
        return min(float(one.x.min()) for one in self._own if len(one))

    @property
    def last_read(self) -> float:
        return max(float(one.x.max(initial=-np.inf)) for one in self._own)

    @property
    def end(self) -> float:
        return self.last_read if (failure := self.failure) is None else failure

    @property
    def age(self) -> float:
        return self.end - self.start

    @property
    def _own(self) -> list[Series]:
        return [*self.events, *self.sensors.values()]


def units_of(series: Sequence[Series], key_names: Sequence[str]) -> list[Unit]:
    """A unit is a value of each of those keys, and has a reading. A driver with fewer keys is shared among units."""
    units: dict[tuple[str, ...], Unit] = {}
    for one in series:
        if one.role not in DRIVING and one.keys.keys() >= set(key_names):
            keys = {name: one.keys[name] for name in key_names}
            unit = units.setdefault(tuple(keys.values()), Unit(keys))
            if one.role == "event":
                unit.events.append(one)
            elif len(one):
                unit.sensors[_slot(one, key_names)] = one
    by_keys: dict[tuple[str, ...], dict[tuple[str, ...], list[Series]]] = defaultdict(lambda: defaultdict(list))
    for one in (one for one in series if one.role in DRIVING and len(one)):
        names = tuple(name for name in key_names if name in one.keys)
        by_keys[names][tuple(one.keys[name] for name in names)].append(one)
    for unit in units.values():
        for names, drivers in by_keys.items():
            unit.conditions |= {_slot(one, key_names): one for one in drivers[tuple(unit.keys[name] for name in names)]}
    return [unit for unit in units.values() if np.isfinite(unit.last_read)]


def _slot(series: Series, key_names: Sequence[str]) -> str:
    return " / ".join([*(value for key, value in sorted(series.keys.items()) if key not in key_names), series.variable])


def common(names: Iterable[Iterable[str]], count: int) -> tuple[str, ...]:
    """Return the names that at least half of so many units have."""
    return tuple(
        sorted(name for name, own in Counter(one for some in names for one in some).items() if 2 * own >= count)
    )


def latest(series: Series | None, x: Vector) -> Vector:
    """Return its last value up to each input, or its first before that. NaN if there is no such series."""
    if series is None:
        return np.full(len(x), np.nan)
    series = series.in_order()
    return series.y[np.maximum(np.searchsorted(series.x[:, 0], x, "right") - 1, 0)]


def stacked(columns: Iterable[Vector], count: int) -> Matrix:
    """Join columns of so many rows. There may be none."""
    return np.column_stack([np.empty((count, 0)), *columns])

"""The units of a table: each one's sensors and operating conditions, and whether it has failed."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pairgp.model.inputs.meaning import DRIVING, Attributes
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Matrix, Vector


def unit_name(keys: Mapping[str, str], event: str) -> str:
    """Return what rules and warnings call a unit. A lone one with no keys goes by the name of its event."""
    return " / ".join(keys.values()) or event


@dataclass(eq=False)
class Unit:
    """One machine or other unit. Its `sensors` and `conditions` are by names that are the same for every unit."""

    keys: dict[str, str]
    events: list[Series] = field(default_factory=list)
    sensors: dict[str, Series] = field(default_factory=dict)
    conditions: dict[str, Series] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return unit_name(self.keys, self.events[0].name)

    @property
    def attributes(self) -> Attributes:
        return {name: value for series in self._series for name, value in series.attributes.items()}

    @property
    def failure(self) -> float | None:
        """The input of the unit's first failure, or None if it has not failed."""
        return min((float(x) for event in self.events for x in event.x[event.y == 1, 0]), default=None)

    @property
    def start(self) -> float:
        return min(float(series.x.min()) for series in self._series if len(series))

    @property
    def last_read(self) -> float:
        return max(float(series.x.max(initial=-np.inf)) for series in self._series)

    @property
    def end(self) -> float:
        return self.last_read if (failure := self.failure) is None else failure

    @property
    def age(self) -> float:
        return self.end - self.start

    @property
    def _series(self) -> list[Series]:
        return [*self.events, *self.sensors.values()]


def units_of(series: Sequence[Series], key_names: Sequence[str]) -> list[Unit]:
    """Group the series into units, one for each value of those keys that has a reading.

    A driver with fewer keys is shared among units.
    """
    units: dict[tuple[str, ...], Unit] = {}
    for output in series:
        if output.role not in DRIVING and output.keys.keys() >= set(key_names):
            keys = {name: output.keys[name] for name in key_names}
            unit = units.setdefault(tuple(keys.values()), Unit(keys))
            if output.role == "event":
                unit.events.append(output)
            elif len(output):
                unit.sensors[_slot(output, key_names)] = output
    by_keys: dict[tuple[str, ...], dict[tuple[str, ...], list[Series]]] = defaultdict(lambda: defaultdict(list))
    for driver in series:
        if driver.role in DRIVING and len(driver):
            names = tuple(name for name in key_names if name in driver.keys)
            by_keys[names][tuple(driver.keys[name] for name in names)].append(driver)
    for unit in units.values():
        for names, drivers in by_keys.items():
            for driver in drivers[tuple(unit.keys[name] for name in names)]:
                unit.conditions[_slot(driver, key_names)] = driver
    return [unit for unit in units.values() if np.isfinite(unit.last_read)]


def _slot(series: Series, key_names: Sequence[str]) -> str:
    """Return the name of a series within its unit: its other keys, and its variable."""
    return " / ".join([*(value for key, value in sorted(series.keys.items()) if key not in key_names), series.variable])


def common(names: Iterable[Iterable[str]], count: int) -> tuple[str, ...]:
    """Return the names that at least half of `count` units have. `names` lists each unit's."""
    holders = Counter(name for of_unit in names for name in of_unit)
    return tuple(sorted(name for name in holders if 2 * holders[name] >= count))


def latest(series: Series | None, x: Vector) -> Vector:
    """Return the series' last value up to each input, or its first before that. It is NaN if there is no series."""
    if series is None:
        return np.full(len(x), np.nan)
    series = series.in_order()
    return series.y[np.maximum(np.searchsorted(series.x[:, 0], x, "right") - 1, 0)]


def stacked(columns: Iterable[Vector], count: int) -> Matrix:
    """Join columns of so many rows. There may be none."""
    return np.column_stack([np.empty((count, 0)), *columns])

"""A unit's sensors on even steps, standardised, and without what its operating conditions did to them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.cluster.vq import kmeans
from scipy.ndimage import median_filter
from scipy.spatial.distance import cdist

from pairgp.model.axis.cadence import usual_step
from pairgp.model.inputs.series import Series
from pairgp.model.lives.units import Unit, common, latest, stacked
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Matrix, Vector, sums_at
from pairgp.model.process.solvers.neighbours import evenly

MOST_STEPS = 512  # In the life of the oldest unit. Finer readings are averaged.
YOUNG = 1 / 3  # Of a unit's life. Conditions are judged there, where they have not yet worn it.
MOST_ROWS, REGIMES, MOST_CATEGORIES = 5000, 12, 16
FAR = 6.0  # Deviations. A reading further from both its neighbours is a glitch.
Table = tuple[tuple[float, ...], ...]


def as_table(matrix: Matrix) -> Table:
    return tuple(map(tuple, matrix.tolist()))


@dataclass(frozen=True)
class Gauge:
    """Numbers of one name, standardised; or, with `levels`, whether they are each of those."""

    name: str
    centre: float
    deviation: float
    levels: tuple[float, ...] = ()

    @classmethod
    def of(cls, name: str, values: Vector, is_category: bool = False) -> "Gauge":
        values = values[~np.isnan(values)]
        if is_category:
            seen, counts = np.unique(values, return_counts=True)
            return cls(name, 0.0, 1.0, tuple(seen[np.argsort(-counts, kind="stable")[:MOST_CATEGORIES]].tolist()))
        inner = np.clip(values, *np.quantile(values, [0.01, 0.99]))
        return cls(name, float(inner.mean()), float(inner.std() or values.std() or 1.0))

    def columns(self, values: Vector) -> Matrix:
        """A value that is not known is the usual one."""
        if self.levels:
            return np.equal(values[:, None], self.levels).astype(np.float64)
        return np.nan_to_num(np.clip((values[:, None] - self.centre) / self.deviation, -FAR, FAR))


@dataclass(frozen=True)
class Reader:
    """Each of the `sensors` is expected to be its row of `effects` times the conditions' columns and `regimes`."""

    step: float
    sensors: tuple[Gauge, ...]
    conditions: tuple[Gauge, ...]
    regimes: Table = ()
    effects: Table = ()

    @classmethod
    def of(cls, units: Sequence[Unit], categories: set[str]) -> "Reader":
        """`categories` name the drivers whose numbers are codes."""
        steps = [usual_step(np.unique(one.x)) for unit in units for one in (*unit.sensors.values(), *unit.events)[:1]]
        step = max(float(np.median(steps)), max(unit.age for unit in units) / MOST_STEPS)
        step = step if any(unit.sensors for unit in units) else max(unit.age for unit in units) / MOST_STEPS or 1.0
        conditions = []
        for name in common((unit.conditions for unit in units), len(units)):
            own = [unit.conditions[name] for unit in units if name in unit.conditions]
            values = np.concatenate([one.y[evenly(len(one), MOST_STEPS)] for one in own])
            conditions.append(Gauge.of(name, values, any(one.name in categories for one in own)))
        reader = cls(step, (), tuple(conditions))
        if conditions:
            seen = np.vstack([reader._conditions_at(unit, reader.steps_of(unit)) for unit in units])
            seen = np.unique(seen[evenly(len(seen), MOST_ROWS)], axis=0)
            reader = replace(reader, regimes=as_table(kmeans(seen, min(REGIMES, len(seen)), 3, rng=0)[0]))
        fitted = [reader._fitted(units, name) for name in common((unit.sensors for unit in units), len(units))]
        return replace(reader, sensors=tuple(gauge for gauge, _ in fitted), effects=tuple(row for _, row in fitted))

    def steps_of(self, unit: Unit) -> Vector:
        """They end at its last reading, or at its failure."""
        return unit.end - self.step * np.arange(min(int(unit.age / self.step + 1e-6), 8 * MOST_STEPS), -1, -1)

    def read(self, unit: Unit) -> tuple[Matrix, Matrix]:
        """Return its sensors and its conditions at each of its steps. A sensor that it lacks is at its usual value."""
        x = self.steps_of(unit)
        columns = [self._on_steps(unit, *own, x) for own in zip(self.sensors, self.effects, strict=True)]
        return stacked(columns, len(x)), self._conditions_at(unit, x)

    def _on_steps(self, unit: Unit, gauge: Gauge, effects: Sequence[float], steps: Vector) -> Vector:
        """Each step has the mean of the readings up to it, or else the value of the step before."""
        if not (sensor := unit.sensors.get(gauge.name)) or not len(sensor := _until(sensor, unit.end)):
            return np.zeros(len(steps))
        x, y = sensor.x[:, 0], sensor.y - gauge.centre
        y = (y - self._design(unit, x) @ effects if effects else y) / gauge.deviation
        around = median_filter(y, 3, mode="mirror")
        y = np.where(np.abs(y - around) > FAR, around, y)
        places = np.searchsorted(steps, x - self.step / 1e3)
        counts = sums_at(places, None, len(steps))
        read = np.flatnonzero(counts)
        means: Vector = sums_at(places, y, len(steps))[read] / counts[read]
        return means[np.maximum(np.searchsorted(read, np.arange(len(steps)), "right") - 1, 0)]

    def _fitted(self, units: Sequence[Unit], name: str) -> tuple[Gauge, tuple[float, ...]]:
        own = [(unit, _until(unit.sensors[name], unit.end)) for unit in units if name in unit.sensors]
        own = [(unit, one.take(evenly(len(one), MOST_STEPS))) for unit, one in own]
        y = np.concatenate([sensor.y for _, sensor in own])
        gauge = Gauge.of(name, y if len(y) else np.zeros(1))
        if not self.conditions or not len(y):
            return gauge, ()
        design = np.vstack([self._design(unit, sensor.x[:, 0]) for unit, sensor in own])
        is_young = np.concatenate([np.arange(len(sensor)) <= YOUNG * len(sensor) for _, sensor in own])
        young, y = design[is_young], y - gauge.centre
        weights = np.ones(len(young))
        for _ in range(3):  # Huber's weights, so that no glitch decides.
            weighted = young * weights[:, None]
            effects = np.linalg.solve(weighted.T @ young + 1e-4 * np.eye(young.shape[1]), weighted.T @ y[is_young])
            misses = np.abs(y[is_young] - young @ effects) + SMALLEST_DEVIATION
            weights = np.minimum(FAR * np.median(misses) / misses, 1)
        left = Gauge.of(name, y - design @ effects).deviation
        return replace(gauge, deviation=max(left, 1e-4 * gauge.deviation)), tuple(effects.tolist())

    def _conditions_at(self, unit: Unit, x: Vector) -> Matrix:
        return stacked((gauge.columns(latest(unit.conditions.get(gauge.name), x)) for gauge in self.conditions), len(x))

    def _design(self, unit: Unit, x: Vector) -> Matrix:
        """A line in each condition, and a share in each regime, which lets their effects bend."""
        conditions = self._conditions_at(unit, x)
        squares = cdist(conditions, self.regimes, "sqeuclidean")
        shares = np.exp(2 * (squares.min(axis=1, keepdims=True) - squares))
        return np.hstack([conditions, shares / shares.sum(axis=1, keepdims=True)])


def _until(series: Series, end: float) -> Series:
    series = series.in_order()
    return series.take(np.arange(np.searchsorted(series.x[:, 0], end, "right")))

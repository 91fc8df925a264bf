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

MOST_LIFE_STEPS = 512  # The most steps in the life of the oldest unit. Finer readings are averaged.
UNWORN_SHARE = 1 / 3  # The conditions' effects are fitted to this first share of each life, before they have worn it.
MOST_CLUSTERED_ROWS = 5000  # The most rows of conditions that regimes are found among.
MOST_REGIMES = 12  # The clusters of conditions, by k-means.
MOST_GAUGE_LEVELS = 16  # So many of the commonest categories get a column.
# A reading that lies further from both its neighbours is a glitch. Other values are clipped there.
GLITCH_DEVIATIONS = 6.0
StoredMatrix = tuple[tuple[float, ...], ...]


def as_stored_matrix(matrix: Matrix) -> StoredMatrix:
    return tuple(map(tuple, matrix.tolist()))


@dataclass(frozen=True)
class Gauge:
    """The encoding of one named quantity: a standardised number or, if it has `levels`, an indicator for each."""

    name: str
    centre: float
    deviation: float
    levels: tuple[float, ...] = ()

    @classmethod
    def of(cls, name: str, values: Vector, is_category: bool = False) -> "Gauge":
        values = values[~np.isnan(values)]
        if is_category:
            seen, counts = np.unique(values, return_counts=True)
            return cls(name, 0.0, 1.0, tuple(seen[np.argsort(-counts, kind="stable")[:MOST_GAUGE_LEVELS]].tolist()))
        inner = np.clip(values, *np.quantile(values, [0.01, 0.99]))
        return cls(name, float(inner.mean()), float(inner.std() or values.std() or 1.0))

    def columns(self, values: Vector) -> Matrix:
        """Return a row for each value. An unknown number is taken to be the usual one."""
        if self.levels:
            return np.equal(values[:, None], self.levels).astype(np.float64)
        return np.nan_to_num(
            np.clip((values[:, None] - self.centre) / self.deviation, -GLITCH_DEVIATIONS, GLITCH_DEVIATIONS)
        )


@dataclass(frozen=True)
class Reader:
    """Puts a unit's readings on even steps, and takes out what its conditions explain.

    Each of the `sensors` is expected to be its row of `effects` times the columns of the `conditions` and `regimes`.
    """

    step: float
    sensors: tuple[Gauge, ...]
    conditions: tuple[Gauge, ...]
    regimes: StoredMatrix = ()
    effects: StoredMatrix = ()

    @classmethod
    def of(cls, units: Sequence[Unit], categories: set[str]) -> "Reader":
        """Fit a reader to these units. `categories` name the drivers whose numbers are codes."""
        steps = [
            usual_step(np.unique(series.x)) for unit in units for series in (*unit.sensors.values(), *unit.events)[:1]
        ]
        finest = max(unit.age for unit in units) / MOST_LIFE_STEPS
        step = max(float(np.median(steps)), finest) if any(unit.sensors for unit in units) else finest or 1.0
        conditions = []
        for name in common((unit.conditions for unit in units), len(units)):
            drivers = [unit.conditions[name] for unit in units if name in unit.conditions]
            values = np.concatenate([series.y[evenly(len(series), MOST_LIFE_STEPS)] for series in drivers])
            conditions.append(Gauge.of(name, values, any(series.name in categories for series in drivers)))
        reader = cls(step, (), tuple(conditions))
        if conditions:
            seen = np.vstack([reader._conditions_at(unit, reader.steps_of(unit)) for unit in units])
            seen = np.unique(seen[evenly(len(seen), MOST_CLUSTERED_ROWS)], axis=0)
            reader = replace(reader, regimes=as_stored_matrix(kmeans(seen, min(MOST_REGIMES, len(seen)), 3, rng=0)[0]))
        fitted = [reader._fitted(units, name) for name in common((unit.sensors for unit in units), len(units))]
        return replace(reader, sensors=tuple(gauge for gauge, _ in fitted), effects=tuple(row for _, row in fitted))

    def steps_of(self, unit: Unit) -> Vector:
        """Return the inputs of a unit's steps, which end at its last reading or at its failure."""
        return unit.end - self.step * np.arange(min(int(unit.age / self.step + 1e-6), 8 * MOST_LIFE_STEPS), -1, -1)

    def read(self, unit: Unit) -> tuple[Matrix, Matrix]:
        """Return its sensors and its conditions at each of its steps. A sensor that it lacks is at its usual value."""
        x = self.steps_of(unit)
        columns = [self._on_steps(unit, *sensor, x) for sensor in zip(self.sensors, self.effects, strict=True)]
        return stacked(columns, len(x)), self._conditions_at(unit, x)

    def _on_steps(self, unit: Unit, gauge: Gauge, effects: Sequence[float], steps: Vector) -> Vector:
        """Return a sensor at each step: the mean of its readings since the step before, or else that step's value."""
        sensor = _until(unit.sensors[gauge.name], unit.end) if gauge.name in unit.sensors else None
        if sensor is None or not len(sensor):
            return np.zeros(len(steps))
        x = sensor.x[:, 0]
        y = sensor.y - gauge.centre
        y = (y - self._design(unit, x) @ effects if effects else y) / gauge.deviation
        around = median_filter(y, 3, mode="mirror")
        y = np.where(np.abs(y - around) > GLITCH_DEVIATIONS, around, y)
        places = np.searchsorted(steps, x - self.step / 1e3)
        counts = sums_at(places, None, len(steps))
        read = np.flatnonzero(counts)
        means: Vector = sums_at(places, y, len(steps))[read] / counts[read]
        return means[np.maximum(np.searchsorted(read, np.arange(len(steps)), "right") - 1, 0)]

    def _fitted(self, units: Sequence[Unit], name: str) -> tuple[Gauge, tuple[float, ...]]:
        """Return a sensor's gauge, and the effects of the conditions on it, by a robust regression on young units."""
        sensors = [(unit, _until(unit.sensors[name], unit.end)) for unit in units if name in unit.sensors]
        sensors = [(unit, sensor.take(evenly(len(sensor), MOST_LIFE_STEPS))) for unit, sensor in sensors]
        y = np.concatenate([sensor.y for _, sensor in sensors])
        gauge = Gauge.of(name, y if len(y) else np.zeros(1))
        if not self.conditions or not len(y):
            return gauge, ()
        design = np.vstack([self._design(unit, sensor.x[:, 0]) for unit, sensor in sensors])
        is_young = np.concatenate([np.arange(len(sensor)) <= UNWORN_SHARE * len(sensor) for _, sensor in sensors])
        young = design[is_young]
        y = y - gauge.centre
        weights = np.ones(len(young))
        for _ in range(3):  # Huber's weights, so that no glitch decides.
            weighted = young * weights[:, None]
            effects = np.linalg.solve(weighted.T @ young + 1e-4 * np.eye(young.shape[1]), weighted.T @ y[is_young])
            misses = np.abs(y[is_young] - young @ effects) + SMALLEST_DEVIATION
            weights = np.minimum(GLITCH_DEVIATIONS * np.median(misses) / misses, 1)
        residual_deviation = Gauge.of(name, y - design @ effects).deviation
        return replace(gauge, deviation=max(residual_deviation, 1e-4 * gauge.deviation)), tuple(effects.tolist())

    def _conditions_at(self, unit: Unit, x: Vector) -> Matrix:
        return stacked((gauge.columns(latest(unit.conditions.get(gauge.name), x)) for gauge in self.conditions), len(x))

    def _design(self, unit: Unit, x: Vector) -> Matrix:
        """Return a column for each condition, and a share in each regime, which lets the conditions' effects bend."""
        conditions = self._conditions_at(unit, x)
        squares = cdist(conditions, self.regimes, "sqeuclidean")
        shares = np.exp(2 * (squares.min(axis=1, keepdims=True) - squares))
        return np.hstack([conditions, shares / shares.sum(axis=1, keepdims=True)])


def _until(series: Series, end: float) -> Series:
    series = series.in_order()
    return series.take(np.arange(np.searchsorted(series.x[:, 0], end, "right")))

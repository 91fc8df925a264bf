"""A series' fitted adjustment, and what it comes to at some inputs. Stored fits are answered by these rules."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np

from pairgp.model.adjustment.alignment import Carry, Readings, StepGrid, Timing
from pairgp.model.distributions.distribution import Distribution
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Flags, Matrix, Vector

FREE_RANGES = 3.0  # Beyond so many times its seen range, a driver that multiplies counts only by its logarithm.
# One that is a logarithm already stops there, or at half or twice what was seen if that is further.
FREE_LOGS = float(np.log(2))
DRIVER_RANGE_MARGIN = 0.5  # A value is unusual if it lies outside the seen range by this share of the range.
EXTRAPOLATION_DOUBT = 0.25  # The deviation of the effect out there, as a share of the effect.
LOG_FLOOR_SHARE = 1e-3  # Before a logarithm, values are raised to this share of the lowest that was seen.
LARGEST_LOG_EFFECT = 20.0  # The largest log factor, either way. It prevents overflow.
RESTORED_DIGITS = 12  # The significant digits that restored values are rounded to.


@dataclass(frozen=True)
class DriverBasis:
    """The columns of a driver's values. A number is first taken as its logarithm if `log`, and less its `centre`.

    The shapes are:
        line: That number. `points` are the lowest and highest that the table has shown.
        curve: How far it lies above each of the inner `points`, within the outer two.
        category: Whether it is each of the `points`.
    """

    shape: Literal["line", "curve", "category"]
    points: tuple[float, ...]
    log: bool = False
    centre: float = 0.0

    def moved(self, values: Vector) -> Vector:
        """Return the values on the scale of `points`: as logarithms if `log`, and less the `centre`."""
        floor = LOG_FLOOR_SHARE * np.exp(self.centre + self.points[0]) if self.log else -np.inf
        moved: Vector = (np.log(np.maximum(values, floor)) if self.log else values) - self.centre
        return moved

    def columns(self, values: Vector, multiplies: bool) -> Matrix:
        """Return a row for each value.

        Far outside the seen range, a line is damped if it is a logarithm or `multiplies`.
        """
        if self.shape == "category":
            return 1.0 * np.equal(values[:, None], self.points)
        moved = self.moved(values)[:, None]
        inside = np.clip(moved, self.points[0], self.points[-1])
        if self.shape == "curve":
            return np.maximum(inside - self.points[1:-1], 0.0)
        free = FREE_RANGES * (self.points[-1] - self.points[0])
        if self.log:
            return inside + np.clip(moved - inside, -max(free, FREE_LOGS), max(free, FREE_LOGS))
        beyond = np.maximum(np.abs(moved - inside) / free - 1, 0.0) * multiplies
        columns: Matrix = moved - np.sign(moved - inside) * free * (beyond - np.log1p(beyond))
        return columns

    def strangeness(self, columns: Matrix) -> Vector:
        """Return each row's share of categories that are new, or how far its number is beyond all that are usual."""
        if self.shape == "category":
            share = 1 - columns.sum(axis=1)
            return np.where(share > TINY_VARIANCE, share, 0.0)
        margin = DRIVER_RANGE_MARGIN * (self.points[-1] - self.points[0])
        usual = np.clip(columns[:, 0], self.points[0] - margin, self.points[-1] + margin)
        beyond: Vector = np.abs(columns[:, 0] - usual) * (self.shape == "line")
        return beyond


@dataclass(frozen=True)
class DriverTerm:
    """A driver's effect: the basis's columns, less their `means` at the series' points, times the `coefficients`."""

    driver: str
    basis: DriverBasis
    timing: Timing
    means: tuple[float, ...] = ()
    coefficients: tuple[float, ...] = ()
    deviations: tuple[float, ...] = ()
    """The posterior deviation of each coefficient, given the others."""
    doubts: tuple[tuple[float, ...], ...] = ()
    """Directions in which all the terms' coefficients may be wrong together, as when two drivers always moved so."""
    carry: Carry | None = None
    ends: tuple[float, float] | None = None
    """If set, the term is what an effect once had beyond today's, and it faded out between these two inputs."""

    @property
    def is_plain(self) -> bool:
        """Whether the term acts at once, and has not changed."""
        return not self.carry and not self.ends and self.timing not in ("earlier", "later")

    def columns(self, readings: Readings, x: Vector, multiplies: bool) -> tuple[Matrix, Vector]:
        """Return the columns before they are centred, and the share of each row that readings cover."""
        encode = partial(self.basis.columns, multiplies=multiplies)
        columns, known = (
            readings.carried(x, self.timing, encode, self.carry) if self.carry else readings.at(x, self.timing, encode)
        )
        return columns * self.strength(x)[:, None], known

    def strength(self, x: Vector) -> Vector:
        """Return how much of the term is left at each input: 1 before its `ends`, and 0 after them."""
        return np.interp(x, self.ends, (1, 0)) if self.ends else np.ones(len(x))

    def guesswork(self, columns: Matrix) -> Vector:
        """Return the deviation of the effect of values never seen. A new category is like one of the known."""
        if not self.is_plain:
            return np.zeros(len(columns))
        is_category = self.basis.shape == "category" and len(self.coefficients) > 1
        size = np.std(self.coefficients, ddof=1) if is_category else EXTRAPOLATION_DOUBT * abs(self.coefficients[0])
        return float(size) * self.basis.strangeness(columns)


@dataclass(frozen=True)
class Closure:
    """A value of a driver at which the series is zero."""

    driver: str
    value: float


@dataclass(frozen=True)
class Adjustment:
    """What a series' declared drivers do to it. If it `multiplies`, its terms add up to the logarithm of a factor."""

    grid: StepGrid
    multiplies: bool = False
    terms: tuple[DriverTerm, ...] = ()
    closures: tuple[Closure, ...] = ()
    drifting: tuple[str, ...] = ()
    """Drivers that matter, but whose effects are left to the experts."""
    blank_is_none: tuple[str, ...] = ()
    """Drivers that are zero wherever they have no reading."""

    @property
    def drivers(self) -> tuple[str, ...]:
        """The names of the drivers that have an effect."""
        return tuple(
            dict.fromkeys([*(term.driver for term in self.terms), *(closure.driver for closure in self.closures)])
        )


@dataclass(frozen=True, eq=False)
class EffectValues:
    """An adjustment at m inputs: each driver's effect, the variance of their sum, and where each shuts the series."""

    multiplies: bool
    parts: dict[str, Vector]
    variance: Vector
    closed: dict[str, Flags]

    @cached_property
    def shut(self) -> Flags:
        """Whether any driver shuts the series, at each input."""
        shut: Flags = np.any([np.zeros(len(self.variance), bool), *self.closed.values()], axis=0)
        return shut

    @cached_property
    def line(self) -> tuple[Vector, Vector]:
        """The factor and the offset that turn an adjusted value into a real one, except where the series is shut."""
        total = sum(self.parts.values(), np.zeros(len(self.variance)))
        if self.multiplies:
            return np.exp(np.clip(total, -LARGEST_LOG_EFFECT, LARGEST_LOG_EFFECT)), np.zeros(len(total))
        return np.ones(len(total)), total

    def restored(self, adjusted: Distribution) -> Distribution:
        """Put the effects back into a forecast. Their uncertainty counts as the curve's, and adds in quadrature."""
        if not self.parts and not self.closed:
            return adjusted
        middle, deviation = adjusted.median_and_deviation()
        extra = np.sqrt(self.variance) * (np.abs(middle) if self.multiplies else 1.0)
        total = np.hypot(deviation, extra)
        factor, offset = (coefficient * ~self.shut for coefficient in self.line)
        share = (extra / np.maximum(total, TINY_VARIANCE**2)) ** 2
        return Distribution(
            lambda scores: (adjusted.function(scores) + (total - deviation) * scores) * factor + offset,
            adjusted.size,
            None if adjusted.signal is None else adjusted.signal * (1 - share) + share,
        )

    def additions(self, adjusted: Vector) -> dict[str, Vector]:
        """Return what each driver adds to a forecast of that mean, after the drivers before it."""
        additions = {}
        value = adjusted
        for name, part in self.parts.items():
            additions[name] = (
                value * np.expm1(np.clip(part, -LARGEST_LOG_EFFECT, LARGEST_LOG_EFFECT)) if self.multiplies else part
            )
            value = value + additions[name]
        for name, closed in self.closed.items():
            additions[name] = additions.get(name, 0.0) - value * closed
            value = value * ~closed
        return additions


class Effects:
    """An adjustment with its drivers' readings. The default changes nothing."""

    def __init__(self, adjustment: Adjustment | None = None, series: Mapping[str, Series] | None = None) -> None:
        self.adjustment = adjustment or Adjustment(StepGrid("number", "UTC", 1.0))
        names = self.adjustment.drivers
        grid = self.adjustment.grid
        self.readings = {
            name: Readings((series or {})[name], grid, name in self.adjustment.blank_is_none) for name in names
        }

    def at(self, x: Matrix) -> EffectValues:
        """Return the effects at inputs of shape (m, 1)."""
        adjustment = self.adjustment
        variance = np.zeros(len(x))
        parts: dict[str, Vector] = {}
        doubts = []
        for term in adjustment.terms:
            effect, term_variance, doubt = self._effect(term, x[:, 0])
            parts[term.driver] = parts.get(term.driver, 0.0) + effect
            variance = variance + term_variance
            doubts.append(doubt)
        variance += np.square(np.sum(doubts, axis=0)).sum(axis=1) if doubts else 0.0
        closed: dict[str, Flags] = {}
        for closure in adjustment.closures:
            closed[closure.driver] = closed.get(closure.driver, False) | self._closed(closure, x[:, 0])
        return EffectValues(adjustment.multiplies, parts, variance, closed)

    def removed(self, series: Series) -> Series:
        """Return the series as it would be at its drivers' usual values, without the readings where it was shut."""
        if not self.readings or not len(series):
            return series
        shift = self.at(series.x)
        factor, offset = shift.line
        errors = None if series.noise_sd is None else series.noise_sd / factor
        return replace(series, y=(series.y - offset) / factor, noise_sd=errors).take(np.flatnonzero(~shift.shut))

    def restored(self, adjusted: Series) -> Series:
        """Invert `removed`, and round away the floating-point error."""
        if not self.adjustment.terms or not len(adjusted):
            return adjusted
        factor, offset = self.at(adjusted.x).line
        y = adjusted.y * factor + offset
        return replace(
            adjusted, y=np.round(y, RESTORED_DIGITS - int(np.ceil(np.log10(np.abs(y).max() + TINY_VARIANCE))))
        )

    def _effect(self, term: DriverTerm, x: Vector) -> tuple[Vector, Vector, Matrix]:
        """Return the term's effect, its own variance, and how far each of the doubts would move it."""
        readings = self.readings[term.driver]
        multiplies = self.adjustment.multiplies
        columns, known = term.columns(readings, x, multiplies)
        centred = columns - term.means
        effect = centred @ term.coefficients * known
        variance = (centred**2 @ np.square(term.deviations) + term.guesswork(columns) ** 2) * known
        rows = np.flatnonzero(known < 1)
        if len(rows):
            mean, spread = readings.expected(x[rows], lambda y: term.basis.columns(y, multiplies) @ term.coefficients)
            strength = term.strength(x[rows])
            effect[rows] += (1 - known[rows]) * (strength * mean - np.dot(term.means, term.coefficients))
            variance[rows] += (1 - known[rows]) * strength**2 * spread
        return effect, variance, centred * known[:, None] @ np.reshape(term.doubts, (-1, len(term.means))).T

    def _closed(self, closure: Closure, x: Vector) -> Flags:
        """Return where the closure holds. Where the driver is missing, it holds if it mostly does at such a time."""
        readings = self.readings[closure.driver]
        values, known = readings.at(x, "same")
        shut: Flags = values[:, 0] == closure.value
        rows = np.flatnonzero(known == 0)
        if len(rows):
            shut[rows] = readings.expected(x[rows], lambda values: 1.0 * (values == closure.value))[0] > 1 / 2
        return shut

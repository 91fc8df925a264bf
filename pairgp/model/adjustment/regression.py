"""One series' regression on its drivers' columns, beside a wandering level and the calendar's seasons."""

from typing import Literal

import numpy as np
from scipy.linalg import orth

from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Matrix, Vector
from pairgp.model.process.algebra.fading import fading_sums
from pairgp.model.scales.output import logs_are_safe

Link = Literal["adds", "multiplies"]
SMOOTHINGS = (0.02, 0.1, 0.3, 0.6, 1.0)  # Of the level, as in exponential smoothing. 1 is a random walk.
REACH = 4.0  # Deviations. A residual beyond counts as if it were there, so that no glitch decides.
EXACT = 1e-6  # Of the values' deviation. A smaller noise counts as this.
RIDGE = 1e-8
POINTS_PER_COLUMN = 3  # With fewer, the seasons are left out.


class Regression:
    """Its coefficients are in logs if the drivers multiply, and else in the series' `unit`."""

    def __init__(self, y: Vector, columns: Matrix, waves: Matrix, link: Link) -> None:
        """`columns` are centred. For drivers that multiply, `y` is never negative."""
        self._y, self._columns, self._link = y, columns, link
        self._on_logs = link == "multiplies" and logs_are_safe(y)
        self.is_linear = link == "adds" or self._on_logs
        self.unit = 1.0 if link == "multiplies" else float(y.mean() if y.min() >= 0 else y.std())
        waves = waves[:, : waves.shape[1] * (POINTS_PER_COLUMN * waves.shape[1] < len(y))]
        self._others = np.column_stack([np.ones(len(y)), waves])
        start = self._working(np.zeros(columns.shape[1]))
        self.deviation = max(float(start.std()), SMALLEST_DEVIATION)
        self._smoothing = min(SMOOTHINGS, key=lambda one: self._cost(one, start))
        self._basis = np.linalg.qr(_whitened(self._others, self._smoothing))[0]
        self._white = self._beyond_others(columns)
        self._gram = self._white.T @ self._white
        # A column that the level or the seasons can stand in for tells nothing, whatever its rounding says.
        telling = np.diag(self._gram) > RIDGE * (columns**2).sum(axis=0)
        self._white, self._gram = self._white * telling, self._gram * np.outer(telling, telling)

    def around(self, coefficients: Vector) -> tuple[Matrix, Vector, float]:
        """Its Gram matrix and pulls on noise of variance 1, and the log density of the values with no effect.

        A ratio to the level is not linear in the coefficients, so it is taken as a line through the present ones.
        """
        white, count = self._beyond_others(self._working(coefficients)), len(self._y)
        ridge = np.diag(RIDGE * np.diag(self._gram) + SMALLEST_DEVIATION)
        hat = np.linalg.solve(self._gram + ridge, np.column_stack([self._gram, self._white.T @ white]))
        spare = count - self._others.shape[1] - np.trace(hat[:, :-1])
        fitted = self._white @ hat[:, -1] * (spare > 2)
        residuals = white - fitted
        for _ in range(2):
            residuals = np.clip(residuals, *REACH * residuals.std() * np.array([-1, 1]))
        noise = residuals @ residuals / (spare if spare > 2 else count) + (EXACT * self.deviation) ** 2
        values = fitted + residuals
        density = self._log_slope(coefficients) - count * np.log(noise) / 2 - values @ values / noise / 2
        return self._gram / noise, self._white.T @ values / noise, float(density)

    def whitened(self, further: Matrix) -> tuple[Vector, Matrix]:
        """Return the values and some further columns, less what its columns, the level and the seasons explain."""
        table = self._beyond_others(np.column_stack([further, self._working(np.zeros(self._columns.shape[1]))]))
        basis = orth(self._white)
        table -= basis @ (basis.T @ table)
        return table[:, -1], table[:, :-1] * ((table[:, :-1] ** 2).sum(axis=0) > RIDGE * (further**2).sum(axis=0))

    def _working(self, coefficients: Vector) -> Vector:
        if self._link == "adds":
            return self._y / self.unit
        if self._on_logs:
            return np.log(self._y)
        effect = self._columns @ coefficients
        adjusted = self._y * np.exp(-effect)
        ratio: Vector = effect + adjusted / adjusted.mean()
        return ratio

    def _log_slope(self, coefficients: Vector) -> float:
        """Of the working values by the real ones, summed, so that the two links can be compared."""
        if self._on_logs:
            return -float(np.log(self._y).sum())
        unit = self.unit if self._link == "adds" else (self._y * np.exp(-self._columns @ coefficients)).mean()
        return -len(self._y) * float(np.log(unit))

    def _beyond_others(self, values: Matrix) -> Matrix:
        white = _whitened(values, self._smoothing)
        left: Matrix = white - self._basis @ (self._basis.T @ white)
        return left

    def _cost(self, smoothing: float, values: Vector) -> float:
        """With a light ridge, so that a short series is not fitted exactly whatever its level does."""
        table = _whitened(np.column_stack([self._others, self._columns, values]), smoothing)
        gram = table.T @ table
        inner = gram[:-1, :-1] + np.diag(np.diag(gram)[:-1] / len(values) + SMALLEST_DEVIATION)
        return float(gram[-1, -1] - gram[-1, :-1] @ np.linalg.solve(inner, gram[-1, :-1]))


def _whitened(values: Matrix, smoothing: float) -> Matrix:
    """The errors of exponential smoothing, from a level of zero. A constant column takes up the real first level."""
    return fading_sums(np.diff(values, axis=0, prepend=0), 1 - smoothing)

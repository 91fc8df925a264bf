"""One series' regression on its drivers' columns, beside a wandering level and the calendar's seasons."""

from typing import Literal

import numpy as np
from scipy.linalg import orth

from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Matrix, Vector
from pairgp.model.process.algebra.fading import fading_sums
from pairgp.model.scales.output import logs_are_safe

EffectLink = Literal["adds", "multiplies"]
# The level's smoothing constants that are tried, as in exponential smoothing. 1 is a random walk.
SMOOTHINGS = (0.02, 0.1, 0.3, 0.6, 1.0)
WINSORISING_DEVIATIONS = 4.0  # Residuals are clipped at so many deviations, so that no glitch decides.
LEAST_NOISE_SHARE = 1e-6  # A floor on the noise's deviation, as a share of that of the values.
RELATIVE_RIDGE = 1e-8  # The share of a column's sum of squares below which it counts as rounding.
POINTS_PER_COLUMN = 3  # With fewer points for each seasonal column, the seasons are left out.


class DriverRegression:
    """One series' regression. Its coefficients are in logs if the drivers multiply, and otherwise in its `unit`."""

    def __init__(self, y: Vector, columns: Matrix, waves: Matrix, link: EffectLink) -> None:
        """Choose the level's smoothing, and whiten the centred `columns`.

        If the drivers multiply, `y` is never negative.
        """
        self._y = y
        self._columns = columns
        self._link = link
        self._on_logs = link == "multiplies" and logs_are_safe(y)
        self.is_linear = link == "adds" or self._on_logs
        self.unit = 1.0 if link == "multiplies" else float(y.mean() if y.min() >= 0 else y.std())
        if len(y) <= POINTS_PER_COLUMN * waves.shape[1]:
            waves = waves[:, :0]
        self._nuisance = np.column_stack([np.ones(len(y)), waves])
        start = self._working(np.zeros(columns.shape[1]))
        self.deviation = max(float(start.std()), SMALLEST_DEVIATION)
        self._smoothing = min(SMOOTHINGS, key=lambda smoothing: self._cost(smoothing, start))
        self._basis = np.linalg.qr(_whitened(self._nuisance, self._smoothing))[0]
        self._white = self._whitened_residual(columns)
        self._gram = self._white.T @ self._white
        # A column that the level or the seasons can stand in for tells nothing, whatever its rounding says.
        is_informative = np.diag(self._gram) > RELATIVE_RIDGE * (columns**2).sum(axis=0)
        self._white = self._white * is_informative
        self._gram = self._gram * np.outer(is_informative, is_informative)

    def around(self, coefficients: Vector) -> tuple[Matrix, Vector, float]:
        """Return XᵀX and Xᵀy for noise of variance 1, and the log density of the values with no effect.

        A ratio to the level is not linear in the coefficients, so it is linearised around the given ones.
        """
        white = self._whitened_residual(self._working(coefficients))
        count = len(self._y)
        ridge = np.diag(RELATIVE_RIDGE * np.diag(self._gram) + SMALLEST_DEVIATION)
        hat = np.linalg.solve(self._gram + ridge, np.column_stack([self._gram, self._white.T @ white]))
        degrees_of_freedom = count - self._nuisance.shape[1] - np.trace(hat[:, :-1])
        fitted = self._white @ hat[:, -1] * (degrees_of_freedom > 2)
        residuals = white - fitted
        for _ in range(2):
            residuals = np.clip(residuals, *WINSORISING_DEVIATIONS * residuals.std() * np.array([-1, 1]))
        noise = (
            residuals @ residuals / (degrees_of_freedom if degrees_of_freedom > 2 else count)
            + (LEAST_NOISE_SHARE * self.deviation) ** 2
        )
        values = fitted + residuals
        density = self._log_slope(coefficients) - count * np.log(noise) / 2 - values @ values / noise / 2
        return self._gram / noise, self._white.T @ values / noise, float(density)

    def whitened(self, further: Matrix) -> tuple[Vector, Matrix]:
        """Return the values and some further columns, less what its columns, the level and the seasons explain."""
        table = self._whitened_residual(np.column_stack([further, self._working(np.zeros(self._columns.shape[1]))]))
        basis = orth(self._white)
        table -= basis @ (basis.T @ table)
        return table[:, -1], table[:, :-1] * (
            (table[:, :-1] ** 2).sum(axis=0) > RELATIVE_RIDGE * (further**2).sum(axis=0)
        )

    def _working(self, coefficients: Vector) -> Vector:
        """Return the values on which the effects add, linearised around these coefficients if need be."""
        if self._link == "adds":
            return self._y / self.unit
        if self._on_logs:
            return np.log(self._y)
        effect = self._columns @ coefficients
        adjusted = self._y * np.exp(-effect)
        ratio: Vector = effect + adjusted / adjusted.mean()
        return ratio

    def _log_slope(self, coefficients: Vector) -> float:
        """Return the log Jacobian from the real values to the working ones, so that the two links can be compared."""
        if self._on_logs:
            return -float(np.log(self._y).sum())
        unit = self.unit if self._link == "adds" else (self._y * np.exp(-self._columns @ coefficients)).mean()
        return -len(self._y) * float(np.log(unit))

    def _whitened_residual(self, values: Matrix) -> Matrix:
        """Whiten the values, and project out the constant and the seasons."""
        white = _whitened(values, self._smoothing)
        residual: Matrix = white - self._basis @ (self._basis.T @ white)
        return residual

    def _cost(self, smoothing: float, values: Vector) -> float:
        """Return the residual sum of squares under a light ridge, so that a short series is not fitted exactly."""
        table = _whitened(np.column_stack([self._nuisance, self._columns, values]), smoothing)
        gram = table.T @ table
        inner = gram[:-1, :-1] + np.diag(np.diag(gram)[:-1] / len(values) + SMALLEST_DEVIATION)
        return float(gram[-1, -1] - gram[-1, :-1] @ np.linalg.solve(inner, gram[-1, :-1]))


def _whitened(values: Matrix, smoothing: float) -> Matrix:
    """Return the errors of exponential smoothing from a level of zero.

    A constant column takes up the real first level.
    """
    return fading_sums(np.diff(values, axis=0, prepend=0), 1 - smoothing)

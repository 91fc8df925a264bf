"""How far each point lies from what the others imply."""

from dataclasses import dataclass

import numpy as np

from pairgp.model.plumbing.arrays import Vector
from pairgp.model.process.algebra.kalman import Filtered, Smoothed


@dataclass(frozen=True, eq=False)
class Residuals:
    """The residuals of a smoothed series.

    `weights` is K⁻¹y, `diagonal` is the diagonal of K⁻¹, and `innovations` are the standardised one-step residuals.
    """

    weights: Vector
    diagonal: Vector
    innovations: Vector
    step_information: Vector

    @classmethod
    def of(cls, filtered: Filtered, smoothed: Smoothed) -> "Residuals":
        _, _, residuals, precisions = filtered
        _, shrinks, weights, diagonal = smoothed
        return cls(weights, diagonal, residuals * np.sqrt(precisions), diagonal - 2 * shrinks[:, 0] * precisions)

    @classmethod
    def joined(cls, parts: list["Residuals"]) -> "Residuals":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    @property
    def left_out(self) -> Vector:
        """Each reading less what all the others imply. Its variance is 1 / `diagonal`."""
        return self.weights / self.diagonal

    @property
    def step_scores(self) -> Vector:
        """The standardised estimates of a step up at each point. The first basis function must be a constant."""
        weights, information = (np.cumsum(values[::-1])[::-1] for values in (self.weights, self.step_information))
        scores: Vector = weights / np.sqrt(np.maximum(information, 1e-300))
        return scores

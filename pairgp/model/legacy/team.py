"""Combines the Gaussian forecasts of a team's experts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pairgp.model.experts.gaussian import Process
from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.posterior import Gaussian, as_correlation, stacked


@dataclass(frozen=True)
class TeamMember:
    name: str
    weight: float
    expert: Process


class Team:
    """The `multiplied` members form a product of experts, which is then mixed with the others."""

    def __init__(
        self, multiplied: Sequence[TeamMember], mixed: Sequence[TeamMember], disagreement: bool, known_noise: float
    ) -> None:
        """Set `disagreement` to add the spread of the experts' means to the variance."""
        self.members = [*multiplied, *mixed]
        self._multiplied = len(multiplied)
        self._known_noise = known_noise
        self._weights = np.array([member.weight for member in self.members])
        self._influence = self._weights * disagreement
        self.nbytes = sum(expert.nbytes for expert in {member.expert for member in self.members})

    def predict(self, x: Matrix) -> Gaussian:
        return self._combine([member.expert.predict(x) for member in self.members], self._known_noise)[0]

    def leave_one_out(self) -> Gaussian:
        return self._combine([member.expert.leave_one_out() for member in self.members], 0.0)[0]

    def covariance(self, x: Matrix) -> Matrix:
        """Return the covariance: the experts' own correlations, with their disagreement along the whole path."""
        _, within, apart = self._combine([member.expert.predict(x) for member in self.members], 0.0)
        total = sum(member.weight * as_correlation(member.expert.covariance(x)) for member in self.members)
        covariance: Matrix = total * np.sqrt(np.outer(within, within)) + apart.T @ apart
        return covariance

    def _combine(self, answers: Sequence[Gaussian], known_noise: float) -> tuple[Gaussian, Vector, Matrix]:
        """Return the forecast, its latent variance before disagreement, and each member's weighted offset from it."""
        means, variances, noises = stacked(answers)
        count = self._multiplied
        totals = variances + noises + known_noise
        shares = np.repeat(self._weights[:, None], means.shape[1], axis=1)
        if product_weight := self._weights[:count].sum():
            # A product's mean and variance are those of its members, weighted by their precisions as well.
            shares[:count] /= totals[:count]
            shares[:count] *= product_weight / shares[:count].sum(axis=0)
        mean, variance, noise, total = ((shares * table).sum(axis=0) for table in (means, variances, noises, totals))
        within = np.maximum(variance, 1e-9 * total)
        apart = (means - mean) * np.sqrt(self._influence)[:, None]
        return Gaussian(mean, within + (apart**2).sum(axis=0), noise), within, apart

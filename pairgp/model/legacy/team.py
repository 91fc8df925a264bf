"""Several experts as one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pairgp.model.experts.gaussian import Process
from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.posterior import Gaussian, as_correlation


@dataclass(frozen=True)
class Member:
    name: str
    weight: float
    expert: Process


@dataclass(frozen=True, eq=False)
class Opinions:
    """Each of shape (experts, m). `variance` includes `noise`."""

    mean: Matrix
    variance: Matrix
    noise: Matrix


class Team:
    """The `multiplied` members form a product of experts, which is then mixed with the others."""

    def __init__(self, multiplied: Sequence[Member], mixed: Sequence[Member], disagreement: bool) -> None:
        """With `disagreement`, the spread of the experts' means is added to the variance."""
        members = [*multiplied, *mixed]
        self._multiplied, self._disagreement = len(multiplied), disagreement
        self._experts = [member.expert for member in members]
        self.names = [member.name for member in members]
        self.weights = np.array([member.weight for member in members])
        self.nbytes = sum(expert.nbytes for expert in set(self._experts))

    def ask(self, x: Matrix, known_noise: float) -> Opinions:
        answers = {expert: expert.predict(x) for expert in dict.fromkeys(self._experts)}
        return _stack([answers[expert] for expert in self._experts], known_noise)

    def leave_one_out(self) -> Opinions:
        return _stack([expert.leave_one_out() for expert in self._experts], 0.0)

    def combine(self, opinions: Opinions) -> Gaussian:
        return self._combine(opinions)[0]

    def correlation(self, x: Matrix) -> Matrix:
        """Of the noise-free curve: the experts' own, with their disagreement carried along the whole path."""
        opinions = self.ask(x, 0.0)
        combined, within, influence = self._combine(opinions)
        weighted = zip(self.weights, self._experts, strict=True)
        total = sum(weight * as_correlation(expert.covariance(x)) for weight, expert in weighted)
        total = total * np.outer(np.sqrt(within), np.sqrt(within))
        apart = (opinions.mean - combined.mean) * np.sqrt(influence)[:, None]
        return as_correlation(total + apart.T @ apart)

    def _combine(self, opinions: Opinions) -> tuple[Gaussian, Vector, Vector]:
        """The forecast, its latent variance before disagreement, and each expert's weight in the disagreement."""
        count, weights = self._multiplied, self.weights
        shares = np.repeat(weights[:, None], opinions.mean.shape[1], axis=1)
        if product_weight := weights[:count].sum():
            # A product's mean and variance are those of its members, weighted by their precisions as well.
            shares[:count] /= opinions.variance[:count]
            shares[:count] *= product_weight / shares[:count].sum(axis=0)
        mean, variance, noise = (
            np.einsum("ij,ij->j", shares, table) for table in (opinions.mean, opinions.variance, opinions.noise)
        )
        within = np.maximum(variance - noise, 1e-9 * variance)
        influence = weights * self._disagreement
        return Gaussian(mean, within + influence @ (opinions.mean - mean) ** 2, noise), within, influence


def _stack(answers: Sequence[Gaussian], known_noise: float) -> Opinions:
    mean, variance, noise = np.empty((3, len(answers), len(answers[0].mean)))
    for row, answer in enumerate(answers):
        mean[row], variance[row], noise[row] = answer.mean, answer.variance, answer.noise
    noise += known_noise
    return Opinions(mean, variance + noise, noise)

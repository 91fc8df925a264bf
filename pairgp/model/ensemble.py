"""One target's experts, conditioned on a set of points that a dense factorisation can take."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pairgp.model.arrays import Matrix, Vector
from pairgp.model.pair import PairFit
from pairgp.model.parameters import Parameters
from pairgp.model.plan import Plan
from pairgp.model.points import Points
from pairgp.model.pooled.expert import PooledPosterior
from pairgp.model.pooled.sources import Sources
from pairgp.model.posterior import Gaussian, Posterior, Prior, as_correlation
from pairgp.model.single import OutputFit
from pairgp.model.target import TargetFit

MOST_PAIR_BYTES = 96 * 2**20


@dataclass(frozen=True)
class Fits:
    """All that is stored about one target. `pairs` is keyed by source."""

    plan: Plan
    target: TargetFit
    outputs: Mapping[str, OutputFit]
    pairs: Mapping[str, PairFit]


@dataclass(frozen=True, eq=False)
class Opinions:
    """One row per expert. `variance` includes `noise`."""

    mean: Matrix
    variance: Matrix
    noise: Matrix


class _Unkept:
    """A pair that is factorised anew for each question, which costs time but no memory."""

    nbytes = 0

    def __init__(self, build: Callable[[], Posterior]) -> None:
        self._build = build

    def predict(self, x: Matrix) -> Gaussian:
        return self._build().predict(x)

    def covariance(self, x: Matrix) -> Matrix:
        return self._build().covariance(x)

    def leave_one_out(self) -> Gaussian:
        return self._build().leave_one_out()


class Ensemble:
    """The pairs and the target alone form a product of experts, which is then mixed with the pooled experts."""

    def __init__(self, fits: Fits, points_of: Callable[[str], Points], everyone: bool = False) -> None:
        """Experts of no weight are left out, unless `everyone` is set."""
        self._fits, self._own = fits, points_of(fits.target.name)
        target, family = fits.target, fits.plan.family
        self._room = MOST_PAIR_BYTES
        self._alone: dict[Parameters, Posterior] = {}
        members = [(link.source, link.weight) for link in target.links if link.weight or everyone]
        self._members = [self._pair_posterior(source, points_of) for source, _ in members]
        if target.own_weight or (everyone and fits.plan.recipe.evidence_weights):
            members.append((target.name, target.own_weight))
            self._members.append(self._single_posterior(fits.outputs[target.name].whole.parameters))
        pooled = [fit for fit in target.pooled if fit.weight or everyone]
        names = target.pooled_sources if pooled else ()
        priors = [Prior(family, fits.outputs[name].whole.parameters) for name in names]
        self._sources = Sources(priors, [points_of(name) for name in names])
        values = self._sources.at(self._own.x)
        self._pooled = [PooledPosterior(family, fit, self._own, values) for fit in pooled]
        self._experts: list[Posterior | _Unkept | PooledPosterior] = [*self._members, *self._pooled]
        self.names = [name for name, _ in members] + [f"({fit.pool.kind})" for fit in pooled]
        self.weights = np.array([weight for _, weight in members] + [fit.weight for fit in pooled])
        self.nbytes = self._sources.nbytes + sum(one.nbytes for one in set(self._experts))

    def ask(self, x: Matrix, known_noise: float) -> Opinions:
        answers = {member: member.predict(x) for member in dict.fromkeys(self._members)}
        values = self._sources.at(x)
        return _stack(
            [*map(answers.__getitem__, self._members), *(one.predict(values) for one in self._pooled)], known_noise
        )

    def leave_one_out(self) -> Opinions:
        return _stack([expert.leave_one_out() for expert in self._experts], 0.0)

    def combine(self, opinions: Opinions) -> Gaussian:
        return self._combine(opinions)[0]

    def correlation(self, x: Matrix) -> Matrix:
        """Of the noise-free curve: the experts' own, with their disagreement carried along the whole path."""
        opinions, values = self.ask(x, 0.0), self._sources.at(x)
        of_sources = self._sources.correlation(x)
        combined, within, influence = self._combine(opinions)
        covariances = (
            expert.covariance(values, of_sources) if isinstance(expert, PooledPosterior) else expert.covariance(x)
            for expert in self._experts
        )
        total = sum(weight * as_correlation(one) for weight, one in zip(self.weights, covariances, strict=True))
        total = total * np.outer(np.sqrt(within), np.sqrt(within))
        apart = (opinions.mean - combined.mean) * np.sqrt(influence)[:, None]
        return as_correlation(total + apart.T @ apart)

    def _combine(self, opinions: Opinions) -> tuple[Gaussian, Vector, Vector]:
        """The forecast, its latent variance before disagreement, and each expert's weight in the disagreement."""
        count, weights = len(self._members), self.weights
        shares = np.repeat(weights[:, None], opinions.mean.shape[1], axis=1)
        if product_weight := weights[:count].sum():
            # A product's mean and variance are those of its members, weighted by their precisions as well.
            shares[:count] /= opinions.variance[:count]
            shares[:count] *= product_weight / shares[:count].sum(axis=0)
        mean, variance, noise = (
            np.einsum("ij,ij->j", shares, table) for table in (opinions.mean, opinions.variance, opinions.noise)
        )
        within = np.maximum(variance - noise, 1e-9 * variance)
        influence = weights * self._fits.plan.recipe.disagreement
        return Gaussian(mean, within + influence @ (opinions.mean - mean) ** 2, noise), within, influence

    def _pair_posterior(self, source: str, points_of: Callable[[str], Points]) -> Posterior | _Unkept:
        pair = self._fits.pairs[source]
        output = int(source == pair.first)
        if pair.parameters.link_size == 0:
            refitted = self._fits.plan.options.equal_noise or self._fits.plan.options.structure == "separable"
            single = self._fits.outputs[self._fits.target.name].whole.parameters
            return self._single_posterior(pair.parameters.alone(output) if refitted else single)
        other = points_of(source)
        points = other.paired_with(self._own) if output else self._own.paired_with(other)
        build = partial(Posterior, Prior(self._fits.plan.family, pair.parameters), points, output)
        self._room -= 8 * len(points) ** 2
        return build() if self._room >= 0 else _Unkept(build)

    def _single_posterior(self, parameters: Parameters) -> Posterior:
        if parameters not in self._alone:
            self._alone[parameters] = Posterior(Prior(self._fits.plan.family, parameters), self._own)
        return self._alone[parameters]


def _stack(answers: Sequence[Gaussian], known_noise: float) -> Opinions:
    mean, variance, noise = np.empty((3, len(answers), len(answers[0].mean)))
    for row, answer in enumerate(answers):
        mean[row], variance[row], noise[row] = answer.mean, answer.variance, answer.noise
    noise += known_noise
    return Opinions(mean, variance + noise, noise)

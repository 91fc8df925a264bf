"""One target's experts, factorised once and combined for each request."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from pairgp.errors import InvalidInput
from pairgp.model.arrays import Matrix, Vector
from pairgp.model.notices import Notice
from pairgp.model.pair import PairFit
from pairgp.model.plan import Plan
from pairgp.model.posterior import Posterior, Prior
from pairgp.model.series import Series, as_inputs
from pairgp.model.single import OutputFit
from pairgp.model.target import TargetFit

CHUNK = 512
BEYOND = 0.05  # Of the inputs' range.


@dataclass(frozen=True, eq=False)
class ExpertView:
    name: str
    weight: float
    mean: Vector
    variance: Vector


@dataclass(frozen=True, eq=False)
class Prediction:
    """`variance`, `lower` and `upper` describe a new measurement. `latent_variance` leaves out the noise."""

    mean: Vector
    variance: Vector
    latent_variance: Vector
    lower: Vector
    upper: Vector
    warnings: tuple[Notice, ...]
    experts: tuple[ExpertView, ...] = ()


class Forecaster:
    def __init__(
        self,
        plan: Plan,
        series: Mapping[str, Series],
        output_fits: Mapping[str, OutputFit],
        pair_fits: Sequence[PairFit],
        target_fit: TargetFit,
    ) -> None:
        self._plan, self._fit, target = plan, target_fit, target_fit.name
        own = plan.points(series[target])
        by_source = {pair.other(target): pair for pair in pair_fits}
        self._names = [link.source for link in target_fit.links] or [target]
        self._weights = np.array([link.weight for link in target_fit.links] or [1.0])
        self._experts = []
        for link in target_fit.links:
            pair = by_source[link.source]
            output = int(target == pair.second)
            if pair.parameters.link_size == 0:
                self._experts.append(Posterior(Prior(plan.family, pair.parameters.alone(output)), own))
            else:
                other = plan.points(series[link.source])
                points = other.paired_with(own) if output else own.paired_with(other)
                self._experts.append(Posterior(Prior(plan.family, pair.parameters), points, output))
        if not self._experts:
            self._experts.append(Posterior(Prior(plan.family, output_fits[target].whole.parameters), own))
        usual_error = float(np.median(own.known_noise)) if len(own) else 0.0
        self._noise = np.array([expert.noise + usual_error for expert in self._experts])
        self.nbytes = sum(expert.nbytes for expert in self._experts)

    def predict(self, x: ArrayLike, level: float = 0.95, explain: bool = False) -> Prediction:
        x = as_inputs(x)
        inputs, scale = self._plan.inputs, self._plan.planned[self._fit.name].scale
        if len(x) and x.shape[1] != len(inputs.lowest):
            raise InvalidInput(f"x has {x.shape[1]} dimension(s). Give {len(inputs.lowest)}, as in the data.")
        if not 0 < level < 1:
            raise InvalidInput(f"level is {level}. Give a probability between 0 and 1, such as 0.95.")
        x = x.reshape(len(x), len(inputs.lowest))
        means, variances = self._ask(inputs.apply(x))
        precisions = self._weights[:, None] / variances
        variance = 1 / precisions.sum(axis=0)
        mean = scale.centre + scale.deviation * variance * (precisions * means).sum(axis=0)
        latent = np.maximum(variance - variance * (self._noise @ precisions), 1e-9 * variance)
        reach = -ndtri((1 - level) / 2) * np.sqrt(variance) * scale.deviation
        square = scale.deviation**2
        experts = tuple(
            ExpertView(name, float(weight), scale.centre + scale.deviation * own_mean, square * own_variance)
            for name, weight, own_mean, own_variance in zip(self._names, self._weights, means, variances, strict=True)
            if explain
        )
        warnings = self._fit.warnings + self._beyond(x)
        return Prediction(mean, variance * square, latent * square, mean - reach, mean + reach, warnings, experts)

    def _ask(self, x: Matrix) -> tuple[Matrix, Matrix]:
        means, variances = np.empty((2, len(self._experts), len(x)))
        for start in range(0, len(x), CHUNK):
            chunk = slice(start, start + CHUNK)
            for row, expert in enumerate(self._experts):
                answer = expert.predict(x[chunk])
                means[row, chunk], variances[row, chunk] = answer.mean, answer.variance
        return means, variances + self._noise[:, None]

    def _beyond(self, x: Matrix) -> tuple[Notice, ...]:
        lowest, highest = np.array(self._plan.inputs.lowest), np.array(self._plan.inputs.highest)
        margin = BEYOND * (highest - lowest)
        count = np.count_nonzero(((x < lowest - margin) | (x > highest + margin)).any(axis=1))
        message = f"{count} of the inputs lie beyond all the data, so the forecast there is extrapolating."
        return (Notice("extrapolating", message),) if count else ()

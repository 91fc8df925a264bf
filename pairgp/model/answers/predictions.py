"""A target's forecast at given inputs, in the user's units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from pairgp.errors import LimitExceeded
from pairgp.model.answers.cautions import cautions
from pairgp.model.answers.chances import check_probability, tail_of
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.paths import sample_paths
from pairgp.model.arrays import Matrix, Vector
from pairgp.model.notices import Notice


@dataclass(frozen=True, eq=False)
class ExpertView:
    name: str
    weight: float
    mean: Vector
    variance: Vector


@dataclass(frozen=True, eq=False)
class Prediction:
    """At m inputs. `variance`, `lower`, `upper` and `quantiles` describe a new measurement.

    `latent_variance` has no noise. `quantiles` has a row for each chance asked, and `samples` one for each path.
    """

    mean: Vector
    variance: Vector
    latent_variance: Vector
    lower: Vector
    upper: Vector
    warnings: tuple[Notice, ...]
    experts: tuple[ExpertView, ...]
    quantiles: Matrix
    samples: Matrix | None = None


def predict(
    forecaster: Forecaster,
    x: ArrayLike,
    level: float = 0.95,
    *,
    explain: bool = False,
    quantiles: Sequence[float] = (),
    samples: int | None = None,
    seed: int = 0,
) -> Prediction:
    x, scale = forecaster.checked(x), forecaster.scale
    reach = ndtri(tail_of(level))
    for chance in quantiles:
        check_probability("A quantile", chance)
    answer = forecaster.moments(x)
    total = answer.variance + answer.noise
    mean, variance = scale.moments(answer.mean, total)
    latent = np.minimum(scale.latent_variance(answer.mean, answer.variance, answer.noise), variance)
    scores = np.array([reach, -reach, *ndtri(quantiles)])
    bounds = scale.restore(answer.mean + scores[:, None] * np.sqrt(total))
    experts = tuple(ExpertView(*one) for one in forecaster.opinions(x)) if explain and len(x) else ()
    paths = sample_paths(forecaster, x, samples, seed) if samples else None
    require_finite(mean, variance, bounds, *(one.variance for one in experts), *[] if paths is None else [paths])
    return Prediction(mean, variance, latent, bounds[0], bounds[1], cautions(forecaster, x), experts, bounds[2:], paths)


def require_finite(*arrays: Matrix) -> None:
    if not all(np.isfinite(values).all() for values in arrays):
        raise LimitExceeded("The forecast overflows at some x. Ask nearer to the data, or use smaller units for y.")

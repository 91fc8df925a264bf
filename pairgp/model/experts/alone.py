"""The target alone: a single-output process. Its fit also starts the pairs, and is what a link has to beat."""

from math import isfinite

import numpy as np

from pairgp.model.process.design import Design
from pairgp.model.process.estimator import FINE, Estimator, Fitted
from pairgp.model.process.likelihood import Likelihood
from pairgp.model.process.parameters import Parameters
from pairgp.model.process.points import FEWEST_TO_FIT, Points
from pairgp.model.process.solvers import blocks_of
from pairgp.model.process.solvers.vecchia import MOST_CLUSTERS
from pairgp.model.process.terms import TERMS
from pairgp.model.process.terms.term import Role

STARTING_NOISES = (0.05, 0.4)  # A wiggly exact curve and a smooth noisy one are the usual two optima.


def fit_alone(
    design: Design,
    points: Points,
    start: Parameters | None = None,
    clusters: int = MOST_CLUSTERS,
    tolerance: float = FINE,
) -> Fitted:
    likelihood = Likelihood(design, blocks_of(design, points, clusters))
    usual = Parameters.of(design.dimensions).changed(**{k: v for term in TERMS for k, v in term.start(design).items()})
    if len(points) < FEWEST_TO_FIT:
        guess = usual.changed(noise=0.3)
        return Fitted(guess, likelihood.log_at(guess), -likelihood.log_at(guess))
    estimator = Estimator(likelihood, Role.ALONE)
    if start is not None and isfinite(estimator.value_at(start)):
        return estimator.descend(start, tolerance=tolerance)
    spread = np.maximum(points.x.std(axis=0), 1e-4)
    shortest = min(1.0, 3 / len(points) ** (1 / design.dimensions))
    lengths = [shortest * (2 / shortest) ** (step / 3) * spread for step in range(4)]
    starts = [
        min((usual.changed(private_lengths=one, noise=noise) for one in lengths), key=estimator.value_at)
        for noise in STARTING_NOISES
    ]
    return estimator.descend_from(starts, tolerance=tolerance, quickly=tolerance > FINE)

"""Imputes censored readings: those on a bound, which may be any value beyond it."""

from dataclasses import replace

import numpy as np
from scipy.special import erfcx

from pairgp.model.experts.structured.posterior import StructuredPosterior
from pairgp.model.experts.structured.structure import Structure
from pairgp.model.experts.structured.trials import ALTERNATING_ROUNDS
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Vector


def beyond_bounds(structure: Structure, series: Series, sides: Vector) -> Vector:
    """Return the values, with each that `sides` marks (−1 below, 1 above) at its mean given that it lies beyond.

    `structure` was fitted to the other readings, on the values themselves.
    """
    rows = np.flatnonzero(sides)
    scale = structure.scale.map
    y = series.y.copy()
    answer = StructuredPosterior(structure, series.take(np.flatnonzero(sides == 0)), {}).predict(series.x[rows])
    mean = answer.mean
    deviation = np.sqrt(answer.variance + answer.noise)
    for _ in range(ALTERNATING_ROUNDS):
        bound_scores = sides[rows] * (scale.apply(series.y[rows]) - mean) / deviation
        # The inverse Mills ratio gives the mean of a truncated Gaussian.
        y[rows] = scale.restore(mean + sides[rows] * deviation * np.sqrt(2 / np.pi) / erfcx(bound_scores / np.sqrt(2)))
        answer = StructuredPosterior(structure, replace(series, y=y), {}).left_out()
        mean = answer.mean[rows]
        deviation = np.sqrt(answer.variance[rows])
    return y

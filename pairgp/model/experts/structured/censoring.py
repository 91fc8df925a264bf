"""Stand-ins for readings on a bound, which may be any value beyond it."""

from dataclasses import replace

import numpy as np
from scipy.special import erfcx

from pairgp.model.experts.structured.posterior import StructuredPosterior
from pairgp.model.experts.structured.structure import Structure
from pairgp.model.experts.structured.trials import ROUNDS
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Vector


def beyond_bounds(structure: Structure, series: Series, sides: Vector) -> Vector:
    """The values, with each that `sides` marks (−1 below, 1 above) at its mean given that it lies beyond.

    `structure` was fitted to the others, on the values themselves.
    """
    rows, scale, y = np.flatnonzero(sides), structure.scale.map, series.y.copy()
    answer = StructuredPosterior(structure, series.take(np.flatnonzero(sides == 0)), {}).predict(series.x[rows])
    mean, deviation = answer.mean, np.sqrt(answer.variance + answer.noise)
    for _ in range(ROUNDS):
        short = sides[rows] * (scale.apply(series.y[rows]) - mean) / deviation
        # The inverse Mills ratio gives the mean of a truncated Gaussian.
        y[rows] = scale.restore(mean + sides[rows] * deviation * np.sqrt(2 / np.pi) / erfcx(short / np.sqrt(2)))
        answer = StructuredPosterior(structure, replace(series, y=y), {}).left_out()
        mean, deviation = answer.mean[rows], np.sqrt(answer.variance[rows])
    return y

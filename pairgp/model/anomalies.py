"""Observations that all the other points would not have predicted."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from pairgp.model.arrays import Matrix, Vector
from pairgp.model.forecaster import Forecaster, tail_of


@dataclass(frozen=True, eq=False)
class Anomalies:
    """Sorted by `x`. The forecast for each is made without it, at the fitted parameters."""

    x: Matrix
    y: Vector
    expected: Vector
    lower: Vector
    upper: Vector


def find_anomalies(forecaster: Forecaster, level: float) -> Anomalies:
    """Of ordinary observations, a share of about 1 - `level` is expected to fall outside."""
    reach, observed, scale = -ndtri(tail_of(level)), forecaster.observed.in_order(), forecaster.scale
    answer = forecaster.leave_one_out()
    margin = reach * np.sqrt(answer.variance)
    odd = np.abs(forecaster.own.y - answer.mean) > margin
    mean, margin = answer.mean[odd], margin[odd]
    expected = scale.moments(mean, answer.variance[odd])[0]
    return Anomalies(
        observed.x[odd], observed.y[odd], expected, scale.restore(mean - margin), scale.restore(mean + margin)
    )

"""Converts between the optimiser's coordinates and the parameter vector."""

import math

import numpy as np

from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.process.jit import compiled
from pairgp.model.process.terms.term import ATANH, LOG

LINK, PRIOR_CENTRE, PRIOR_PRECISION = range(3)  # Rows of the table that describes the coordinates.


@compiled
def set_parameters(theta: Vector, table: Matrix, coordinate_of: Indices, p: Vector) -> None:
    """Write each free parameter. Tied parameters share a coordinate, and a fixed one has -1."""
    for place in range(len(p)):
        k = coordinate_of[place]
        if k >= 0:
            link = table[LINK, k]
            p[place] = math.exp(theta[k]) if link == LOG else math.tanh(theta[k]) if link == ATANH else theta[k]


@compiled
def read_coordinates(p: Vector, table: Matrix, coordinate_of: Indices, bounds: Matrix) -> Vector:
    """Invert `set_parameters`, within the bounds. Of tied parameters, the first counts."""
    theta = np.empty(table.shape[1])
    for place in range(len(p) - 1, -1, -1):
        k = coordinate_of[place]
        if k >= 0:
            link = table[LINK, k]
            value = math.log(p[place]) if link == LOG else math.atanh(p[place]) if link == ATANH else p[place]
            theta[k] = min(max(value, bounds[0, k]), bounds[1, k])
    return theta


@compiled
def pull_back(theta: Vector, table: Matrix, coordinate_of: Indices, p: Vector, by_p: Vector) -> tuple[float, Vector]:
    """Return the Gaussian priors' negative log density, and the gradient by `theta` with theirs included."""
    cost = 0.0
    out = np.empty(len(theta))
    for k in range(len(theta)):
        out[k] = table[PRIOR_PRECISION, k] * (theta[k] - table[PRIOR_CENTRE, k])
    # A loop that also writes is vectorised only if its arrays lie far apart, and then sums in another order.
    for k in range(len(theta)):
        cost += 0.5 * out[k] * (theta[k] - table[PRIOR_CENTRE, k])
    for place in range(len(p)):
        k = coordinate_of[place]
        if k >= 0:
            link = table[LINK, k]
            out[k] += by_p[place] * (p[place] if link == LOG else 1.0 - p[place] ** 2 if link == ATANH else 1.0)
    return cost, out

"""The terms of a process on one input, as coefficients that each decay at their own rate: what the Kalman filter takes.

A term's amplitudes A₀₀, A₀₁ and A₁₁ become a coefficient that both outputs feel, of variance A₀₁, and one for each
output, of variance A₀₀ − A₀₁ or A₁₁ − A₀₁. A Matérn profile is a polynomial times an exponential, and takes one
coefficient for each power (Hartikainen and Särkkä, 2010).
"""

from dataclasses import dataclass
from functools import lru_cache
from math import sqrt

import numpy as np

from pairgp.model.inputs.options import Kernel
from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.process.algebra.chain import COLUMN, OVERALL, POWER, SHARED
from pairgp.model.process.basis import DRIFT_LENGTH, Basis
from pairgp.model.process.parameters import layout_of, profiles_of
from pairgp.model.process.terms import TERMS
from pairgp.model.process.terms.bases import BasisTerm
from pairgp.model.process.terms.geometry import DOT_ROW, EXTRA_ROWS
from pairgp.model.process.terms.profiles import COINCIDENT, GAUSSIAN, LINEAR, MATERN12, MATERN32, MATERN52
from pairgp.model.process.terms.term import AMPLITUDE, CROSS, WEIGHTS

COVARIANCE_PARTS = 3  # The first output with itself, the first with the second, and the second with itself.


# A profile is exp(−rd) Σ_m c_m (rd)^m / m!. These are r at a length of 1, and the c.
_PROFILES = {
    MATERN12: (1.0, [1.0]),
    MATERN32: (sqrt(3), [1.0, 1.0]),
    MATERN52: (sqrt(5), [1.0, 1.0, 2 / 3]),
    COINCIDENT: (1e100, [1.0]),
    LINEAR: (0.0, [1.0]),
    GAUSSIAN: (0.0, [1.0]),  # Only the level has it in a Markov design, with no weight on any distance.
}


@dataclass(frozen=True, eq=False)
class States:
    """A row for each coefficient that can occur. `algebra/chain.py` names the columns."""

    places: Indices
    factors: Matrix


@lru_cache(maxsize=256)
def states_of(kernel: Kernel, outputs: tuple[int, ...], groups: tuple[int, ...] = (), drifts: bool = False) -> States:
    """Return the states for the `outputs` in use, and for a basis with `groups` of so many features."""
    tables = layout_of(1, len(groups)).empty_tables()
    place = np.arange(tables.size).reshape(tables.shape)
    zero, unit = tables.size, tables.size + 1  # `set_states` puts those two constants after the tables.
    parts = range(COVARIANCE_PARTS) if len(outputs) == 2 else [2 * outputs[0]]
    places, factors = [], []
    for term, profile, entry in zip(TERMS, profiles_of(kernel), place, strict=True):
        if isinstance(term, BasisTerm):
            for column, group in enumerate(np.repeat(np.arange(len(groups)), groups), 2 * COVARIANCE_PARTS):
                places.append((column, entry[0, AMPLITUDE], zero, entry[0, WEIGHTS + 1 + EXTRA_ROWS + group], unit, 0))
                factors.append((1.0, 1 / DRIFT_LENGTH if drifts and group == len(groups) - 1 else 0.0))
            continue
        for part in parts:
            shared = entry[CROSS, AMPLITUDE] if len(outputs) == 2 and part != CROSS else zero
            column, weight = (
                (COVARIANCE_PARTS + part, entry[part, WEIGHTS + 1 + DOT_ROW]) if profile == LINEAR else (part, unit)
            )
            rate, shares = _PROFILES[profile]
            for power, share in enumerate(shares):
                length = entry[part, WEIGHTS] if profile in (MATERN12, MATERN32, MATERN52) else unit
                places.append((column, entry[part, AMPLITUDE], shared, weight, length, power))
                factors.append((share, rate))
    return States(np.array(places, np.int64), np.array(factors))


def states_with(kernel: Kernel, outputs: tuple[int, ...], basis: Basis | None) -> States:
    if not basis:
        return states_of(kernel, outputs)
    return states_of(kernel, outputs, tuple(map(len, basis.groups)), basis.drifts)


def factored(places: Indices, variances: Vector, rates: Vector) -> tuple[Vector, Matrix]:
    """Return variances, and loadings of the shape (columns, coefficients), that give the same covariance stably.

    Where a term's three coefficients have one rate, Cholesky's two take their place. If its outputs move as one, the
    three have a direction that no reading sees, and over a long series the filter's rounding grows there without end.
    """
    variances = variances.copy()
    loadings = np.eye(places[:, COLUMN].max() + 1)[:, places[:, COLUMN]]
    for both, place in enumerate(places):
        private = np.flatnonzero((places[:, SHARED] == place[OVERALL]) & (places[:, POWER] == place[POWER]))
        if len(private) == 2 and (rates[private] == rates[both]).all():
            first, second = private
            cross = variances[both]
            variances[first] += cross
            slope = cross / variances[first]
            variances[second], variances[both] = max(variances[second] + cross * (1 - slope), 0.0), 0.0
            loadings[:, first] += slope * loadings[:, second]
    return variances, loadings * (places[:, POWER] == 0)


def columns_at(t: Vector, second: Indices, basis: Basis | None, rows: Indices) -> Matrix:
    """Return all that a coefficient may multiply at some `rows`: each part's flag, flags times input, and the features.

    `second` is 1 for the points of the second output.
    """
    flags = np.array([[1.0, 1.0, 0.0], [0.0, 1.0, 1.0]])[second[rows]]
    return np.hstack([flags, flags * t[rows, None], *(group[:, rows].T for group in (basis.groups if basis else ()))])

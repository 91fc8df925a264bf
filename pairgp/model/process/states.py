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
from pairgp.model.process.algebra.chain import AMPLITUDE as TOTAL
from pairgp.model.process.algebra.chain import COLUMN, POWER, SHARED
from pairgp.model.process.basis import DRIFT_LENGTH, Basis
from pairgp.model.process.parameters import layout_of, profiles_of
from pairgp.model.process.terms import TERMS
from pairgp.model.process.terms.bases import Bases
from pairgp.model.process.terms.geometry import DOT_ROW, EXTRA_ROWS
from pairgp.model.process.terms.profiles import COINCIDENT, GAUSSIAN, LINEAR, MATERN12, MATERN32, MATERN52
from pairgp.model.process.terms.term import AMPLITUDE, CROSS, WEIGHTS

PARTS = 3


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
    """One row for each coefficient that can occur. `algebra.chain.set_states` says what they hold."""

    places: Indices
    factors: Matrix


@lru_cache(maxsize=256)
def states_of(kernel: Kernel, outputs: tuple[int, ...], groups: tuple[int, ...] = (), drifts: bool = False) -> States:
    """For the `outputs` that have points or are asked, and a basis with `groups` of so many features."""
    tables = layout_of(1, len(groups)).empty_tables()
    place, zero, one = np.arange(tables.size).reshape(tables.shape), tables.size, tables.size + 1
    parts = range(PARTS) if len(outputs) == 2 else [2 * outputs[0]]
    places, factors = [], []
    for term, profile, own in zip(TERMS, profiles_of(kernel), place, strict=True):
        if isinstance(term, Bases):
            for column, group in enumerate(np.repeat(np.arange(len(groups)), groups), 2 * PARTS):
                places.append((column, own[0, AMPLITUDE], zero, own[0, WEIGHTS + 1 + EXTRA_ROWS + group], one, 0))
                factors.append((1.0, (drifts and group == len(groups) - 1) / DRIFT_LENGTH))
            continue
        for part in parts:
            shared = own[CROSS, AMPLITUDE] if len(outputs) == 2 and part != CROSS else zero
            column, weight = (PARTS + part, own[part, WEIGHTS + 1 + DOT_ROW]) if profile == LINEAR else (part, one)
            rate, shares = _PROFILES[profile]
            for power, share in enumerate(shares):
                length = own[part, WEIGHTS] if profile in (MATERN12, MATERN32, MATERN52) else one
                places.append((column, own[part, AMPLITUDE], shared, weight, length, power))
                factors.append((share, rate))
    return States(np.array(places, np.int64), np.array(factors))


def states_with(kernel: Kernel, outputs: tuple[int, ...], basis: Basis | None) -> States:
    return (
        states_of(kernel, outputs, tuple(map(len, basis.groups)), basis.drifts) if basis else states_of(kernel, outputs)
    )


def factored(places: Indices, variances: Vector, rates: Vector) -> tuple[Vector, Matrix]:
    """Return variances, and loadings of the shape (columns, coefficients), that give the same covariance stably.

    Where a term's three coefficients have one rate, Cholesky's two take their place. If its outputs move as one, the
    three have a direction that no reading sees, and over a long series the filter's rounding grows there without end.
    """
    variances, loadings = variances.copy(), np.eye(places[:, COLUMN].max() + 1)[:, places[:, COLUMN]]
    for both, place in enumerate(places):
        own = np.flatnonzero((places[:, SHARED] == place[TOTAL]) & (places[:, POWER] == place[POWER]))
        if len(own) == 2 and (rates[own] == rates[both]).all():
            (first, second), cross = own, variances[both]
            variances[first] += cross
            slope = cross / variances[first]
            variances[second], variances[both] = max(variances[second] + cross * (1 - slope), 0.0), 0.0
            loadings[:, first] += slope * loadings[:, second]
    return variances, loadings * (places[:, POWER] == 0)


def columns_at(t: Vector, second: Indices, basis: Basis | None, rows: Indices) -> Matrix:
    """At some `rows`, all that a coefficient may multiply: each part's flag, those times the input, and the features.

    `second` is 1 for the points of the second output.
    """
    flags = np.array([[1.0, 1.0, 0.0], [0.0, 1.0, 1.0]])[second[rows]]
    return np.hstack([flags, flags * t[rows, None], *(group[:, rows].T for group in (basis.groups if basis else ()))])

"""The two ways in which sources become the mean and covariance of a process on the target's points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pairgp.model.experts.basis.sources import WELL_KNOWN_VARIANCE, SourceValues
from pairgp.model.process.basis import Basis

BasisKind = Literal["regression", "fleet"]
FLEET_MEAN = 1  # The index of the group of features that lets a unit stretch the fleet's mean curve.


@dataclass(frozen=True)
class SourcePool:
    """How an expert uses each source.

    `factors` and `offsets` put a source on the target's scale, and `heights` say how far it runs above the others;
    only the fleet needs these. `readings` says whether a source's own reading stands in for its smoothed value,
    where it has one. Sources that are `carried_on` keep to their courses past their last readings.
    """

    kind: BasisKind
    shares: tuple[float, ...]
    readings: bool
    factors: tuple[float, ...] = ()
    offsets: tuple[float, ...] = ()
    heights: tuple[float, ...] = ()
    carried_on: bool = False


def centred_bases(pool: SourcePool, values: Sequence[SourceValues]) -> tuple[list[Basis], float]:
    """Return the basis at each block of the target's points, and the fleet's mean over all of those."""
    bases = [make_basis(pool, block_values) for block_values in values]
    means = np.concatenate([basis.mean for basis in bases])
    if pool.kind != "fleet" or not len(means):
        return bases, 0.0
    for basis in bases:
        basis.features[FLEET_MEAN][...] -= means.mean()
    return bases, float(means.mean())


def make_basis(pool: SourcePool, values: SourceValues, centre: float = 0.0) -> Basis:
    """Return the mean and features that the sources give. `centre` is the fleet's mean over the target's points."""
    unread = np.isnan(values.reading) | (not pool.readings)
    level = np.where(unread, values.mean, values.reading)
    variance = unread * values.variance
    shares = np.array(pool.shares)
    size = len(values.x)
    if pool.kind == "regression":
        noise = (shares * values.noise * pool.readings) @ unread
        return Basis(values.x, np.zeros(size), (level * np.sqrt(shares)[:, None],), shares @ variance, noise, True)
    factors = np.array(pool.factors)[:, None]
    level = level * factors + np.array(pool.offsets)[:, None]
    # A source counts little where it has no data. Its height is set apart, or the mean would jump as it fades.
    heights = np.array(pool.heights)[:, None]
    weights = shares[:, None] / (values.variance + values.noise[:, None] + WELL_KNOWN_VARIANCE)
    weights /= weights.sum(axis=0)
    mean = (weights * (level - heights)).sum(axis=0)
    deviations = (level - heights - mean) * np.sqrt(weights) + heights * np.sqrt(shares)[:, None]
    features = (deviations, mean[None] - centre, np.ones((1, size)))
    return Basis(values.x, mean, features, (weights * factors**2 * variance).sum(axis=0), np.zeros(size))

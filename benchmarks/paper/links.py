"""Which pairs the penalty keeps: as points are added (Theorems 2 and 3), and in Setting III."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import sqrt

import numpy as np
from numpy.random import Generator, default_rng

import pairgp
from benchmarks.cases import Array
from benchmarks.paper import settings
from benchmarks.paper.methods import fit_case

POINTS = (8, 16, 32, 64, 128)
SPACING = 0.5  # In length scales. It stays fixed, so that more points cover a wider range and are new evidence.
SHARED_VARIANCE, NOISE_VARIANCE = 0.75, 0.04  # Of a total of one, so the truth is on the standardised scale.
TRUE_SHARED_SCALE = sqrt(SHARED_VARIANCE)


@dataclass(frozen=True)
class Selection:
    """One replication at one size: a related pair and an unrelated one."""

    points: int
    penalised: bool
    unrelated_cut: bool
    related_kept: bool
    miss: float
    """How far the related pair's ξ₀ is from the truth."""


def growing_strength(points: int) -> float:
    """Theorem 3 asks for growth faster than √p and slower than p. This is midway, in the exponent."""
    return float(points**0.75 / 2)


def draw_pair(rng: Generator, points: int, shared_variance: float) -> list[pairgp.Series]:
    """Two outputs from the pair model itself."""
    x = SPACING * np.arange(points)
    root = np.linalg.cholesky(np.exp(-0.5 * (x[:, None] - x) ** 2) + 1e-9 * np.eye(points))

    def latent(variance: float) -> Array:
        return sqrt(variance) * root @ rng.normal(size=points)

    shared, private_variance = latent(shared_variance), 1 - shared_variance - NOISE_VARIANCE
    return [
        pairgp.Series.of(name, x, rng.normal(shared + latent(private_variance), sqrt(NOISE_VARIANCE))) for name in "ab"
    ]


def selections(seed: int, replication: int, sizes: Iterable[int] = POINTS) -> Iterator[Selection]:
    """With the growing ℓ1 penalty, and on the same data with none, to show what the penalty adds."""
    for points in sizes:
        rng = default_rng([seed, replication, points])
        pairs = draw_pair(rng, points, 0.0), draw_pair(rng, points, SHARED_VARIANCE)
        for strength in (growing_strength(points), 0.0):
            options = _l1(strength)
            unrelated, related = (pairgp.fit(pair, targets=["a"], options=options).pairs("a")[0] for pair in pairs)
            miss = abs(related["shared_scale"] - TRUE_SHARED_SCALE)
            yield Selection(points, strength > 0, not unrelated["linked"], related["linked"], miss)


def queueing_links(seed: int, replication: int) -> Iterator[tuple[str, bool]]:
    """For each of the target's pairs in Setting III at strength 10: its kind of source, and whether it is linked."""
    case = settings.setting_3(default_rng([seed, replication]))
    for pair in fit_case(case, _l1(10.0)).pairs(case.target):
        yield "x²" if settings.form_of(pair["source"]) == "square" else "queueing", pair["linked"]


def _l1(strength: float) -> pairgp.ModelOptions:
    return pairgp.ModelOptions(preset="paper", penalty=pairgp.Penalty(kind="l1", strength=strength))

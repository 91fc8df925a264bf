"""Fits a pooled expert's amplitudes, private kernel and noise."""

from collections.abc import Sequence
from dataclasses import replace
from math import isfinite

import numpy as np

from pairgp.model.experts.pooled.bases import Pool, centred_bases
from pairgp.model.experts.pooled.expert import PooledFit
from pairgp.model.experts.pooled.sources import SourceValues
from pairgp.model.process.basis import Basis
from pairgp.model.process.design import Design
from pairgp.model.process.estimator import ROUGH, Estimator
from pairgp.model.process.likelihood import Likelihood
from pairgp.model.process.parameters import Parameters
from pairgp.model.process.points import FEWEST_TO_FIT, Block
from pairgp.model.process.terms.noise import NOISE, TYPICAL_NOISE
from pairgp.model.process.terms.term import SCALE, TYPICAL_LENGTH, Free, Role

# (median, log deviation) of each amplitude's prior, in the order of the basis.
AMPLITUDES: dict[str, tuple[tuple[float, float], ...]] = {
    "regression": ((1.0, 1.0), (0.2, 1.5)),
    "fleet": ((1.0, 1.0), (0.1, 1.0), (0.1, 1.5)),
}
PRIVATE_SCALES = {"regression": 0.4, "fleet": 0.2}
FEWEST_TO_TRUST = 25  # With fewer points the best parameters are a poor guide, and the noise tends to collapse.


def fit_pooled(
    design: Design,
    pool: Pool,
    blocks: Sequence[Block],
    values: Sequence[SourceValues],
    alone: Parameters,
    *,
    averaged: bool = False,
    quickly: bool = False,
) -> PooledFit | None:
    """`values` are the sources' at each of the target's blocks, and `alone` is its single-output fit."""
    count = sum(len(block.points) for block in blocks)
    bases, centre = centred_bases(pool, values)
    private, noise, amplitudes = PRIVATE_SCALES[pool.kind], TYPICAL_NOISE, AMPLITUDES[pool.kind]
    doubt = 1.5
    if pool.kind == "fleet":
        private = max(private, 1 / np.count_nonzero(pool.shares))  # A small fleet understates how units differ.
        if count < FEWEST_TO_FIT:  # Too few points to show a noise, or that this unit strays less than the others.
            doubt = 0.2
            amplitudes = ((1.0, doubt), *amplitudes[1:])
            noise = max(float(np.median(np.sqrt(values[0].noise) * pool.factors)), 1e-3)
    shared = alone.changed(
        trend=0.0,
        season=0.3 * alone["season"],
        level=float(pool.kind == "regression"),
        basis_scales=[median for median, _ in amplitudes],
    )
    usual = shared.changed(private_scale=private, private_lengths=TYPICAL_LENGTH, noise=noise)
    if not count:
        return PooledFit(pool, centre, (usual,), 0.0)
    priors = [
        Free("private_scale", SCALE.around(private, doubt)),
        Free("noise", NOISE.around(noise, 2.0, design.recipe.priors)),
        *(Free("basis_scales", SCALE.around(*prior), element=k) for k, prior in enumerate(amplitudes)),
    ]
    estimator = Estimator(Likelihood(design, list(map(_with_basis, blocks, bases))), Role.POOLED, priors)
    starts = [usual, shared.changed(private_scale=alone["private_scale"] / 2)]
    fitted = estimator.descend_from(starts, tolerance=ROUGH, quickly=quickly)
    if not isfinite(fitted.objective):
        return None
    draws = estimator.draws(fitted) if averaged and count < FEWEST_TO_TRUST else (fitted.parameters,)
    gain = fitted.log_likelihood - Likelihood(design, blocks).log_at(alone)
    return PooledFit(pool, centre, draws, gain if isfinite(gain) else 0.0)


def _with_basis(block: Block, basis: Basis) -> Block:
    return Block(replace(block.points, y=block.points.y - basis.mean), block.weight, basis)

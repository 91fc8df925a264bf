"""Fits a pooled expert's amplitudes, private kernel and noise."""

from collections.abc import Sequence
from dataclasses import replace
from math import isfinite

import numpy as np

from pairgp.model.blocks import Block
from pairgp.model.likelihood import Likelihood
from pairgp.model.parameters import OutputParameters, Parameters
from pairgp.model.plan import FEWEST_TO_FIT, Plan
from pairgp.model.pooled.bases import Pool, make_basis
from pairgp.model.pooled.expert import PooledFit
from pairgp.model.pooled.sources import SourceValues
from pairgp.model.ranges import TYPICAL_LENGTH, TYPICAL_NOISE, Ranges
from pairgp.model.search import ROUGH, Search, best

# (median, log deviation) of each amplitude's prior, in the order of the basis.
AMPLITUDES: dict[str, tuple[tuple[float, float], ...]] = {
    "regression": ((1.0, 1.0), (0.2, 1.5)),
    "fleet": ((1.0, 1.0), (0.1, 1.0), (0.1, 1.5)),
}
PRIVATE_SCALES = {"regression": 0.4, "fleet": 0.2}
FEWEST_TO_TRUST = 25  # With fewer points the best parameters are a poor guide, and the noise tends to collapse.


def fit_pooled(
    plan: Plan,
    pool: Pool,
    blocks: Sequence[Block],
    values: Sequence[SourceValues],
    alone: Parameters,
    *,
    averaged: bool = False,
) -> PooledFit | None:
    """`values` are the sources' at each of the target's blocks, and `alone` is its single-output fit."""
    count = sum(len(block.points) for block in blocks)
    centre = sum(float(make_basis(pool, own).mean.sum()) for own in values) / count if count and pool.factors else 0.0
    private, noise, amplitudes = PRIVATE_SCALES[pool.kind], TYPICAL_NOISE, AMPLITUDES[pool.kind]
    doubt = 1.5
    if pool.kind == "fleet":
        private = max(private, 1 / np.count_nonzero(pool.shares))  # A small fleet understates how units differ.
        if count < FEWEST_TO_FIT:  # Too few points to show a noise, or that this unit strays less than the others.
            doubt = 0.2
            amplitudes = ((1.0, doubt), *amplitudes[1:])
            noise = max(float(np.median(np.sqrt(values[0].noise) * pool.factors)), 1e-3)
    own = alone.outputs[0]
    usual = OutputParameters(private, (TYPICAL_LENGTH,) * plan.dimensions, noise, season=0.3 * own.season)
    starts = [
        usual,
        replace(usual, private_scale=own.private_scale / 2, private_lengths=own.private_lengths, noise=own.noise),
    ]
    guesses = [
        replace(
            alone,
            outputs=(replace(start, level=float(pool.kind == "regression")),),
            basis_scales=tuple(m for m, _ in amplitudes),
        )
        for start in starts
    ]
    if not count:
        return PooledFit(pool, centre, (guesses[0],), 0.0)
    likelihood = Likelihood(
        plan.family, [_with_basis(*both, pool, centre) for both in zip(blocks, values, strict=True)]
    )
    search = Search(likelihood, Ranges(plan).pooled((private, doubt), noise, amplitudes))
    fitted = best([search.descend(guess, tolerance=ROUGH) for guess in guesses])
    if not isfinite(fitted.objective):
        return None
    draws = search.draws(fitted) if averaged and count < FEWEST_TO_TRUST else (fitted.parameters,)
    gain = fitted.log_likelihood - Likelihood(plan.family, blocks).log_at(alone)
    return PooledFit(pool, centre, draws, gain if isfinite(gain) else 0.0)


def _with_basis(block: Block, values: SourceValues, pool: Pool, centre: float) -> Block:
    basis = make_basis(pool, values, centre)
    return Block(replace(block.points, y=block.points.y - basis.mean), block.weight, tuple(basis.grams()))

"""Packs blocks of points into the arrays that the compiled likelihoods take."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from pairgp.model.plumbing.arrays import Matrix
from pairgp.model.process.algebra.block import dense_cost
from pairgp.model.process.algebra.chain import chain_cost
from pairgp.model.process.algebra.kalman import gaps_between
from pairgp.model.process.design import Design
from pairgp.model.process.parameters import ParameterLayout, profiles_of
from pairgp.model.process.points import Block
from pairgp.model.process.states import columns_at, states_with
from pairgp.model.process.terms import TERMS
from pairgp.model.process.terms.geometry import EXTRA_ROWS, fill_geometry
from pairgp.model.process.terms.noise import NoiseTerm
from pairgp.model.process.terms.term import NUGGET, WEIGHTS

_NOISE_TERM = next(index for index, term in enumerate(TERMS) if isinstance(term, NoiseTerm))


TableCost = Callable[[Matrix], tuple[float, Matrix]]
"""A function from the terms' tables to the negative log likelihood, and its gradient by them."""


def dense_blocks(design: Design, layout: ParameterLayout, blocks: Sequence[Block]) -> TableCost:
    """Return the blocks' cost by dense factorisation."""
    rows = layout.dimensions + EXTRA_ROWS + layout.bases
    entries = [len(block.points) * (len(block.points) + 1) // 2 for block in blocks]
    geometries = np.empty(rows * sum(entries))
    start = 0
    for block, count in zip(blocks, entries, strict=True):
        _fill(block, design.frequency, geometries[start : start + rows * count].reshape(rows, count))
        start += rows * count
    return partial(
        dense_cost,
        profiles_of(design.kernel),
        np.array([(len(block.points), block.points.split) for block in blocks], np.int64).reshape(-1, 2),
        np.array([block.weight for block in blocks], float),
        geometries,
        np.concatenate([np.empty(0), *(block.points.y for block in blocks)]),
        np.concatenate([np.empty(0), *(block.points.known_noise for block in blocks)]),
        np.empty((2 * len(TERMS) + 1) * max(entries, default=0)),
    )


def chained_blocks(design: Design, layout: ParameterLayout, blocks: Sequence[Block]) -> TableCost:
    """Return the blocks' cost by the Kalman filter. The design must be Markov."""
    parts = []
    outputs = set[int]()
    for block in blocks:
        points, basis = block.points, block.basis
        order = points.x[:, 0].argsort(kind="stable")
        second = points.second
        columns = columns_at(points.x[:, 0], second, basis, order)
        noises = [columns[:, 0:3:2], *([basis.uncertain(basis.variance + basis.noise).T[order]] if basis else [])]
        parts.append((points.x[order, 0], columns, points.y[order], points.known_noise[order], np.hstack(noises)))
        outputs |= {int(second[0]), int(second[-1])}
    t, columns, y, known, multiples = (
        np.ascontiguousarray(np.concatenate(field)) for field in zip(*parts, strict=True)
    )
    states = states_with(design.kernel, tuple(sorted(outputs)), blocks[0].basis)
    tables = layout.empty_tables()
    place = np.arange(tables.size).reshape(tables.shape)
    noise_places = np.append(place[_NOISE_TERM, ::2, NUGGET], place[-1, 0, WEIGHTS + 1 + EXTRA_ROWS :])
    starts = np.cumsum([0, *(len(block.points) for block in blocks)])
    weights = np.array([block.weight for block in blocks], float)
    at_points = t, columns, y, known, multiples
    return partial(
        chain_cost, states.places, states.factors, starts, weights, *at_points, noise_places, *gaps_between(t)
    )


def _fill(block: Block, frequency: float, geometry: Matrix) -> None:
    points = block.points
    first, second = points.x[: points.split], points.x[points.split :]
    end = fill_geometry(first, first, True, frequency, geometry, 0)
    if len(second):
        end = fill_geometry(first, second, False, frequency, geometry, end)
        fill_geometry(second, second, True, frequency, geometry, end)
    if block.basis:
        upper = np.arange(len(points))[:, None] <= np.arange(len(points))
        geometry[-len(block.basis.groups) :] = block.basis.grams()[:, upper]

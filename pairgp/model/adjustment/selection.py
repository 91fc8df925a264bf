"""Picks the few blocks of columns that are worth a fit among very many, in time linear in their number."""

from collections.abc import Sequence
from math import log

import numpy as np
from scipy.linalg import orth

from pairgp.model.adjustment.shrinkage import TO_STAY
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, TINY_VARIANCE, Flags, Indices, Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint

MOST_BLOCKS = 48  # The time of a fit grows as the fourth power of their number.


def most_telling(
    whitened: Sequence[tuple[Vector, Matrix]], blocks: Indices, most: int = MOST_BLOCKS, is_wary: bool = False
) -> list[int]:
    """Select blocks one by one, while the best gains more than the best of so many would by chance.

    Each series has its `whitened` values and columns, and `blocks` numbers the columns. A wary selection wants the
    gain to come from many readings that agree, and not from a few large ones.
    """
    tables = [np.column_stack([own / (np.linalg.norm(own, axis=0) + TINY_VARIANCE), y]) for y, own in whitened]
    chosen = list[int]()
    while tables and len(chosen) < most:
        checkpoint()
        gains = block_gains(tables, blocks)
        best = int(gains.argmax())
        if (block_gains(tables, blocks, True)[best] - TO_STAY if is_wary else gains[best]) < log(len(gains)):
            break
        chosen.append(best)
        for table in tables:
            basis = orth(table[:, :-1][:, blocks == best] * _is_new(table)[blocks == best])
            table -= basis @ (basis.T @ table)
    return sorted(chosen)


def block_gains(tables: Sequence[Matrix], blocks: Indices, is_wary: bool = False) -> Vector:
    """Return the nats that each block gains by itself. Each series' table has its values in the last column."""
    scores = np.array([_scores(table, is_wary) for table in tables])
    told = np.count_nonzero(scores, axis=0)
    # A driver may have an effect of its own on each series, or a slight one that they all share.
    own = _gains(blocks, np.square(scores).sum(axis=0), told)
    return np.maximum(own, _gains(blocks, scores.sum(axis=0) ** 2 / np.maximum(told, 1), told > 0))


def _gains(blocks: Indices, squares: Vector, counts: Vector) -> Vector:
    """Return the nats that each block gains if its standard scores may have a variance above one."""
    totals = np.bincount(blocks, counts)
    ratios = np.maximum(np.bincount(blocks, squares) / np.maximum(totals, 1), 1)
    gains: Vector = totals * (ratios - 1 - np.log(ratios)) / 2
    return gains


def _scores(table: Matrix, is_wary: bool) -> Vector:
    """Return each column's correlation with the last, in standard errors. Wary ones are White's (1980)."""
    columns, y = table[:, :-1], table[:, -1]
    variances = y**2 @ np.square(columns) if is_wary else np.square(columns).sum(axis=0) * np.mean(y**2)
    scores: Vector = y @ columns / np.sqrt(variances + SMALLEST_DEVIATION)
    return scores * _is_new(table)


def _is_new(table: Matrix) -> Flags:
    """Whether the blocks taken so far leave anything of each column but the last."""
    is_new: Flags = np.square(table[:, :-1]).sum(axis=0) > TINY_VARIANCE
    return is_new

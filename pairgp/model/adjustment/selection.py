"""Picks the few blocks of columns that are worth a fit among very many, in time linear in their number."""

from collections.abc import Sequence
from math import log

import numpy as np
from scipy.linalg import orth

from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, TINY_VARIANCE, Flags, Indices, Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint

MOST_BLOCKS = 48  # The time of a fit grows as the fourth power of their number.


def most_telling(whitened: Sequence[tuple[Vector, Matrix]], blocks: Indices) -> list[int]:
    """Select blocks one by one, while the best gains more than the best of so many would by chance.

    Each series has its `whitened` values and columns, and `blocks` numbers the columns.
    """
    tables = [np.column_stack([own / (np.linalg.norm(own, axis=0) + TINY_VARIANCE), y]) for y, own in whitened]
    chosen = list[int]()
    while tables and len(chosen) < MOST_BLOCKS:
        checkpoint()
        scores = np.array([_scores(table) for table in tables])
        told = np.count_nonzero(scores, axis=0)
        # A driver may have an effect of its own on each series, or a slight one that they all share.
        own = _gains(blocks, np.square(scores).sum(axis=0), told)
        gains = np.maximum(own, _gains(blocks, scores.sum(axis=0) ** 2 / np.maximum(told, 1), told > 0))
        if gains[best := int(gains.argmax())] < log(len(gains)):
            break
        chosen.append(best)
        for table in tables:
            basis = orth(table[:, :-1][:, blocks == best] * _is_new(table)[blocks == best])
            table -= basis @ (basis.T @ table)
    return sorted(chosen)


def _gains(blocks: Indices, squares: Vector, counts: Vector) -> Vector:
    """Return the nats that each block gains if its standard scores may have a variance above one."""
    totals = np.bincount(blocks, counts)
    ratios = np.maximum(np.bincount(blocks, squares) / np.maximum(totals, 1), 1)
    gains: Vector = totals * (ratios - 1 - np.log(ratios)) / 2
    return gains


def _scores(table: Matrix) -> Vector:
    """Return each column's correlation with the last, in standard errors."""
    columns, y = table[:, :-1], table[:, -1]
    scores: Vector = y @ columns / np.sqrt(np.square(columns).sum(axis=0) * np.mean(y**2) + SMALLEST_DEVIATION)
    return scores * _is_new(table)


def _is_new(table: Matrix) -> Flags:
    """Whether the blocks taken so far leave anything of each column but the last."""
    is_new: Flags = np.square(table[:, :-1]).sum(axis=0) > TINY_VARIANCE
    return is_new

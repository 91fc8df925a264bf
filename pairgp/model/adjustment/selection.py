"""Picks the few blocks of columns that are worth a fit among very many, in time linear in their number."""

from collections.abc import Sequence
from math import log

import numpy as np
from scipy.linalg import orth

from pairgp.model.adjustment.shrinkage import LEAST_BLOCK_GAIN
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, TINY_VARIANCE, Flags, Indices, Matrix, Vector, sums_at
from pairgp.model.plumbing.checkpoints import checkpoint

MOST_BLOCKS = 48  # The most blocks in one fit, whose time grows as the fourth power of their number.


def most_telling(
    whitened: Sequence[tuple[Vector, Matrix]], blocks: Indices, most: int = MOST_BLOCKS, times: Indices | None = None
) -> list[int]:
    """Select blocks one by one, while the best gains more than the best of so many would by chance.

    Each series has its `whitened` values and columns, and `blocks` numbers the columns. If `times` numbers the inputs
    of all their rows, a block's gain must also come from many occasions that agree.
    """
    tables = [
        np.column_stack([columns / (np.linalg.norm(columns, axis=0) + TINY_VARIANCE), y]) for y, columns in whitened
    ]
    chosen = list[int]()
    while tables and len(chosen) < most:
        checkpoint()
        gains = block_gains(tables, blocks)
        best = int(gains.argmax())
        if (gains[best] if times is None else _robust_gain(tables, blocks == best, times)) < log(len(gains)):
            break
        chosen.append(best)
        for table in tables:
            basis = orth(table[:, :-1][:, blocks == best] * _is_new(table)[blocks == best])
            table -= basis @ (basis.T @ table)
    return sorted(chosen)


def block_gains(tables: Sequence[Matrix], blocks: Indices) -> Vector:
    """Return the nats that each block gains by itself. Each series' table has its values in the last column."""
    scores = np.array([_scores(table) for table in tables])
    series_counts = np.count_nonzero(scores, axis=0)
    # A driver may have an effect of its own on each series, or a slight one that they all share.
    separate = _gains(blocks, np.square(scores).sum(axis=0), series_counts)
    return np.maximum(
        separate, _gains(blocks, scores.sum(axis=0) ** 2 / np.maximum(series_counts, 1), series_counts > 0)
    )


def _gains(blocks: Indices, squares: Vector, counts: Vector) -> Vector:
    """Return the nats that each block gains if its standard scores may have a variance above one."""
    totals = np.bincount(blocks, counts)
    ratios = np.maximum(np.bincount(blocks, squares) / np.maximum(totals, 1), 1)
    gains: Vector = totals * (ratios - 1 - np.log(ratios)) / 2
    return gains


def _scores(table: Matrix) -> Vector:
    """Return each column's correlation with the last, in standard errors."""
    columns = table[:, :-1]
    y = table[:, -1]
    scores: Vector = y @ columns / np.sqrt(np.square(columns).sum(axis=0) * np.mean(y**2) + SMALLEST_DEVIATION)
    return scores * _is_new(table)


def _robust_gain(tables: Sequence[Matrix], block: Flags, times: Indices) -> float:
    """Return a block's gain by White's (1980) errors, in the best series or in all together, less what it must earn.

    A few large readings then count for little, and one event counts once, however many series it moved.
    """
    pulls = []
    sizes = []
    for table in tables:
        columns = table[:, :-1][:, block]
        pulls.append(columns * table[:, -1:] / (table[:, -1].std() + SMALLEST_DEVIATION))
        sizes.append(columns**2)
    together = (
        np.column_stack([sums_at(times, column, 0) for column in np.vstack(separate).T]) for separate in (pulls, sizes)
    )
    squares = [_squared_scores(*together), *map(_squared_scores, pulls, sizes)]
    width = int(block.sum())
    shared, *arrays = _gains(np.repeat(range(len(squares)), width), np.hstack(squares), np.ones(len(squares) * width))
    return float(max(shared, max(arrays) - log(len(arrays)))) - LEAST_BLOCK_GAIN


def _squared_scores(pulls: Matrix, sizes: Matrix) -> Vector:
    """Return each column's squared score.

    Each variance lies midway, in logs, between that with no effect and that with the effect of the other rows.
    """
    total = pulls.sum(axis=0)
    others = sizes.sum(axis=0) - sizes + TINY_VARIANCE
    residual_pulls = pulls - sizes * (total - pulls) / others
    squares: Vector = total**2 / (
        np.linalg.norm(pulls, axis=0) * np.linalg.norm(residual_pulls, axis=0) + TINY_VARIANCE
    )
    return squares


def _is_new(table: Matrix) -> Flags:
    """Return whether the blocks taken so far leave anything of each column but the last."""
    is_new: Flags = np.square(table[:, :-1]).sum(axis=0) > TINY_VARIANCE
    return is_new

"""The solver for long series, after Vecchia (1988).

The points are ordered in clusters, and each cluster is conditioned on a few earlier points, as
log p(cluster, context) - log p(context). In a pair the longer output comes first, so a cluster of the other is
conditioned on all sides. Of many clusters an even sample is taken.
"""

from collections.abc import Iterator

import numpy as np

from pairgp.model.plumbing.arrays import Indices, Matrix
from pairgp.model.process.points import Block, Points
from pairgp.model.process.solvers.neighbours import Box, Neighbours, clusters, evenly

CLUSTER_POINTS = 32
CONDITIONING_POINTS = 32  # The earlier points that a cluster is conditioned on. With several inputs, twice as many.
MOST_CLUSTERS = 32  # Per output. A pair has only about a dozen parameters, so a sample is enough.
COARSE_BLOCK_POINTS = 128  # In the block that is spread over the whole series.


def conditional_blocks(points: Points, most: int = MOST_CLUSTERS) -> list[Block]:
    """Return two blocks for each of up to `most` clusters per output: with its context, and the context alone.

    The second has a negative weight, so that together they give the cluster's conditional likelihood.
    """
    longer, shorter = _longer_first(points)
    beside = Neighbours(points.x[longer])
    blocks = []
    for rows in (longer, shorter):
        for cluster, earlier, weight in _conditionals(points.x[rows], most):
            context = rows[earlier]
            if rows is shorter:
                x = points.x[rows[cluster]]
                near = beside.nearest(points.x[np.concatenate([rows[cluster], context])])
                context = np.concatenate([context, longer[np.union1d(near, beside.around(Box.of(x), 16, 16))]])
            blocks.append(Block(points.take(np.union1d(rows[cluster], context)), weight))
            blocks.append(Block(points.take(np.sort(context)), -weight))
    return [block for block in blocks if len(block.points)]


def with_coarse_view(points: Points, blocks: list[Block]) -> list[Block]:
    """Give half the weight to one more block, which is spread evenly over a long series.

    In dense data nearly all of the likelihood is about the step from one point to the next. Yet gaps and forecasts
    span many points, and series that move together over such spans often share little from step to step.
    """
    longer, shorter = _longer_first(points)
    leading = shorter if len(shorter) else longer
    rows = leading[evenly(len(leading), COARSE_BLOCK_POINTS)]
    weight = len(leading) / len(rows)
    if len(shorter):
        rows = np.union1d(rows, longer[Neighbours(points.x[longer]).nearest(points.x[rows])])
    return [Block(block.points, block.weight / 2) for block in [*blocks, Block(points.take(rows), weight)]]


def _longer_first(points: Points) -> list[Indices]:
    return sorted(np.split(np.arange(len(points)), [points.split]), key=len, reverse=True)


def _conditionals(x: Matrix, most: int) -> Iterator[tuple[Indices, Indices, float]]:
    """Yield sampled clusters, the earlier rows that each is conditioned on, and how many clusters each stands for."""
    groups = list(clusters(x, CLUSTER_POINTS))
    sample = evenly(len(groups), most)
    for index in sample:
        earlier = np.sort(np.concatenate([np.empty(0, np.int64), *groups[:index]]))
        context = Neighbours(x[earlier]).around(
            Box.of(x[groups[index]]), CONDITIONING_POINTS // 4, CONDITIONING_POINTS * min(x.shape[1], 2)
        )
        yield groups[index], earlier[context], len(x) / sum(len(groups[i]) for i in sample)

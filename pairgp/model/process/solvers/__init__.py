"""The solvers, and which one suits a number of points.

A solver cuts a process's points into pieces that can each be solved exactly. `dense` factorises them all at once.
`markov` filters them all, in time linear in the points. `vecchia` fits to small blocks, and predicts from tiles.
"""

from collections.abc import Iterable
from typing import Literal

from pairgp.model.process.design import Design
from pairgp.model.process.points import Block, Points
from pairgp.model.process.solvers.vecchia import MOST_CLUSTERS, conditional_blocks, with_coarse_view

LONGEST_DENSE = 400  # Points per output. About here the blocks become cheaper than one dense factorisation.
POINTS_PER_CLUSTER = 384  # About what Vecchia's blocks hold for each cluster, so beyond it they are less work.
PAIR_STATES = 18  # The Kalman filter's states for a pair.
DENSE_ENTRIES = 2**23  # 64 MB of factors for one target.
REGION_CACHE_BYTES = 2**26  # For the regions of one candidate, where its solver is not exact.
MOST_PAIR_BYTES = 96 * 2**20  # Pairs beyond it are factorised anew for each question.
MOST_TILE_GUIDES = 8  # The outputs whose points shape those regions.
PREDICTION_CHUNK = 512  # Inputs that are predicted at once.


def solver_for(design: Design, longest: int) -> Literal["dense", "markov", "vecchia"]:
    """Name the solver that fits outputs of at most so many points."""
    return "dense" if longest <= LONGEST_DENSE else "markov" if design.is_markov else "vecchia"


def blocks_of(design: Design, points: Points, clusters: int = MOST_CLUSTERS, features: int = 0) -> list[Block]:
    """Return blocks whose weighted log likelihoods add up to that of the points, with a basis of so many features.

    Even the Markov solver is fitted to a sample of Vecchia's blocks where that is less work.
    """
    solver = solver_for(design, max(points.split, len(points) - points.split))
    blocks = [Block(points)]
    if solver == "dense":
        return blocks
    if solver == "vecchia" or len(points) * (1 + features / PAIR_STATES) ** 2 > POINTS_PER_CLUSTER * clusters:
        blocks = conditional_blocks(points, clusters)
    return with_coarse_view(points, blocks) if design.recipe.coarse_view else blocks


def predicts_exactly(design: Design, counts: Iterable[int], target_count: int) -> bool:
    """Return whether predictions can condition on every point. `counts` has each output's points.

    A prediction factorises only once, so it can be exact on longer series than a fit can.
    """
    sizes = [target_count + count for count in counts]
    fits_in_memory = max(sizes) <= 2000 and sum(n * n for n in sizes) <= DENSE_ENTRIES
    return design.is_markov or max(sizes) <= 2 * LONGEST_DENSE or fits_in_memory


def evaluation_seconds(design: Design, count: int) -> float:
    """Estimate the seconds for one likelihood of `count` points, as measured on one core."""
    if design.is_markov:
        return 2e-5 + 7e-7 * min(count, 12_000)
    count = min(count, 2 * LONGEST_DENSE)
    return 1e-5 + 1.5e-8 * count**2 + 5e-11 * count**3

"""The solvers, and which one suits a number of points."""

from collections.abc import Iterable

from pairgp.model.process.design import Design
from pairgp.model.process.points import Block, Points
from pairgp.model.process.solvers.dense import Dense
from pairgp.model.process.solvers.markov import Markov
from pairgp.model.process.solvers.solver import Solver
from pairgp.model.process.solvers.vecchia import MOST_CLUSTERS, Vecchia

LONGEST_DENSE = 400  # Points per output. About here the blocks become cheaper than one dense factorisation.
DENSE_ENTRIES = 2**23  # 64 MB of factors for one target.
REGION_CACHE_BYTES = 2**26  # For the regions of one candidate, where its solver is not exact.
MOST_PAIR_BYTES = 96 * 2**20  # Pairs beyond it are factorised anew for each question.
GUIDES = 8  # The outputs whose points shape those regions.
CHUNK = 512  # Inputs that are predicted at once.


def fitting_solver(design: Design, longest: int, clusters: int = MOST_CLUSTERS) -> Solver:
    if longest <= LONGEST_DENSE:
        return Dense()
    vecchia = Vecchia(clusters, design.recipe.coarse_view)
    return Markov(vecchia) if design.is_markov else vecchia


def blocks_of(design: Design, points: Points, clusters: int = MOST_CLUSTERS, features: int = 0) -> list[Block]:
    return fitting_solver(design, max(points.split, len(points) - points.split), clusters).blocks(points, features)


def predicting_solver(design: Design, counts: Iterable[int], target_count: int) -> Solver:
    """A prediction factorises once, so it can be exact on longer series. `counts` has each output's points."""
    if design.is_markov:
        return Markov(Vecchia())
    sizes = [target_count + count for count in counts]
    fits_in_memory = max(sizes) <= 2000 and sum(n * n for n in sizes) <= DENSE_ENTRIES
    return Dense() if max(sizes) <= 2 * LONGEST_DENSE or fits_in_memory else Vecchia()


def evaluation_seconds(design: Design, count: int) -> float:
    """About what the likelihood of so many points takes, as measured on one core."""
    if design.is_markov:
        return 2e-5 + 7e-7 * min(count, 12_000)
    count = min(count, 2 * LONGEST_DENSE)
    return 1e-5 + 1.5e-8 * count**2 + 5e-11 * count**3

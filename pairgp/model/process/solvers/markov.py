"""The solver for Markov terms on one input: exact, and linear in the points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pairgp.model.process.points import Block, Points
from pairgp.model.process.solvers.dense import Everywhere
from pairgp.model.process.solvers.vecchia import Vecchia, with_coarse_view

POINTS_PER_CLUSTER = 384  # About what Vecchia's blocks hold for each cluster, so beyond it they are less work.
PAIR_STATES = 18


@dataclass
class Markov:
    """Predictions use every point. Parameters are fitted to the `sample` of blocks where that is less work."""

    sample: Vecchia
    name: str = "markov"
    exact: bool = True

    def blocks(self, points: Points, features: int = 0) -> list[Block]:
        if len(points) * (1 + features / PAIR_STATES) ** 2 > POINTS_PER_CLUSTER * self.sample.clusters:
            return self.sample.blocks(points)
        return with_coarse_view(points, [Block(points)]) if self.sample.coarse_view else [Block(points)]

    def regions(self, points: Mapping[str, Points], target: str, guides: Sequence[str]) -> Everywhere:
        return Everywhere(points, target)

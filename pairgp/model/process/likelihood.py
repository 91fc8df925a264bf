"""The marginal likelihood of one output or a pair, ready to be evaluated many times."""

from collections.abc import Sequence
from statistics import median

from pairgp.model.plumbing.arrays import Vector
from pairgp.model.plumbing.checkpoints import checkpoint
from pairgp.model.process.design import Design
from pairgp.model.process.packing import chained_blocks, dense_blocks
from pairgp.model.process.parameters import Parameters, layout_of
from pairgp.model.process.points import Block
from pairgp.model.process.terms import chain_tables, fill_tables


class Likelihood:
    """A weighted sum of blocks' likelihoods. It holds their geometry and working memory, so it serves one thread."""

    def __init__(self, design: Design, blocks: Sequence[Block]) -> None:
        self.design = design
        self.exact = blocks[0].points.exact
        self._blocks = blocks
        basis = blocks[0].basis
        dimensions = blocks[0].points.x.shape[1]
        self.layout = layout_of(dimensions, len(basis.groups) if basis else 0)
        blocks = [block for block in blocks if len(block.points)]
        self._tables = self.layout.empty_tables()
        pack = chained_blocks if design.is_markov and _filter_is_quicker(blocks) else dense_blocks
        self._cost = pack(design, self.layout, blocks)
        # Gains far below the sampling error, of the points or of a sample of blocks, are not worth the search.
        if len(blocks) > 1:
            self.tolerance_scale = 30 * median(abs(block.weight) for block in blocks)
        else:
            self.tolerance_scale = max(1.0, design.recipe.priors * sum(len(block.points) for block in blocks) / 50)

    def __call__(self, p: Vector) -> tuple[float, Vector]:
        """Return the negative log likelihood at a parameter vector, and its gradient. NaN if factorising fails."""
        checkpoint()
        edges = self.layout.edges
        dimensions = self.layout.dimensions
        tables = self._tables
        fill_tables(p, edges, dimensions, tables)
        value, by_tables = self._cost(tables)
        return value, chain_tables(p, edges, dimensions, tables, by_tables)

    def log_at(self, parameters: Parameters) -> float:
        """Return the log likelihood."""
        return -self(parameters.vector)[0]

    def of_output(self, output: int) -> "Likelihood":
        """Return the likelihood of one output of a pair, on the same blocks, so that the two can be compared."""
        return Likelihood(self.design, [Block(block.points.only(output), block.weight) for block in self._blocks])


def _filter_is_quicker(blocks: Sequence[Block]) -> bool:
    """Return whether the Kalman filter beats a dense factorisation, by measured nanoseconds. Their values agree."""
    dense = chained = 0.0
    for block in blocks:
        count = len(block.points)
        states = 18 if 0 < block.points.split < len(block.points) else 4
        states += sum(map(len, block.basis.groups)) if block.basis else 0
        dense = dense + count**2 * (15 + 0.05 * count)
        chained = chained + count * (150 + 25 * states + 0.7 * states**2)
    return chained < dense

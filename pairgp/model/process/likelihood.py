"""The marginal likelihood of one output or a pair, ready to be evaluated many times."""

from collections.abc import Sequence
from statistics import median

import numpy as np

from pairgp.model.arrays import Matrix, Vector
from pairgp.model.process.design import Design
from pairgp.model.process.optimiser.objective import Packed, likelihood_cost
from pairgp.model.process.parameters import Parameters, layout_of, profiles_of
from pairgp.model.process.points import Block
from pairgp.model.process.terms.geometry import EXTRA_ROWS, fill_geometry


class Likelihood:
    """A weighted sum over dense blocks. It holds their geometry and working memory, so it serves one thread."""

    def __init__(self, design: Design, blocks: Sequence[Block]) -> None:
        self.design = design
        self._blocks = blocks
        dimensions, bases = blocks[0].points.x.shape[1], len(blocks[0].grams)
        self.layout = layout_of(dimensions, bases)
        profiles, rows = profiles_of(design.kernel), dimensions + EXTRA_ROWS + bases
        blocks = [block for block in blocks if len(block.points)]
        entries = [len(block.points) * (len(block.points) + 1) // 2 for block in blocks]
        geometries, start = np.empty(rows * sum(entries)), 0
        for block, count in zip(blocks, entries, strict=True):
            _fill(block, design.frequency, geometries[start : start + rows * count].reshape(rows, count))
            start += rows * count
        self.packed: Packed = (
            profiles,
            self.layout.edges,
            self.layout.empty_tables(),
            dimensions,
            np.array([(len(block.points), block.points.split) for block in blocks], np.int64).reshape(-1, 2),
            np.array([block.weight for block in blocks], float),
            geometries,
            np.concatenate([block.points.y for block in self._blocks]),
            np.concatenate([block.points.known_noise for block in self._blocks]),
            np.empty((2 * len(profiles) + 1) * max(entries, default=0)),
        )
        # Where a sample of blocks stands for many, gains far below its sampling error are not worth the search.
        self.tolerance_scale = 1.0 if len(blocks) < 2 else 30 * median(abs(block.weight) for block in blocks)

    def __call__(self, p: Vector) -> tuple[float, Vector]:
        """The negative log likelihood at a parameter vector, and its gradient. NaN if the factorisation fails."""
        gradient = np.empty(len(p))
        return likelihood_cost(self.packed, p, gradient), gradient

    def log_at(self, parameters: Parameters) -> float:
        return -self(parameters.vector)[0]

    def of_output(self, output: int) -> "Likelihood":
        """One output of a pair, on the same blocks, so that the two likelihoods can be compared."""
        return Likelihood(self.design, [Block(block.points.only(output), block.weight) for block in self._blocks])


def _fill(block: Block, frequency: float, geometry: Matrix) -> None:
    points = block.points
    first, second = points.x[: points.split], points.x[points.split :]
    end = fill_geometry(first, first, True, frequency, geometry, 0)
    if len(second):
        end = fill_geometry(first, second, False, frequency, geometry, end)
        fill_geometry(second, second, True, frequency, geometry, end)
    if block.grams:
        upper = np.arange(len(points))[:, None] <= np.arange(len(points))
        geometry[-len(block.grams) :] = [gram[upper] for gram in block.grams]

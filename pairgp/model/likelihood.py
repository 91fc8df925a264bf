"""The marginal likelihood of one output or a pair, ready to be evaluated many times."""

from collections.abc import Sequence
from statistics import median

import numpy as np

from pairgp.model.arrays import Matrix, Vector
from pairgp.model.blocks import Block
from pairgp.model.compiled import terms as at
from pairgp.model.compiled.kernels import EXTRA_ROWS, KERNEL_CODES, fill_geometry
from pairgp.model.compiled.objective import Packed, likelihood_cost
from pairgp.model.parameters import Parameters
from pairgp.model.points import Family


class Likelihood:
    """A weighted sum over dense blocks. It holds their geometry and working memory, so it serves one thread."""

    def __init__(self, family: Family, blocks: Sequence[Block]) -> None:
        self._family = family
        self._blocks = blocks
        dimensions, bases = blocks[0].points.x.shape[1], len(blocks[0].grams)
        kinds, rows = at.term_kinds(KERNEL_CODES[family.kernel], bases), dimensions + EXTRA_ROWS + bases
        blocks = [block for block in blocks if len(block.points)]
        entries = [len(block.points) * (len(block.points) + 1) // 2 for block in blocks]
        geometries, start = np.empty(rows * sum(entries)), 0
        for block, count in zip(blocks, entries, strict=True):
            _fill(block, family.frequency, geometries[start : start + rows * count].reshape(rows, count))
            start += rows * count
        self.packed: Packed = (
            kinds,
            dimensions,
            np.array([(len(block.points), block.points.split) for block in blocks], np.int64).reshape(-1, 2),
            np.array([block.weight for block in blocks], float),
            geometries,
            np.concatenate([block.points.y for block in self._blocks]),
            np.concatenate([block.points.known_noise for block in self._blocks]),
            np.empty((2 * len(kinds) + 1) * max(entries, default=0)),
            np.zeros((3, len(kinds), 1 + rows)),
        )
        self.parameter_count = at.LENGTHS + 4 * dimensions + bases
        # Where a sample of blocks stands for many, gains far below its sampling error are not worth the search.
        self.tolerance_scale = 1.0 if len(blocks) < 2 else 30 * median(abs(block.weight) for block in blocks)

    def __call__(self, p: Vector) -> tuple[float, Vector]:
        """The negative log likelihood at a parameter vector, and its gradient. NaN if the factorisation fails."""
        gradient = np.empty(len(p))
        return likelihood_cost(self.packed, p, gradient), gradient

    def log_at(self, parameters: Parameters) -> float:
        return -self(parameters.to_vector())[0]

    def of_output(self, output: int) -> "Likelihood":
        """One output of a pair, on the same blocks, so that the two likelihoods can be compared."""
        return Likelihood(self._family, [Block(block.points.only(output), block.weight) for block in self._blocks])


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

"""The marginal likelihood of one output or a pair, ready to be evaluated many times."""

import numpy as np

from pairgp.model.arrays import Matrix, Vector
from pairgp.model.compiled import terms as at
from pairgp.model.compiled.kernels import EXTRA_ROWS, KERNEL_CODES, fill_geometry
from pairgp.model.compiled.likelihood import add_block
from pairgp.model.points import Family, Points


class Likelihood:
    """Holds the geometry and the working memory, so one instance serves one thread."""

    def __init__(self, family: Family, points: Points) -> None:
        self._points = points
        self._dimensions = points.x.shape[1]
        self._kinds = at.term_kinds(KERNEL_CODES[family.kernel], 0)
        self._geometry = _geometry(points, family.frequency)
        self._work = np.empty((2 * len(self._kinds) + 1, self._geometry.shape[1]))
        self._terms = np.zeros((3, len(self._kinds), 1 + len(self._geometry)))

    def __call__(self, p: Vector) -> tuple[float, Vector]:
        """The negative log likelihood at a parameter vector, and its gradient. NaN if the factorisation fails."""
        points, terms = self._points, self._terms
        at.fill_terms(p, self._dimensions, terms)
        noise = np.array((at.independent_noise(p, 0), at.independent_noise(p, 1)))
        by_term, by_noise, gradient = np.zeros(terms.shape), np.zeros(2), np.empty(len(p))
        value = add_block(
            self._kinds, terms, noise, self._geometry, points.y, points.known_noise, points.split, 1.0,
            self._work, by_term, by_noise,
        )  # fmt: skip
        at.chain_terms(p, self._dimensions, terms, by_term, by_noise, gradient)
        return value, gradient


def _geometry(points: Points, frequency: float) -> Matrix:
    first, second = points.x[: points.split], points.x[points.split :]
    geometry = np.empty((points.x.shape[1] + EXTRA_ROWS, len(points) * (len(points) + 1) // 2))
    end = fill_geometry(first, first, True, frequency, geometry, 0)
    end = fill_geometry(first, second, False, frequency, geometry, end)
    fill_geometry(second, second, True, frequency, geometry, end)
    return geometry

"""Covariances that an expert brings along, as further rows of the geometry: Σ_k s_k² G_k, for the first output."""

from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.jit import either_way
from pairgp.model.process.terms.geometry import EXTRA_ROWS
from pairgp.model.process.terms.profiles import LINEAR
from pairgp.model.process.terms.term import AMPLITUDE, WEIGHTS, Term

BASIS_SCALES = "basis_scales"


class BasisTerm(Term):
    """The basis functions' term. Its scales, of any number, end the parameter vector. The expert gives their priors."""

    parameters = ()
    profile = LINEAR

    @staticmethod
    @either_way
    def fill(p: Vector, dimensions: int, table: Matrix) -> None:
        for k in range(len(p)):
            table[0, AMPLITUDE] = 1.0
            table[0, WEIGHTS + dimensions + EXTRA_ROWS + k] = p[k] * p[k]

    @staticmethod
    @either_way
    def chain(p: Vector, dimensions: int, table: Matrix, by_table: Matrix, gradient: Vector) -> None:
        for k in range(len(p)):
            gradient[k] += 2.0 * p[k] * by_table[0, WEIGHTS + dimensions + EXTRA_ROWS + k]

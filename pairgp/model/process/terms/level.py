"""An unknown constant of each output's own: s_i². Its scale is not fitted."""

from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.design import Design
from pairgp.model.process.jit import either_way
from pairgp.model.process.terms.profiles import GAUSSIAN
from pairgp.model.process.terms.term import AMPLITUDE, Parameter, Term


class LevelTerm(Term):
    parameters = (Parameter("level", per_output=True),)
    profile = GAUSSIAN  # With no weight on any distance, it is 1.

    def start(self, design: Design) -> dict[str, float]:
        return {"level": float(design.recipe.priors)}

    @staticmethod
    @either_way
    def fill(p: Vector, dimensions: int, table: Matrix) -> None:
        for output in range(2):
            table[2 * output, AMPLITUDE] = p[output] * p[output]

    @staticmethod
    @either_way
    def chain(p: Vector, dimensions: int, table: Matrix, by_table: Matrix, gradient: Vector) -> None:
        for output in range(2):
            gradient[output] += 2.0 * p[output] * by_table[2 * output, AMPLITUDE]

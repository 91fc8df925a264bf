"""A straight line through the middle of the inputs: s_i s_j x · x'."""

from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.design import Design
from pairgp.model.process.jit import either_way
from pairgp.model.process.terms.geometry import DOT_ROW
from pairgp.model.process.terms.profiles import LINEAR
from pairgp.model.process.terms.term import (
    CORRELATION,
    SCALE,
    WEIGHTS,
    Free,
    Parameter,
    Role,
    Term,
    chain_correlated,
    fill_correlated,
)

PRIOR = (0.03, 2.0)  # Small, so that a trend has to be earned: a false one spoils a long forecast.


class Trend(Term):
    parameters = (Parameter("trend", per_output=True), Parameter("trend_correlation"))
    profile = LINEAR

    def free(self, design: Design, role: Role) -> list[Free]:
        if not design.recipe.trend or role is Role.BASIS:
            return []
        free = [Free("trend", SCALE.around(*PRIOR, design.recipe.priors), outputs) for outputs in role.outputs()]
        return free + [Free("trend_correlation", CORRELATION.around(0.0, 3.0))] * (role is Role.LINKED)

    def start(self, design: Design) -> dict[str, float]:
        return {"trend": 0.3 * design.recipe.trend}

    def link_start(self, design: Design) -> dict[str, float]:
        return {"trend_correlation": 0.3 * design.recipe.trend}

    @staticmethod
    @either_way
    def fill(p: Vector, dimensions: int, table: Matrix) -> None:
        fill_correlated(p, table)
        for part in range(3):
            table[part, WEIGHTS + dimensions + DOT_ROW] = 1.0

    @staticmethod
    @either_way
    def chain(p: Vector, dimensions: int, table: Matrix, by_table: Matrix, gradient: Vector) -> None:
        chain_correlated(p, by_table, gradient)

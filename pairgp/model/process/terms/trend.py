"""A straight line through the middle of the inputs: s_i s_j x · x'."""

from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.design import Design
from pairgp.model.process.jit import either_way
from pairgp.model.process.terms.geometry import DOT_ROW
from pairgp.model.process.terms.profiles import LINEAR
from pairgp.model.process.terms.term import (
    CORRELATION_RANGE,
    SCALE_RANGE,
    WEIGHTS,
    Free,
    Parameter,
    ProcessRole,
    Term,
    chain_correlated,
    fill_correlated,
)

TREND_PRIOR = (0.03, 2.0)  # Median and spread. It is small, because a false trend spoils a long forecast.


class TrendTerm(Term):
    parameters = (Parameter("trend", per_output=True), Parameter("trend_correlation"))
    profile = LINEAR

    def free(self, design: Design, role: ProcessRole) -> list[Free]:
        if not design.recipe.trend or role is ProcessRole.BASIS:
            return []
        free = [
            Free("trend", SCALE_RANGE.around(*TREND_PRIOR, design.recipe.priors), outputs) for outputs in role.outputs()
        ]
        if role is ProcessRole.LINKED:
            free.append(Free("trend_correlation", CORRELATION_RANGE.around(0.0, 3.0)))
        return free

    def start(self, design: Design) -> dict[str, float]:
        return {"trend": 0.3 if design.recipe.trend else 0.0}

    def link_start(self, design: Design) -> dict[str, float]:
        return {"trend_correlation": 0.3 if design.recipe.trend else 0.0}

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

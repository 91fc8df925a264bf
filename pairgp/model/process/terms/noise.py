"""Measurement noise σ_i². The share |ρ| of it belongs to the input, where both outputs feel it."""

import math

from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.design import Design
from pairgp.model.process.jit import either_way
from pairgp.model.process.terms.profiles import COINCIDENT
from pairgp.model.process.terms.term import (
    AMPLITUDE,
    CORRELATION_RANGE,
    CROSS,
    NUGGET,
    WEIGHTS,
    Free,
    Parameter,
    ProcessRole,
    Range,
    Term,
    fill_correlated,
)

NOISE_RANGE = Range(1e-3, 1e1)
EXACT_NOISE_RANGE = Range(
    NOISE_RANGE.lower, NOISE_RANGE.lower
)  # The little noise that is left keeps a factorisation stable.
TYPICAL_NOISE = 0.1  # The prior's median, in the output's deviations.
NOISE_SPREAD = 2.0  # The prior's deviation, in logs.
_CORRELATION = 2  # Its place among the term's parameters.


class NoiseTerm(Term):
    parameters = (Parameter("noise", per_output=True), Parameter("noise_correlation"))
    profile = COINCIDENT

    def free(self, design: Design, role: ProcessRole) -> list[Free]:
        noise = NOISE_RANGE.around(TYPICAL_NOISE, NOISE_SPREAD, design.recipe.priors)
        free = [Free("noise", noise, outputs) for outputs in role.outputs(design.equal_noise)]
        if role is ProcessRole.LINKED and design.recipe.shared_noise:
            free.append(Free("noise_correlation", CORRELATION_RANGE.around(0.0, 1.0)))
        return free

    def link_start(self, design: Design) -> dict[str, float]:
        return {"noise_correlation": 0.1 if design.recipe.shared_noise else 0.0}

    @staticmethod
    @either_way
    def fill(p: Vector, dimensions: int, table: Matrix) -> None:
        fill_correlated(p, table)
        for part in (0, 2):
            table[part, NUGGET] = table[part, AMPLITUDE] * (1.0 - abs(p[_CORRELATION]))
            table[part, AMPLITUDE] *= abs(p[_CORRELATION])
        for part in range(3):
            for d in range(dimensions):
                table[part, WEIGHTS + d] = 1.0

    @staticmethod
    @either_way
    def chain(p: Vector, dimensions: int, table: Matrix, by_table: Matrix, gradient: Vector) -> None:
        share, sign = abs(p[_CORRELATION]), math.copysign(1.0, p[_CORRELATION])
        for output in range(2):
            by_shared, by_nugget = by_table[2 * output, AMPLITUDE], by_table[2 * output, NUGGET]
            gradient[output] += 2.0 * p[output] * (share * by_shared + (1.0 - share) * by_nugget)
            gradient[output] += by_table[CROSS, AMPLITUDE] * p[1 - output] * p[_CORRELATION]
            gradient[_CORRELATION] += sign * p[output] * p[output] * (by_shared - by_nugget)
        gradient[_CORRELATION] += by_table[CROSS, AMPLITUDE] * p[0] * p[1]

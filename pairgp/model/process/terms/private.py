"""Each output's own stationary signal: s_i² k(Σ_d (x_d − x'_d)² / ℓ²_id).

In the separable structure it is the only signal, and the outputs share it with a correlation (the paper's section 4.3).
"""

from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.design import Design
from pairgp.model.process.jit import either_way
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
    length_range,
    outputs_of,
)

_LENGTHS = 3  # Their first place among the term's parameters.


class PrivateTerm(Term):
    parameters = (
        Parameter("private_scale", per_output=True),
        Parameter("private_correlation"),
        Parameter("private_lengths", 1.0, per_output=True, per_dimension=True),
    )

    def free(self, design: Design, role: ProcessRole) -> list[Free]:
        separable, linked = design.structure == "separable", role is ProcessRole.LINKED
        scale = SCALE_RANGE.around(0.3 if linked and not separable else 1.0, 2.0, design.recipe.priors)
        free = [Free("private_correlation", CORRELATION_RANGE)] if linked and separable else []
        for outputs in role.outputs(separable):
            free += [Free("private_scale", scale, outputs), Free("private_lengths", length_range(design), outputs)]
        return free

    def start(self, design: Design) -> dict[str, float]:
        return {"private_scale": 0.5 if design.frequency else 1.0}

    def link_start(self, design: Design) -> dict[str, float]:
        return {"private_correlation": 0.5 if design.structure == "separable" else 0.0}

    @staticmethod
    @either_way
    def fill(p: Vector, dimensions: int, table: Matrix) -> None:
        fill_correlated(p, table)
        for part in range(3):
            for d in range(dimensions):
                length = p[_LENGTHS + outputs_of(part)[0] * dimensions + d]
                table[part, WEIGHTS + d] = 1.0 / (length * length)

    @staticmethod
    @either_way
    def chain(p: Vector, dimensions: int, table: Matrix, by_table: Matrix, gradient: Vector) -> None:
        chain_correlated(p, by_table, gradient)
        for part in range(3):
            for d in range(dimensions):
                length = _LENGTHS + outputs_of(part)[0] * dimensions + d
                gradient[length] -= 2.0 * by_table[part, WEIGHTS + d] * table[part, WEIGHTS + d] / p[length]

"""The latent process that both outputs of a pair smooth, each with its own lengths (the paper's equation 11).

    ξ₀² a_i a_j · Π_d √(ℓ_id ℓ_jd / m_d) · k(Σ_d (x_d − x'_d)² / m_d),    m_d = (ℓ²_id + ℓ²_jd) / 2

The loadings a are √2 (cos angle, sin angle), which identifies ξ₀.
"""

import math

from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.design import Design
from pairgp.model.process.jit import either_way
from pairgp.model.process.terms.term import (
    AMPLITUDE,
    IDENTITY,
    SCALE_RANGE,
    WEIGHTS,
    Free,
    Parameter,
    ProcessRole,
    Range,
    Term,
    length_range,
    outputs_of,
)

_SCALE, _ANGLE, _LENGTHS = range(3)  # Their places among the term's parameters.


class SharedTerm(Term):
    parameters = (
        Parameter("shared_scale"),
        Parameter("angle"),
        Parameter("shared_lengths", 1.0, per_output=True, per_dimension=True, needs="shared_scale"),
    )

    def free(self, design: Design, role: ProcessRole) -> list[Free]:
        if role is not ProcessRole.LINKED or design.structure == "separable":
            return []
        return [
            Free("shared_scale", SCALE_RANGE.around(1.0, 1.5, design.recipe.priors)),
            Free("angle", Range(-math.pi, math.pi, link=IDENTITY)),
            *(Free("shared_lengths", length_range(design), each) for each in role.outputs(design.structure == "tied")),
        ]

    @staticmethod
    @either_way
    def fill(p: Vector, dimensions: int, table: Matrix) -> None:
        loadings = (math.cos(p[_ANGLE]), math.sin(p[_ANGLE]))
        for part in range(3):
            i, j = outputs_of(part)
            overlap = 1.0
            for d in range(dimensions):
                left, right = p[_LENGTHS + i * dimensions + d], p[_LENGTHS + j * dimensions + d]
                mean_square = 0.5 * (left * left + right * right)
                overlap *= math.sqrt(left * right / mean_square)
                table[part, WEIGHTS + d] = 1.0 / mean_square
            table[part, AMPLITUDE] = 2.0 * p[_SCALE] * p[_SCALE] * loadings[i] * loadings[j] * overlap

    @staticmethod
    @either_way
    def chain(p: Vector, dimensions: int, table: Matrix, by_table: Matrix, gradient: Vector) -> None:
        loadings = (math.cos(p[_ANGLE]), math.sin(p[_ANGLE]))
        turned = (-loadings[1], loadings[0])  # The loadings' derivatives by the angle.
        for part in range(3):
            i, j = outputs_of(part)
            by_log_amplitude, overlap = by_table[part, AMPLITUDE] * table[part, AMPLITUDE], 1.0
            for d in range(dimensions):
                left, right = _LENGTHS + i * dimensions + d, _LENGTHS + j * dimensions + d
                weight = table[part, WEIGHTS + d]
                overlap *= math.sqrt(p[left] * p[right] * weight)
                for length in (left, right):
                    gradient[length] += 0.5 * by_log_amplitude * (1.0 / p[length] - p[length] * weight)
                    gradient[length] -= by_table[part, WEIGHTS + d] * weight * weight * p[length]
            by_product = 2.0 * overlap * by_table[part, AMPLITUDE]
            gradient[_SCALE] += by_product * 2.0 * p[_SCALE] * loadings[i] * loadings[j]
            gradient[_ANGLE] += by_product * p[_SCALE] * p[_SCALE] * (turned[i] * loadings[j] + loadings[i] * turned[j])

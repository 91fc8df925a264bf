"""A cycle along the first input, whose shape changes slowly (Rasmussen and Williams, equation 5.16).

s_i s_j exp(−chord² / 2 length² − (x − x')² / 2 decay²)
"""

import math

from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.design import Design
from pairgp.model.process.jit import either_way
from pairgp.model.process.terms.geometry import CHORD_ROW
from pairgp.model.process.terms.profiles import GAUSSIAN
from pairgp.model.process.terms.term import (
    CORRELATION_RANGE,
    SCALE_RANGE,
    WEIGHTS,
    Free,
    Parameter,
    ProcessRole,
    Range,
    Term,
    chain_correlated,
    fill_correlated,
)

_LENGTH, _DECAY = 3, 4  # Their places among the term's parameters.


class SeasonTerm(Term):
    parameters = (
        Parameter("season", per_output=True),
        Parameter("season_correlation"),
        Parameter("season_length", 1.0),
        Parameter("season_decay", 1.0),
    )
    profile = GAUSSIAN

    def free(self, design: Design, role: ProcessRole) -> list[Free]:
        if not design.frequency:
            return []
        ten_cycles = 20 * math.pi / design.frequency  # A season keeps its shape, unless the data shows otherwise.
        return [
            *(Free("season", SCALE_RANGE.around(0.5, 1.5), outputs) for outputs in role.outputs()),
            Free("season_length", Range(0.05, 1e2, 1.0, 1.0)),
            Free("season_decay", Range(1e-4, 1e4, max(10.0, ten_cycles), 2.0)),
            *([Free("season_correlation", CORRELATION_RANGE.around(0.0, 1.5))] if role is ProcessRole.LINKED else []),
        ]

    def start(self, design: Design) -> dict[str, float]:
        return {"season": 0.7, "season_decay": 30.0} if design.frequency else {}

    def link_start(self, design: Design) -> dict[str, float]:
        return {"season_correlation": 0.3 if design.frequency else 0.0}

    @staticmethod
    @either_way
    def fill(p: Vector, dimensions: int, table: Matrix) -> None:
        fill_correlated(p, table)
        for part in range(3):
            table[part, WEIGHTS] = 1.0 / (p[_DECAY] * p[_DECAY])
            table[part, WEIGHTS + dimensions + CHORD_ROW] = 1.0 / (p[_LENGTH] * p[_LENGTH])

    @staticmethod
    @either_way
    def chain(p: Vector, dimensions: int, table: Matrix, by_table: Matrix, gradient: Vector) -> None:
        chain_correlated(p, by_table, gradient)
        for part in range(3):
            for length, column in ((_DECAY, WEIGHTS), (_LENGTH, WEIGHTS + dimensions + CHORD_ROW)):
                gradient[length] -= 2.0 * by_table[part, column] * table[part, column] / p[length]

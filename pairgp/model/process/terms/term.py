"""What a covariance term is.

Between two points, a term is `amplitude * profile(weights · geometry)`. Between a measurement and itself it adds a
`nugget`. A pair's covariance has three *parts*: the first output with itself, the first with the second, and the second
with itself. A term turns its parameters into a (3, 2 + geometry rows) *table*, which holds those numbers for each part.
"""

from collections.abc import Callable
from enum import Enum, auto
from math import atanh, inf, log
from typing import ClassVar, NamedTuple

from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.design import Design
from pairgp.model.process.jit import either_way

AMPLITUDE, NUGGET, WEIGHTS = range(3)  # Columns of a table.
CROSS = 1  # The part between the two outputs.
LOG, ATANH, IDENTITY = range(3)  # Links from a parameter to the optimiser's coordinate.

Outputs = tuple[int, ...]


class Parameter(NamedTuple):
    """A term's parameter. In the vector it has one number, or one per output and then per dimension."""

    name: str
    default: float = 0.0
    per_output: bool = False
    per_dimension: bool = False
    needs: str | None = None
    """A scale without which this parameter means nothing, and is stored as an empty list."""


class Range(NamedTuple):
    """The bounds of a parameter. With a finite `spread`, it has a Gaussian prior on the scale of its link."""

    lower: float
    upper: float
    median: float = 1.0
    spread: float = inf
    link: int = LOG

    def around(self, median: float, spread: float, on: bool = True) -> "Range":
        """Return the range with that prior or, unless `on`, with a flat one."""
        return self._replace(median=median, spread=spread if on else inf)

    def coordinate(self, value: float) -> float:
        """Return the optimiser's coordinate of a value, clipped to the range."""
        value = min(max(value, self.lower), self.upper)
        return log(value) if self.link == LOG else atanh(value) if self.link == ATANH else value


SCALE_RANGE = Range(1e-4, 1e2)
CORRELATION_RANGE = Range(-0.999999, 0.999999, 0.0, link=ATANH)
TYPICAL_LENGTH = 1.5  # The prior's median, in input deviations.


def length_range(design: Design) -> Range:
    longest = 1e2 if design.dimensions == 1 else 1e4  # One input among several may not matter at all.
    return Range(1e-5, longest).around(TYPICAL_LENGTH, 1.5, design.recipe.priors)


class Free(NamedTuple):
    """A parameter to fit. The `outputs` share one value; `element` picks one of a list."""

    name: str
    range: Range
    outputs: Outputs = (0,)
    element: int | None = None


class ProcessRole(Enum):
    """What a process is fitted as. UNLINKED is a pair at zero correlation."""

    ALONE = auto()
    BASIS = auto()
    UNLINKED = auto()
    LINKED = auto()

    def outputs(self, tied: bool = False) -> list[Outputs]:
        """Return the groups of outputs that each have a value of their own."""
        if self in (ProcessRole.ALONE, ProcessRole.BASIS):
            return [(0,)]
        return [(0, 1)] if tied else [(0,), (1,)]


class Term:
    """One summand of the covariance.

    Scales are standard deviations of standardised values, and a scale of zero leaves its term out.
    """

    parameters: ClassVar[tuple[Parameter, ...]]
    profile: ClassVar[int | None] = None
    """The code of the term's profile, or None for the fit's kernel."""
    fill: Callable[[Vector, int, Matrix], None]
    """A compiled function of (parameters, D, table) that writes the table, which starts as zeros."""
    chain: Callable[[Vector, int, Matrix, Matrix, Vector], None]
    """A compiled function of (parameters, D, table, gradient by the table, gradient) that adds to the last."""

    def free(self, design: Design, role: ProcessRole) -> list[Free]:
        """Return the parameters to fit, with their bounds and priors."""
        return []

    def start(self, design: Design) -> dict[str, float]:
        """Return the values from which the fit of one output starts, apart from the defaults."""
        return {}

    def link_start(self, design: Design) -> dict[str, float]:
        """Return the correlations from which a pair's fit starts. Both signs are tried."""
        return {}


@either_way
def outputs_of(part: int) -> tuple[int, int]:
    """Return the two outputs that a part of the covariance lies between."""
    return part // 2, (part + 1) // 2


@either_way
def fill_correlated(p: Vector, table: Matrix) -> None:
    """Write the amplitudes s₀², ρ s₀ s₁ and s₁², for parameters that begin (s₀, s₁, ρ)."""
    table[0, AMPLITUDE], table[2, AMPLITUDE] = p[0] * p[0], p[1] * p[1]
    table[CROSS, AMPLITUDE] = p[0] * p[1] * p[2]


@either_way
def chain_correlated(p: Vector, by_table: Matrix, gradient: Vector) -> None:
    """Add to the gradient, by the chain rule through `fill_correlated`."""
    by_cross = by_table[CROSS, AMPLITUDE]
    gradient[0] += 2.0 * p[0] * by_table[0, AMPLITUDE] + p[1] * p[2] * by_cross
    gradient[1] += 2.0 * p[1] * by_table[2, AMPLITUDE] + p[0] * p[2] * by_cross
    gradient[2] += p[0] * p[1] * by_cross

"""A process's covariance is the sum of the terms listed here. `term.py` says what a term is."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.process.jit import compiled, either_way
from pairgp.model.process.terms.bases import BasisTerm
from pairgp.model.process.terms.level import LevelTerm
from pairgp.model.process.terms.noise import NoiseTerm
from pairgp.model.process.terms.private import PrivateTerm
from pairgp.model.process.terms.season import SeasonTerm
from pairgp.model.process.terms.shared import SharedTerm
from pairgp.model.process.terms.term import Term
from pairgp.model.process.terms.trend import TrendTerm

TERMS: tuple[Term, ...] = (
    SharedTerm(),
    PrivateTerm(),
    NoiseTerm(),
    TrendTerm(),
    SeasonTerm(),
    LevelTerm(),
    BasisTerm(),
)


def _by_position(functions: Sequence[Callable[..., None]]) -> Callable[[int, Any], None]:
    """Return a function that calls the one at a position. Compiled code cannot index a list of functions."""
    if len(functions) == 1:
        (only,) = functions
        return either_way(lambda position, arguments: only(*arguments))
    first = functions[0]
    rest = _by_position(functions[1:])
    return either_way(lambda position, arguments: rest(position - 1, arguments) if position else first(*arguments))


_fill, _chain = _by_position([term.fill for term in TERMS]), _by_position([term.chain for term in TERMS])


@compiled
def fill_tables(p: Vector, edges: Indices, dimensions: int, tables: Matrix) -> None:
    """Write every term's table from the parameters. Term t owns `p[edges[t]:edges[t + 1]]` and `tables[t]`."""
    for t in range(len(tables)):
        _fill(t, (p[edges[t] : edges[t + 1]], dimensions, tables[t]))


@compiled
def chain_tables(p: Vector, edges: Indices, dimensions: int, tables: Matrix, by_tables: Matrix) -> Vector:
    """Return the gradient by the parameters, from the gradient by the tables."""
    out = np.zeros(len(p))
    for t in range(len(tables)):
        span = slice(edges[t], edges[t + 1])
        _chain(t, (p[span], dimensions, tables[t], by_tables[t], out[span]))
    return out

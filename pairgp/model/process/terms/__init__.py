"""A process's covariance is the sum of the terms listed here. `term.py` says what a term is."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.process.jit import compiled, either_way
from pairgp.model.process.terms.bases import Bases
from pairgp.model.process.terms.level import Level
from pairgp.model.process.terms.noise import Noise
from pairgp.model.process.terms.private import Private
from pairgp.model.process.terms.season import Season
from pairgp.model.process.terms.shared import Shared
from pairgp.model.process.terms.term import Term
from pairgp.model.process.terms.trend import Trend

TERMS: tuple[Term, ...] = (Shared(), Private(), Noise(), Trend(), Season(), Level(), Bases())


def _by_position(functions: Sequence[Callable[..., None]]) -> Callable[[int, Any], None]:
    """Calls the function at a position, with a tuple of arguments. Compiled code cannot index a list of functions."""
    if len(functions) == 1:
        (only,) = functions
        return either_way(lambda position, arguments: only(*arguments))
    first, rest = functions[0], _by_position(functions[1:])
    return either_way(lambda position, arguments: rest(position - 1, arguments) if position else first(*arguments))


_fill, _chain = _by_position([term.fill for term in TERMS]), _by_position([term.chain for term in TERMS])


@compiled
def fill_tables(p: Vector, edges: Indices, dimensions: int, tables: Matrix) -> None:
    """Term t owns `p[edges[t]:edges[t + 1]]` and `tables[t]`."""
    for t in range(len(tables)):
        _fill(t, (p[edges[t] : edges[t + 1]], dimensions, tables[t]))


@compiled
def chain_tables(p: Vector, edges: Indices, dimensions: int, tables: Matrix, by_tables: Matrix) -> Vector:
    """From a gradient by the tables to the gradient by the parameters."""
    out = np.zeros(len(p))
    for t in range(len(tables)):
        own = slice(edges[t], edges[t + 1])
        _chain(t, (p[own], dimensions, tables[t], by_tables[t], out[own]))
    return out

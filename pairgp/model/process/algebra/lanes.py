"""Eight numbers that compiled code adds and multiplies at once, with whatever vector instructions the processor has.

The compiler vectorises only long loops by itself, and a filter's rows are short. Matrices are contiguous by rows.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.jit import either_way

LANES = 8
Lanes = Vector
"""The type of eight lanes, for Python's type checker. They exist only inside compiled functions."""
_numba: Any = extending
_INDEX, _ALIGNMENT = ir.IntType(32), 8
_VECTOR, _INDICES = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(_INDEX, LANES)
_TYPE = type("LanesType", (types.Type,), {})("lanes")
_numba.register_model(type(_TYPE))(lambda manager, kind: _numba.models.PrimitiveModel(manager, kind, _VECTOR))


def _instruction(result: Any, emit: Callable[..., Any]) -> Any:
    """Define a numba intrinsic. `emit` takes the IR builder and the arguments, where a matrix comes as its fields."""

    def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
        arguments = (
            context.make_array(kind)(context, builder, value) if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args[0], cgutils.unpack_tuple(builder, packed[0]), strict=True)
        )
        return emit(builder, *arguments) or context.get_dummy_value()

    def declare(_context: Any, *kinds: Any) -> Any:
        if any(isinstance(kind, types.Array) and (kind.layout, kind.dtype) != ("C", types.float64) for kind in kinds):
            return None
        return result(types.StarArgTuple.from_types([types.unliteral(kind) for kind in kinds])), generate

    return _numba.intrinsic(declare)


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, LANES)(None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, _INDICES(None))


def _place(builder: Any, matrix: Any, row: Any, column: Any) -> Any:
    offset = builder.add(builder.mul(row, builder.extract_value(matrix.shape, 1)), column)
    return builder.gep(matrix.data, [offset], inbounds=True)


def _lanes_at(builder: Any, matrix: Any, row: Any, first: Any) -> Any:
    return builder.bitcast(_place(builder, matrix, row, first), _VECTOR.as_pointer())


def _inside(builder: Any, matrix: Any, first: Any) -> Any:
    left = builder.trunc(builder.sub(builder.extract_value(matrix.shape, 1), first), _INDEX)
    return builder.icmp_signed("<", _INDICES(list(range(LANES))), _spread(builder, left))


def _call(builder: Any, name: str, result: Any, *arguments: Any, **flags: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), arguments, **flags)


def _load(builder: Any, matrix: Any, row: Any, first: Any) -> Any:
    arguments = _lanes_at(builder, matrix, row, first), _INDEX(_ALIGNMENT), _inside(builder, matrix, first)
    return _call(builder, f"masked.load.v{LANES}f64.p0", _VECTOR, *arguments, _VECTOR(None))


def _store(builder: Any, matrix: Any, row: Any, first: Any, values: Any) -> None:
    arguments = _lanes_at(builder, matrix, row, first), _INDEX(_ALIGNMENT), _inside(builder, matrix, first)
    _call(builder, f"masked.store.v{LANES}f64.p0", ir.VoidType(), values, *arguments)


def _store_padded(builder: Any, matrix: Any, row: Any, first: Any, values: Any) -> None:
    builder.store(values, _lanes_at(builder, matrix, row, first), align=_ALIGNMENT)


def _total(builder: Any, values: Any) -> Any:
    zero = ir.DoubleType()(0.0)
    return _call(builder, f"vector.reduce.fadd.v{LANES}f64", zero.type, zero, values, fastmath=("reassoc", "nsz"))


def _define(operation: Any, name: str) -> None:
    instruction = _instruction(_TYPE, lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",)))
    _numba.overload(operation)(lambda a, b: (lambda a, b: instruction(a, b)) if a == b == _TYPE else None)


spread: Callable[[float], Lanes] = _instruction(_TYPE, _spread)
"""Put one number in every lane."""
spread_entry: Callable[[Matrix, int, int], Lanes] = _instruction(
    _TYPE, lambda builder, *place: _spread(builder, builder.load(_place(builder, *place)))
)
load: Callable[[Matrix, int, int], Lanes] = _instruction(_TYPE, _load)
"""Load a row from a column on. Lanes beyond the row's end are zero, and `store` leaves them out."""
store: Callable[[Matrix, int, int, Lanes], None] = _instruction(types.none, _store)
load_padded: Callable[[Matrix, int, int], Lanes] = _instruction(
    _TYPE, lambda builder, *place: builder.load(_lanes_at(builder, *place), align=_ALIGNMENT)
)
"""Load with no mask. That is quicker, but is safe only for a matrix from `padded`."""
store_padded: Callable[[Matrix, int, int, Lanes], None] = _instruction(types.none, _store_padded)
total: Callable[[Lanes], float] = _instruction(types.float64, _total)
for _operation, _name in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _define(_operation, _name)


@either_way
def padded(rows: int, columns: int) -> Matrix:
    """Return zeros, in rows of whole lanes that each lie in one line of the cache."""
    width = -(-columns // LANES) * LANES
    room = np.zeros(rows * width + LANES)
    first = -np.int64(room.ctypes.data // room.itemsize) % LANES
    matrix: Matrix = room[first : first + rows * width].reshape(rows, width)
    return matrix

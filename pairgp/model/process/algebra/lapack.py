"""SciPy's LAPACK, callable from compiled code. Matrices are row-major, and their upper triangle is the one used."""

from typing import Any

import llvmlite.binding
import numpy as np
from numba import extending, types

from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.jit import compiled


def _routine(name: str, arguments: int) -> Any:
    """Bind a LAPACK routine by symbol and not by address, so that its callers can be cached."""
    numba_types: Any = types
    find_address: Any = extending.get_cython_function_address
    llvmlite.binding.add_symbol(f"pairgp_{name}", find_address("scipy.linalg.cython_lapack", name))
    return numba_types.ExternalFunction(f"pairgp_{name}", numba_types.void(*[numba_types.voidptr] * arguments))


_potrf, _potri, _potrs = _routine("dpotrf", 5), _routine("dpotri", 5), _routine("dpotrs", 8)
_FORTRAN_LOWER = ord("L")


@compiled
def solve_and_invert(matrix: Matrix, vector: Vector) -> float:
    """Overwrite C with C⁻¹ and y with C⁻¹y. Return ½ log|C|, or infinity if C is not positive definite."""
    integers = np.empty(4, np.int32)
    integers[0], integers[1], integers[2] = len(vector), 1, 0
    integers[3] = _FORTRAN_LOWER * 0x01010101  # The letter in every byte suits either byte order.
    size = integers[0:].ctypes
    column_count = integers[1:].ctypes
    status = integers[2:].ctypes
    triangle = integers[3:].ctypes
    _potrf(triangle, size, matrix.ctypes, size, status)
    if integers[2] != 0:
        return np.inf
    half_log_determinant = 0.0
    for i in range(len(vector)):
        half_log_determinant += np.log(matrix[i, i])
    _potrs(triangle, size, column_count, matrix.ctypes, size, vector.ctypes, size, status)
    _potri(triangle, size, matrix.ctypes, size, status)
    return half_log_determinant if integers[2] == 0 else np.inf

"""LAPACK's Cholesky solver, called so that other threads go on. SciPy's wrappers stop them."""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.linalg import cython_lapack

from gentwin.common.arrays import Floats

_MIRRORED_ROWS = 128


class RidgeSystem:
    """A symmetric matrix M, which it takes over, since a copy would be a fit's largest array.

    M stays below the diagonal, and each factor takes the place of the last above it.
    """

    def __init__(self, matrix: Floats) -> None:
        self._matrix = np.ascontiguousarray(matrix, np.float64)
        self._diagonal = matrix.diagonal().copy()

    def solve(self, ridge: float, right: Floats) -> Floats | None:
        """(M + ridge·I)⁻¹ right. None if rounding leaves that matrix indefinite."""
        matrix, solution = self._matrix, np.array(right, np.float64, order="F")
        for start in range(0, len(matrix), _MIRRORED_ROWS):
            rows, later = slice(start, start + _MIRRORED_ROWS), slice(start + _MIRRORED_ROWS, None)
            below = np.tril(matrix[rows, rows], -1)
            matrix[rows, rows] = below + below.T
            matrix[rows, later] = matrix[later, rows].copy().T
        np.fill_diagonal(matrix, self._diagonal + ridge)
        size, count = (ctypes.byref(ctypes.c_int(length)) for length in solution.shape)
        failure = ctypes.c_int()
        # LAPACK reads columns, so its lower triangle is our upper one.
        _dposv()(
            b"L", size, count, matrix.ctypes, size, solution.ctypes, size, ctypes.byref(failure)
        )
        return None if failure.value else solution


@cache
def _dposv() -> Callable[..., None]:
    from numba.extending import get_cython_function_address  # slow to import

    address = get_cython_function_address(cython_lapack.__name__, "dposv")
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 8)(address)

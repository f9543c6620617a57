"""LAPACK's Cholesky solver, called so that other threads go on. SciPy's wrappers stop them."""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.linalg import cython_lapack

from gentwin.common.arrays import Floats

_MIRRORED_ROWS = 128


def solve_with_ridge(store: Floats, ridge: float, right: Floats) -> Floats | None:
    """(M + ridge·I)⁻¹ right. None if rounding leaves that matrix indefinite.

    `store` is a spare row and then M, of which only the lower triangle is read. All that lies
    above it is written over with the factor, since a copy would be a fit's largest array.
    """
    if store.shape != (len(right) + 1, len(right)) or store.strides != (8 * len(right), 8):
        raise ValueError("The store must be contiguous floats, with a spare row.")
    matrix, factor, solution = store[1:], store[:-1], np.array(right, np.float64, order="F")
    for start in range(0, len(matrix), _MIRRORED_ROWS):
        rows, later = slice(start, start + _MIRRORED_ROWS), slice(start + _MIRRORED_ROWS, None)
        corner = matrix[rows, rows].T
        np.copyto(factor[rows, rows], corner.copy(), where=np.tri(len(corner), dtype=bool).T)
        factor[rows, later] = matrix[later, rows].copy().T
    np.fill_diagonal(factor, matrix.diagonal() + ridge)
    size, count = (ctypes.byref(ctypes.c_int(length)) for length in solution.shape)
    failure = ctypes.c_int()
    # LAPACK reads columns, so its lower triangle is our upper one.
    _dposv()(b"L", size, count, factor.ctypes, size, solution.ctypes, size, ctypes.byref(failure))
    return None if failure.value else solution


@cache
def _dposv() -> Callable[..., None]:
    from numba.extending import get_cython_function_address  # slow to import

    address = get_cython_function_address(cython_lapack.__name__, "dposv")
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 8)(address)

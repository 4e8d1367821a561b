"""Routines for symmetric matrices that numba lacks, borrowed from SciPy's BLAS and LAPACK.

Arrays are C-ordered and in double precision. Fortran sees them transposed, so its upper triangle is
the lower one here.
"""

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.kernels import kernel


def _routine(library: str, name: str, arguments: int) -> types.ExternalFunction:
    """Return a routine that kernels call by name, since one called by address cannot be cached."""
    symbol = f"sdncmv_{name}"
    add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))
    return types.ExternalFunction(symbol, types.void(*[types.voidptr] * arguments))


_dpotrf = _routine("lapack", "dpotrf", 5)
_dsyrk = _routine("blas", "dsyrk", 10)
_dtrsv = _routine("blas", "dtrsv", 8)
_dtrsm = _routine("blas", "dtrsm", 11)
_LEFT, _UPPER, _PLAIN, _TRANSPOSED = (np.array([letter], np.uint8) for letter in b"LUNT")
_ONE = np.ones(1)


@kernel
def cholesky(matrix: Floats) -> None:
    """Replace the lower triangle of a positive definite `matrix` by its Cholesky factor."""
    if matrix.size:
        size = _integer(len(matrix)).ctypes
        _dpotrf(_UPPER.ctypes, size, matrix.ctypes, size, _integer(0).ctypes)


@kernel
def solve(rows: Floats, root: Floats) -> None:
    """Multiply a few `rows` in place by the inverse of the matrix with Cholesky factor `root`."""
    if rows.size:
        size, step = _integer(len(root)).ctypes, _integer(1).ctypes
        upper, plain, transposed = _UPPER.ctypes, _PLAIN.ctypes, _TRANSPOSED.ctypes
        for k in range(len(rows)):
            _dtrsv(upper, transposed, plain, size, root.ctypes, size, rows[k].ctypes, step)
            _dtrsv(upper, plain, plain, size, root.ctypes, size, rows[k].ctypes, step)


@kernel
def half_solve(rows: Floats, root: Floats) -> None:
    """Multiply many `rows` in place by the inverse of the transpose of `root`."""
    if rows.size:
        size, count = _integer(len(root)).ctypes, _integer(len(rows)).ctypes
        left, upper, plain, one = _LEFT.ctypes, _UPPER.ctypes, _PLAIN.ctypes, _ONE.ctypes
        how = _TRANSPOSED.ctypes
        _dtrsm(left, upper, how, plain, size, count, one, root.ctypes, size, rows.ctypes, size)


@kernel
def add_gram(total: Floats, factor: float, array: Floats, of_rows: bool) -> None:
    """Add `factor` times the inner products of rows, or of columns, to the lower triangle."""
    if array.size:
        height, width = _integer(array.shape[0]).ctypes, _integer(array.shape[1]).ctypes
        size, terms = (height, width) if of_rows else (width, height)
        how = (_TRANSPOSED if of_rows else _PLAIN).ctypes
        upper, scale, one = _UPPER.ctypes, np.full(1, factor).ctypes, _ONE.ctypes
        _dsyrk(upper, how, size, terms, scale, array.ctypes, width, one, total.ctypes, size)


@kernel
def _integer(value: int) -> Integers:
    return np.full(1, value, np.int32)

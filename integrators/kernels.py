"""Compiled, threaded loops. Each does in one pass over memory what NumPy does in several.

One source serves real and complex vectors, in single and double precision. A dot product x·y does
not conjugate. Scalars must have the vectors' type, or a kernel is compiled once more.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numba import njit, prange
from scipy.sparse import csr_array

Matrix = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Slices of four rows, interleaved and padded: where each starts, the columns and the values.

Rows are too short to keep a core busy one at a time; this layout is twice as fast as CSR.
"""

_BLOCK = 1024  # entries that stay in the first cache between the loops of one kernel


def _kernel(function: Callable[..., Any], parallel: bool = True) -> Callable[..., Any]:
    options = {"parallel": parallel, "fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # there is no folder that Numba may write to
        return njit(**options)(function)


_serial = partial(_kernel, parallel=False)


def packed(matrix: csr_array, dtype: Any = None) -> Matrix:
    """The matrix in slices. Unsigned indices spare Numba's test for negative ones."""
    lengths = np.pad(np.diff(matrix.indptr), (0, -matrix.shape[0] % 4))
    starts = np.r_[0, 4 * np.cumsum(lengths.reshape(-1, 4).max(axis=1), dtype=np.int64)]
    columns, values = np.zeros(starts[-1], np.uint32), np.zeros(starts[-1], dtype or matrix.dtype)
    _interleave(columns, starts, matrix.indptr, matrix.indices)
    _interleave(values, starts, matrix.indptr, matrix.data)
    return starts.view(np.uint64), columns, values


@_serial
def _interleave(out: np.ndarray, starts: np.ndarray, indptr: np.ndarray, rows: np.ndarray) -> None:
    for i in range(len(indptr) - 1):
        for k in range(indptr[i + 1] - indptr[i]):
            out[starts[i // 4] + 4 * k + i % 4] = rows[indptr[i] + k]


@njit(inline="always")
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@njit(inline="always")
def _blocks(y: np.ndarray) -> int:
    return (len(y) + _BLOCK - 1) // _BLOCK


@njit(inline="always")
def _span(y: np.ndarray, block: int) -> range:
    return range(np.uint64(_BLOCK * block), np.uint64(min(len(y), _BLOCK * (block + 1))))


@_serial
def _multiply(y: np.ndarray, S: Matrix, x: np.ndarray, block: int) -> None:
    """y ← S x in one block of rows."""
    starts, columns, values = S
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    first = _BLOCK // 4 * block
    for s in range(np.uint64(first), np.uint64(min(first + _BLOCK // 4, len(starts) - 1))):
        a = b = c = d = y.dtype.type(0)
        k, end, i = starts[s], starts[s + one], four * s
        while k < end:
            a += values[k] * x[columns[k]]
            b += values[k + one] * x[columns[k + one]]
            c += values[k + two] * x[columns[k + two]]
            d += values[k + three] * x[columns[k + three]]
            k += four
        if i + three < len(y):
            y[i], y[i + one], y[i + two], y[i + three] = a, b, c, d
        else:
            for row in range(np.int64(i), len(y)):
                y[row] = (a, b, c)[row % 4]


@_kernel
def product(y: np.ndarray, S: Matrix, x: np.ndarray, z: np.ndarray, w: np.ndarray) -> complex:
    """y ← S x + z. Returns w·y."""
    dot = y.dtype.type(0)
    for block in prange(_blocks(y)):
        _multiply(y, S, x, block)
        part = y.dtype.type(0)
        for i in _span(y, block):
            y[i] += z[i]
            part += w[i] * y[i]
        dot += part
    return dot


@_kernel
def relax(y: np.ndarray, N: Matrix, x: np.ndarray, b: np.ndarray, a: float, w: float) -> None:
    """y ← a x + w (b − (I + N) x)."""
    for block in prange(_blocks(y)):
        _multiply(y, N, x, block)
        for i in _span(y, block):
            y[i] = (a - w) * x[i] + w * (b[i] - y[i])


@_kernel
def residual(
    r: np.ndarray, S: Matrix, x: np.ndarray, b: np.ndarray, scale: np.ndarray
) -> tuple[float, float]:
    """r ← scale (b − S x). Returns ‖r‖² and ‖scale b‖²."""
    r_square, b_square = 0.0, 0.0
    for block in prange(_blocks(r)):
        _multiply(r, S, x, block)
        for i in _span(r, block):
            r[i] = scale[i] * (b[i] - r[i])
            r_square += _square(r[i])
            b_square += _square(scale[i] * b[i])
    return r_square, b_square


@_kernel
def narrow(y: np.ndarray, a: float, x: np.ndarray, offset: float) -> None:
    """y ← a x + offset, where y may have less precision."""
    for i in prange(len(y)):
        y[i] = a * x[i] + offset


@_kernel
def widen(y: np.ndarray, a: float, scale: np.ndarray, x: np.ndarray) -> None:
    """y ← y + a scale x, where x may have less precision."""
    for i in prange(len(y)):
        y[i] += a * scale[i] * x[i]


@_kernel
def update(y: np.ndarray, a: complex, b: complex, x: np.ndarray) -> tuple[complex, float]:
    """y ← a y + b x. Returns y·y and ‖y‖²."""
    dot, square = y.dtype.type(0), _square(y.dtype.type(0))
    for i in prange(len(y)):
        y[i] = a * y[i] + b * x[i]
        dot += y[i] * y[i]
        square += _square(y[i])
    return dot, square


@_kernel
def advance(x: np.ndarray, alpha: complex, p: np.ndarray, beta: complex, z: np.ndarray) -> None:
    """x ← x + α p, then p ← z + β p."""
    for i in prange(len(x)):
        x[i] += alpha * p[i]
        p[i] = z[i] + beta * p[i]


@_kernel
def combine(y: np.ndarray, weights: np.ndarray, terms: tuple[np.ndarray, ...]) -> None:
    """y ← Σ weight · term."""
    for block in prange(_blocks(y)):
        for i in _span(y, block):
            y[i] = 0
        for k in range(len(terms)):
            weight, x = weights[k], terms[k]
            for i in _span(y, block):
                y[i] += weight * x[i]

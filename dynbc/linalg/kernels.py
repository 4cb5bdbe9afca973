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

from dynbc.linalg.slices import Sliced, slice_product

_BLOCK = 4096  # entries that stay in the cache between the loops of one kernel


def _kernel(function: Callable[..., Any], parallel: bool = True) -> Callable[..., Any]:
    options = {"parallel": parallel, "fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # there is no folder that Numba may write to
        return njit(**options)(function)


_serial = partial(_kernel, parallel=False)


def sliced(matrix: csr_array, dtype: Any = None) -> Sliced:
    """The matrix in slices, with its values as `dtype`."""
    starts, bases, reach = _measure(matrix.indptr, matrix.indices)
    columns = np.zeros(starts[-1], np.uint16 if reach < 2**16 else np.uint32)
    result = Sliced(starts, bases, columns, np.zeros(starts[-1], dtype or matrix.dtype))
    _interleave(result, matrix.indptr, matrix.indices, matrix.data)
    return result


@_serial
def _measure(indptr: np.ndarray, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    n = len(indptr) - 1
    starts, bases, reach = np.zeros((n + 7) // 4, np.int64), np.zeros((n + 3) // 4, np.int32), 0
    for s in range(len(bases)):
        longest, low, high = 0, 2**31, 0
        for i in range(4 * s, min(4 * s + 4, n)):
            longest = max(longest, indptr[i + 1] - indptr[i])
            for k in range(indptr[i], indptr[i + 1]):
                low, high = min(low, indices[k]), max(high, indices[k])
        starts[s + 1], bases[s], reach = (
            starts[s] + 4 * longest,
            min(low, high),
            max(reach, high - low),
        )
    return starts, bases, reach


@_serial
def _interleave(S: Sliced, indptr: np.ndarray, indices: np.ndarray, data: np.ndarray) -> None:
    for i in range(len(indptr) - 1):
        for k in range(indptr[i], indptr[i + 1]):
            place = S.starts[i // 4] + 4 * (k - indptr[i]) + i % 4
            S.columns[place], S.values[place] = indices[k] - S.bases[i // 4], data[k]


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
def _multiply(y: np.ndarray, S: Sliced, x: np.ndarray, block: int) -> None:
    """y ← S x in one block of rows."""
    starts, bases, columns, values = S
    one, two, three, first = np.uint64(1), np.uint64(2), np.uint64(3), _BLOCK // 4 * block
    for s in range(np.uint64(first), np.uint64(min(first + _BLOCK // 4, len(bases)))):
        a, b, c, d = slice_product(columns, values, starts[s], starts[s + one], x, bases[s])
        i = np.uint64(4) * s
        if i + three < np.uint64(len(y)):
            y[i], y[i + one], y[i + two], y[i + three] = a, b, c, d
        else:
            for row in range(np.int64(i), len(y)):
                y[row] = (a, b, c)[row % 4]


@_kernel
def product(y: np.ndarray, S: Sliced, x: np.ndarray, z: np.ndarray, w: np.ndarray) -> complex:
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
def relax(y: np.ndarray, N: Sliced, x: np.ndarray, b: np.ndarray, a: float, w: float) -> None:
    """y ← a x + w (b − (I + N) x)."""
    for block in prange(_blocks(y)):
        _multiply(y, N, x, block)
        for i in _span(y, block):
            y[i] = (a - w) * x[i] + w * (b[i] - y[i])


@_kernel
def residual(
    r: np.ndarray, S: Sliced, x: np.ndarray, b: np.ndarray, scale: np.ndarray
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
def begin(
    e: np.ndarray, r: np.ndarray, p: np.ndarray, a: float, x: np.ndarray, offset: float
) -> complex:
    """e ← 0 and r ← p ← a x + offset, where x may have more precision. Returns r·r."""
    dot = r.dtype.type(0)
    for i in prange(len(r)):
        e[i], r[i] = 0, a * x[i] + offset
        p[i] = r[i]
        dot += r[i] * r[i]
    return dot


@_kernel
def widen(y: np.ndarray, a: float, scale: np.ndarray, x: np.ndarray) -> None:
    """y ← y + a scale x, where x may have less precision."""
    for i in prange(len(y)):
        y[i] += a * scale[i] * x[i]


@_kernel
def scale(y: np.ndarray, factors: np.ndarray, x: np.ndarray) -> None:
    """y ← factors x, in y's precision."""
    for i in prange(len(y)):
        y[i] = factors[i] * x[i]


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

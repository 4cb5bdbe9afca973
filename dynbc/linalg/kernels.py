"""Compiled, threaded loops. Each does in one pass over memory what NumPy does in several.

One source serves real and complex vectors, in single and double precision. A dot product x·y does
not conjugate. Scalars must have the vectors' type, or a kernel is compiled once more.
"""

import numpy as np
from numba import prange

from dynbc.linalg.jit import inlined, threaded
from dynbc.linalg.slices import SlicedMatrix, multiply_rows

# A kernel with several loops runs them block by block: so many entries stay in the cache from one
# loop to the next. A block must hold whole slices of a matrix.
_BLOCK_SIZE = 4096


@inlined
def _n_blocks(vector: np.ndarray) -> int:
    return (len(vector) + _BLOCK_SIZE - 1) // _BLOCK_SIZE


@inlined
def _block_indices(vector: np.ndarray, block: int) -> range:
    """They are unsigned, since Numba checks each signed index for being negative."""
    start = _BLOCK_SIZE * block
    end = min(len(vector), _BLOCK_SIZE * (block + 1))
    return range(np.uint64(start), np.uint64(end))


@inlined
def _multiply_block(y: np.ndarray, S: SlicedMatrix, x: np.ndarray, block: int) -> None:
    """y ← S x in one block of rows."""
    multiply_rows(y, S, x, _BLOCK_SIZE * np.int64(block), _BLOCK_SIZE)


@inlined
def _abs_squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@threaded
def multiply_add(
    y: np.ndarray, S: SlicedMatrix, x: np.ndarray, z: np.ndarray, w: np.ndarray
) -> complex:
    """y ← S x + z. Returns w·y."""
    dot = y.dtype.type(0)
    for block in prange(_n_blocks(y)):
        _multiply_block(y, S, x, block)
        block_dot = y.dtype.type(0)
        for i in _block_indices(y, block):
            y[i] += z[i]
            block_dot += w[i] * y[i]
        dot += block_dot
    return dot


@threaded
def relax(
    y: np.ndarray, N: SlicedMatrix, x: np.ndarray, b: np.ndarray, a: float, omega: float
) -> None:
    """y ← a x + ω (b − (I + N) x): a Jacobi sweep if a = 1, and the residual if a = 0 and ω = 1."""
    for block in prange(_n_blocks(y)):
        _multiply_block(y, N, x, block)
        for i in _block_indices(y, block):
            y[i] = (a - omega) * x[i] + omega * (b[i] - y[i])


@threaded
def scaled_residual(
    r: np.ndarray, S: SlicedMatrix, x: np.ndarray, b: np.ndarray, scale: np.ndarray
) -> tuple[float, float]:
    """r ← D (b − S x) for D = diag(scale). Returns ‖r‖² and ‖D b‖²."""
    r_squared = 0.0
    b_squared = 0.0
    for block in prange(_n_blocks(r)):
        _multiply_block(r, S, x, block)
        for i in _block_indices(r, block):
            r[i] = scale[i] * (b[i] - r[i])
            r_squared += _abs_squared(r[i])
            b_squared += _abs_squared(scale[i] * b[i])
    return r_squared, b_squared


@threaded
def start_krylov(
    e: np.ndarray, r: np.ndarray, p: np.ndarray, a: float, b: np.ndarray, offset: float
) -> complex:
    """e ← 0, r ← a b + offset and p ← r, where b may have more precision. Returns r·r."""
    dot = r.dtype.type(0)
    for i in prange(len(r)):
        e[i] = 0
        r[i] = a * b[i] + offset
        p[i] = r[i]
        dot += r[i] * r[i]
    return dot


@threaded
def advance_cg(e: np.ndarray, alpha: complex, p: np.ndarray, beta: complex, z: np.ndarray) -> None:
    """e ← e + α p, then p ← z + β p."""
    for i in prange(len(e)):
        e[i] += alpha * p[i]
        p[i] = z[i] + beta * p[i]


@threaded
def add_scaled(y: np.ndarray, a: float, scale: np.ndarray, x: np.ndarray) -> None:
    """y ← y + a diag(scale) x, where x may have less precision."""
    for i in prange(len(y)):
        y[i] += a * scale[i] * x[i]


@threaded
def copy_scaled(y: np.ndarray, scale: np.ndarray, x: np.ndarray) -> None:
    """y ← diag(scale) x, in y's precision."""
    for i in prange(len(y)):
        y[i] = scale[i] * x[i]


@threaded
def update(y: np.ndarray, a: complex, b: complex, x: np.ndarray) -> tuple[complex, float]:
    """y ← a y + b x. Returns y·y and ‖y‖², which differ if y is complex."""
    dot = y.dtype.type(0)
    norm_squared = _abs_squared(y.dtype.type(0))  # a real zero in y's precision
    for i in prange(len(y)):
        y[i] = a * y[i] + b * x[i]
        dot += y[i] * y[i]
        norm_squared += _abs_squared(y[i])
    return dot, norm_squared


@threaded
def combine(y: np.ndarray, weights: np.ndarray, vectors: tuple[np.ndarray, ...]) -> None:
    """y ← Σ weight · vector. Vectors beyond the weights are padding."""
    for block in prange(_n_blocks(y)):
        for i in _block_indices(y, block):
            y[i] = 0
        for k in range(len(weights)):
            weight = weights[k]
            vector = vectors[k]
            for i in _block_indices(y, block):
                y[i] += weight * vector[i]

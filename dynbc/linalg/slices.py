"""Sparse matrices in slices of four rows, which a core multiplies side by side.

A row alone is too short to keep a core busy: this layout, known as sliced ELLPACK, is over twice
as fast as CSR. The rows a, b, c, d of a slice are padded with zeros to one length, and interleaved:

    a0 a1 a2
    b0 b1        is stored as   a0 b0 c0 d0  a1 b1 c1 0  a2 0 c2 0
    c0 c1 c2
    d0

The products count in unsigned integers, since Numba checks each signed index for being negative.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import njit, types
from numba.extending import overload
from numpy import uint64
from numpy.typing import DTypeLike
from scipy.sparse import csr_array

from dynbc.linalg.jit import serial

HEIGHT = 4  # the rows of a slice; the products below are written out for this number
_NO_COLUMN = 2**31  # above every column that a 32-bit index can name


class SlicedMatrix(NamedTuple):
    """Entry k of slice s has the value `values[k]`, and lies in column `bases[s] + offsets[k]`."""

    starts: np.ndarray
    """Slice s has the entries from `starts[s]` up to `starts[s + 1]`."""
    bases: np.ndarray
    """The lowest column of each slice."""
    offsets: np.ndarray
    """The columns less that base. They mostly fit in 16 bits, which saves memory traffic."""
    values: np.ndarray


def sliced(matrix: csr_array, dtype: DTypeLike | None = None) -> SlicedMatrix:
    """The matrix in slices, with its values as `dtype`."""
    n_slices = -(-matrix.shape[0] // HEIGHT)
    starts = np.zeros(n_slices + 1, np.int64)
    bases = np.zeros(n_slices, np.int32)
    largest_offset = _lay_out(starts, bases, matrix.indptr, matrix.indices)
    offset_type = np.uint16 if largest_offset <= np.iinfo(np.uint16).max else np.uint32
    offsets = np.zeros(starts[-1], offset_type)
    values = np.zeros(starts[-1], dtype or matrix.dtype)
    result = SlicedMatrix(starts, bases, offsets, values)
    _interleave(result, matrix.indptr, matrix.indices, matrix.data)
    return result


@serial
def _lay_out(starts: np.ndarray, bases: np.ndarray, indptr: np.ndarray, indices: np.ndarray) -> int:
    """Fill in the starts and the bases for a CSR matrix. Returns the largest offset."""
    n_rows = len(indptr) - 1
    largest_offset = 0
    for s in range(len(bases)):
        longest_row = 0
        lowest_column = _NO_COLUMN
        highest_column = 0
        for row in range(HEIGHT * s, min(HEIGHT * (s + 1), n_rows)):
            longest_row = max(longest_row, indptr[row + 1] - indptr[row])
            for k in range(indptr[row], indptr[row + 1]):
                lowest_column = min(lowest_column, indices[k])
                highest_column = max(highest_column, indices[k])
        starts[s + 1] = starts[s] + HEIGHT * longest_row
        if longest_row > 0:
            bases[s] = lowest_column
            largest_offset = max(largest_offset, highest_column - lowest_column)
    return largest_offset


@serial
def _interleave(
    matrix: SlicedMatrix, indptr: np.ndarray, indices: np.ndarray, data: np.ndarray
) -> None:
    """Copy the entries of a CSR matrix to their places in the slices."""
    for row in range(len(indptr) - 1):
        s, row_in_slice = divmod(row, HEIGHT)
        for k in range(indptr[row], indptr[row + 1]):
            place = matrix.starts[s] + HEIGHT * (k - indptr[row]) + row_in_slice
            matrix.offsets[place] = indices[k] - matrix.bases[s]
            matrix.values[place] = data[k]


@serial
def multiply_rows(
    y: np.ndarray, matrix: SlicedMatrix, x: np.ndarray, first_row: int, n_rows: int
) -> None:
    """y ← matrix · x in at most `n_rows` rows from `first_row` on, both multiples of `HEIGHT`."""
    starts, bases, offsets, values = matrix
    first_slice = first_row // HEIGHT
    end_slice = min(first_slice + n_rows // HEIGHT, len(bases))
    for s in range(uint64(first_slice), uint64(end_slice)):
        end = starts[uint64(s) + uint64(1)]
        sums = slice_product(offsets, values, starts[s], end, x, bases[s])
        row = uint64(HEIGHT) * uint64(s)
        if row + uint64(3) < uint64(len(y)):
            y[row] = sums[0]
            y[row + uint64(1)] = sums[1]
            y[row + uint64(2)] = sums[2]
            y[row + uint64(3)] = sums[3]
        else:  # the matrix ends inside its last slice
            for last_row in range(np.int64(row), len(y)):
                y[last_row] = sums[last_row % HEIGHT]


def slice_product(offsets, values, start, end, x, base):  # type: ignore[no-untyped-def]
    """The four rows of the slice with the entries from `start` up to `end`, each times x.

    This loop is the reference. Compiled code has `simd.slice_product` in its place, if that works.
    It has no annotations since Numba wants the same ones on all versions of a function.
    """
    a = b = c = d = x.dtype.type(0)
    first_column = uint64(base)
    k = uint64(start)
    while k < uint64(end):
        a += values[k] * x[first_column + offsets[k]]
        b += values[k + uint64(1)] * x[first_column + offsets[k + uint64(1)]]
        c += values[k + uint64(2)] * x[first_column + offsets[k + uint64(2)]]
        d += values[k + uint64(3)] * x[first_column + offsets[k + uint64(3)]]
        k += uint64(HEIGHT)
    return a, b, c, d


@overload(slice_product, inline="always")
def _choose_slice_product(offsets, values, start, end, x, base):  # type: ignore[no-untyped-def]
    """Numba calls this with the types of the arguments, and compiles the function that it returns.

    So a run that finds its kernels on disk does not pay for the trial.
    """
    return vectorised_slice_product(offsets, values, start, end, x, base) or slice_product


@cache
def vectorised_slice_product(*argument_types: types.Type) -> Callable[..., Any] | None:
    """`slice_product` with vector instructions, or None if it does not compile for these types."""
    try:
        from dynbc.linalg import simd

        def vectorised(offsets, values, start, end, x, base):  # type: ignore[no-untyped-def]
            return simd.slice_product(offsets, values, start, end, x, base)

        njit(argument_types, no_cpython_wrapper=True, no_cfunc_wrapper=True)(vectorised)
    except Exception:  # it rests on internals of Numba and llvmlite, which may fail in any way
        return None
    return vectorised

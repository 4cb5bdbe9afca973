"""Sums of vectors and products with matrices: by NumPy if they are short, compiled if long."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Protocol

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from dynbc.linalg.threads import can_compile
from dynbc.snapshots import read_only

if TYPE_CHECKING:
    from dynbc.linalg.slices import SlicedMatrix

LONG = 50_000  # entries from which the kernels repay the time that Numba takes to load
_MANY_OPERATIONS = 3e8  # and so they do for so many products with single entries
# Rows are sorted by length only within windows of this size, so that neighbours stay close.
_SORTING_WINDOW = 256
_TUPLE_LENGTH = 16  # Numba compiles anew for each length of a tuple, so they are padded to this


def is_long(size: int) -> bool:
    """Whether vectors of this size go through the compiled kernels."""
    return size >= LONG and can_compile()


def combine(weights: Iterable[complex], vectors: Sequence[np.ndarray], kind: type) -> np.ndarray:
    """Σ weight · vector in a new array of the `kind` float or complex; its real part if float."""
    factors = np.array(list(weights))
    if is_long(len(vectors[0])) and all(vector.dtype == kind for vector in vectors):
        return _combine_compiled(factors, vectors, kind)
    return _combine_with_numpy(factors, vectors, kind)


def _combine_with_numpy(
    weights: np.ndarray, vectors: Sequence[np.ndarray], kind: type
) -> np.ndarray:
    total: np.ndarray = np.zeros(len(vectors[0]), kind)
    for weight, vector in zip(weights.tolist(), vectors, strict=True):
        if weight == 0:
            continue
        if weight.imag == 0:
            weight = weight.real  # spares a real vector the complex arithmetic
        term = weight * vector
        total += term.real if kind is float else term
    return total


def _combine_compiled(weights: np.ndarray, vectors: Sequence[np.ndarray], kind: type) -> np.ndarray:
    from dynbc.linalg import kernels  # loads Numba

    if kind is float:
        weights = weights.real
    total: np.ndarray = np.empty(len(vectors[0]), kind)
    # Read-only views of all, so that Numba sees a tuple of arrays of one type.
    views = [read_only(np.ascontiguousarray(vector).view()) for vector in vectors]
    views += views[:1] * (-len(views) % _TUPLE_LENGTH)
    kernels.combine(total, np.array(weights, kind), tuple(views))
    return total


class _Matrix(Protocol):
    """Anything that multiplies a vector with `@`."""

    def __matmul__(self, x: np.ndarray, /) -> np.ndarray: ...


class Product:
    """Multiplies real or complex vectors with one real matrix, in the way that suits the matrix.

    `n_products` says how many there will be at least, if that is known.
    """

    def __init__(self, matrix: _Matrix, n_products: int = 0) -> None:
        self._matrix = matrix
        self._rows: slice | np.ndarray = slice(None)  # those that `_matrix` has kept
        self._sliced: SlicedMatrix | None = None
        if not isinstance(matrix, csr_array):
            return
        n_rows = matrix.shape[0]
        if matrix.nnz < n_rows:  # a term on the boundary, whose rows are mostly empty
            self._rows = np.flatnonzero(np.diff(matrix.indptr))
            self._matrix = matrix[self._rows]
        elif is_long(n_rows) or (n_products * matrix.nnz > _MANY_OPERATIONS and can_compile()):
            from dynbc.linalg import kernels, slices  # loads Numba

            self._multiply_add = kernels.multiply_add
            self._sliced = slices.sliced(matrix)

    def __call__(self, x: np.ndarray, addend: np.ndarray) -> np.ndarray:
        """matrix · x + addend, in a new array."""
        if self._sliced is not None:
            y = np.empty_like(addend)
            self._multiply_add(y, self._sliced, x, addend, addend)  # its dot product is not needed
            return y
        y = addend.copy()
        if np.iscomplexobj(x):  # SciPy would make a complex copy of the matrix
            y[self._rows] += self._matrix @ x.real + 1j * (self._matrix @ x.imag)
        else:
            y[self._rows] += self._matrix @ x
        return y


def fast_order(*matrices: csr_array) -> np.ndarray:
    """An order of the unknowns in which products with these matrices are fast.

    The reverse Cuthill–McKee order brings neighbours close together in memory. Rows are then sorted
    by length, since the kernels pad each four consecutive rows to the longest of them.
    """
    pattern = _pattern(matrices[0])
    for matrix in matrices[1:]:
        pattern = pattern + _pattern(matrix)
    order = reverse_cuthill_mckee(pattern, symmetric_mode=True)
    row_lengths = np.diff(pattern.indptr)[order]
    windows = np.arange(len(order)) // _SORTING_WINDOW
    by_window_then_length = windows * (1 + row_lengths.max(initial=0)) + row_lengths
    return order[np.argsort(by_window_then_length, kind="stable")]


def _pattern(matrix: csr_array) -> csr_array:
    """True wherever the matrix stores an entry."""
    return csr_array((np.ones(matrix.nnz, bool), matrix.indices, matrix.indptr), matrix.shape)

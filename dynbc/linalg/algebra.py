"""Sums of vectors and products with matrices: by NumPy if they are short, compiled if long."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

LONG = 50_000  # entries from which the kernels repay the time that Numba takes to load


def combine(weights: Iterable[complex], vectors: Sequence[np.ndarray], kind: type) -> np.ndarray:
    """Σ weight · vector in a new array; its real part if `kind` is float."""
    factors = np.array(list(weights))
    if len(vectors[0]) >= LONG and all(vector.dtype == kind for vector in vectors):
        from dynbc.linalg import kernels

        total: np.ndarray = np.empty(len(vectors[0]), kind)
        factors = np.array(factors.real if kind is float else factors, kind)
        kernels.combine(total, factors, tuple(map(_read_only, vectors)))
        return total
    total = np.zeros(len(vectors[0]), kind)
    for weight, vector in zip(factors.tolist(), vectors, strict=True):
        if weight:
            term = (weight if weight.imag else weight.real) * vector
            total += term.real if kind is float else term
    return total


class Product:
    """Multiplies with one real matrix."""

    def __init__(self, matrix: Any) -> None:
        self.matrix, self.sliced = matrix, None
        self.rows: Any = slice(None)
        if not isinstance(matrix, csr_array):
            return
        if matrix.nnz < matrix.shape[0]:  # a term on the boundary
            self.rows = np.flatnonzero(np.diff(matrix.indptr))
            self.matrix = matrix[self.rows]
        elif matrix.shape[0] >= LONG:
            from dynbc.linalg import kernels

            self.kernel, self.sliced = kernels.product, kernels.sliced(matrix)

    def __call__(self, x: np.ndarray, addend: np.ndarray) -> np.ndarray:
        """matrix · x + addend, in a new array."""
        if self.sliced:
            y = np.empty_like(addend)
            self.kernel(y, self.sliced, x, addend, addend)
            return y
        y = addend.copy()
        if np.iscomplexobj(x):  # SciPy would make a complex copy of the matrix
            y[self.rows] += self.matrix @ x.real + 1j * (self.matrix @ x.imag)
        else:
            y[self.rows] += self.matrix @ x
        return y


def fast_order(*matrices: csr_array) -> np.ndarray:
    """An order in which neighbours are close in memory, and rows of a slice alike."""
    pattern, *others = (
        csr_array((np.ones(m.nnz, bool), m.indices, m.indptr), m.shape) for m in matrices
    )
    pattern = sum(others, pattern)
    order = reverse_cuthill_mckee(pattern, symmetric_mode=True)
    lengths = np.diff(pattern.indptr)[order]
    window = np.arange(len(order)) // 256
    return order[np.argsort(window * (1 + lengths.max(initial=0)) + lengths, kind="stable")]


def _read_only(vector: np.ndarray) -> np.ndarray:
    """A view, so that Numba sees a tuple of arrays of one type."""
    view = np.ascontiguousarray(vector).view()
    view.flags.writeable = False
    return view

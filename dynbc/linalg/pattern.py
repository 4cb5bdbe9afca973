"""M, B and A on one pattern of entries, which all their combinations then share."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import connected_components

from dynbc.linalg.matrices import is_symmetric
from dynbc.linalg.operator import Pencil
from dynbc.signs import linked_signs


class Pattern:
    """The places of the entries of a square matrix, row by row, with ascending columns."""

    def __init__(self, indptr: np.ndarray, indices: np.ndarray) -> None:
        self.indptr = indptr
        self.indices = indices
        self.size = len(indptr) - 1
        self.nnz = len(indices)

    @classmethod
    def of(cls, matrix: csr_array) -> "Pattern":
        return cls(matrix.indptr, matrix.indices)

    def matrix(self, values: np.ndarray) -> csr_array:
        """The matrix with a value for each place."""
        return csr_array((values, self.indices, self.indptr), shape=(self.size, self.size))

    def filled(self) -> csr_array:
        """The matrix with True in each place."""
        return self.matrix(np.ones(self.nnz, bool))

    def rows(self) -> np.ndarray:
        """The row of each place."""
        return np.repeat(np.arange(self.size, dtype=self.indices.dtype), np.diff(self.indptr))

    def equals(self, other: "Pattern") -> bool:
        same_rows = np.array_equal(self.indptr, other.indptr)
        return same_rows and np.array_equal(self.indices, other.indices)

    def places_of(self, other: "Pattern") -> np.ndarray:
        """The place here of each entry of a pattern that lies within this one."""
        numbered = self.matrix(np.arange(1, self.nnz + 1))
        return numbered.multiply(other.matrix(np.ones(other.nnz, np.int8))).data - 1

    @cached_property
    def transposed(self) -> tuple["Pattern", np.ndarray]:
        """The pattern of the transpose, and for each of its places the place here."""
        by_columns = self.matrix(np.arange(self.nnz, dtype=self.indptr.dtype)).tocsc()
        return Pattern(by_columns.indptr, by_columns.indices), by_columns.data


class _Term(NamedTuple):
    values: np.ndarray
    places: np.ndarray | slice


class CommonPattern:
    """Forms mM + bB + aA as the values on `pattern`, with each row times its sign in `signs`."""

    def __init__(self, system: Pencil) -> None:
        matrices = [_canonical(matrix) for matrix in (system.M, system.B, system.A)]
        self.pattern = union(matrices)
        signs = _symmetrising_signs(*matrices)
        self.is_symmetric = signs is not None
        """Whether every combination is, once its rows have their signs."""
        self.signs = signs if signs is not None and (signs < 0).any() else None
        """None if they are all 1."""
        self._terms = [self._term(matrix) for matrix in matrices]

    def values(self, weights: Sequence[complex] | np.ndarray) -> np.ndarray:
        """For the weights m, b and a."""
        is_complex = np.iscomplexobj(weights)
        values = np.zeros(self.pattern.nnz, complex if is_complex else float)
        # Part by part, which spares the complex copies of the terms.
        for part, factors in (values.real, np.real(weights)), (values.imag, np.imag(weights)):
            for factor, term in zip(factors, self._terms, strict=True):
                if factor != 0:
                    part[term.places] += factor * term.values
        return values

    def _term(self, matrix: csr_array) -> _Term:
        own = Pattern.of(matrix)
        values = matrix.data if self.signs is None else matrix.data * self.signs[own.rows()]
        if own.nnz == self.pattern.nnz:
            return _Term(values, slice(None))
        return _Term(values, self.pattern.places_of(own) if own.nnz else slice(0))


def _canonical(matrix: csr_array) -> csr_array:
    """With ascending columns and no repeats."""
    matrix = csr_array(matrix)
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return matrix


def union(matrices: list[csr_array]) -> Pattern:
    """The pattern of their sum, with the diagonal."""
    largest, *others = sorted(matrices, key=lambda matrix: -matrix.nnz)
    total = Pattern.of(largest)
    if not largest.diagonal().all():
        others.append(eye_array(total.size, format="csr"))
    for other in map(Pattern.of, others):
        if other.nnz and not other.equals(total):
            total = Pattern.of(total.filled() + other.filled())
    return total


def _symmetrising_signs(M: csr_array, B: csr_array, A: csr_array) -> np.ndarray | None:
    """A sign for each row with which M, B and A are all symmetric, or None if there are none.

    Rows that a symmetric entry links need the same sign, and those that a skew one links opposite
    signs.
    """
    if not (is_symmetric(M) and is_symmetric(A)):
        return None
    if is_symmetric(B):
        return np.ones(M.shape[0])
    n_fields, field = connected_components(abs(M) + abs(A), directed=False)
    products = B.multiply(B.T).tocoo()  # negative for a skew pair
    first, second = field[products.row], field[products.col]
    _, field_signs = linked_signs(n_fields, first, second, are_opposite=products.data < 0)
    signs = field_signs[field]
    return signs if is_symmetric(csr_array(B.multiply(signs[:, None]))) else None

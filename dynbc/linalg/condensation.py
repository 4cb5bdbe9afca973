"""Static condensation, found from the matrix alone.

The unknowns inside a cell of high degree couple only with each other and with those on the cell's
boundary. With i for the inner unknowns of all cells and o for the outer ones, S x = b becomes

    (S_oo − S_oi S_ii⁻¹ S_io) x_o = b_o − S_oi S_ii⁻¹ b_i,      x_i = S_ii⁻¹ (b_i − S_io x_o).

S_ii has one small block for each cell, so dense algebra inverts it for all cells at once. What is
left to factorise is the Schur complement on the left, a far smaller sparse matrix.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from dynbc.linalg.operator import Solve
from dynbc.linalg.pattern import Pattern

# Rows this short on average come from low degrees, whose cells have no inner unknowns to look for.
_SHORT_ROW = 15
# Unless more than this share of the unknowns goes, the smaller factors do not repay the extra work.
_LEAST_INNER_SHARE = 0.45


class Condensation:
    """Which unknowns of a pattern are inner ones, and where their blocks lie among its values."""

    def __init__(self, pattern: Pattern, interiors: list[np.ndarray]) -> None:
        is_outer = np.ones(pattern.size, bool)
        for inner in interiors:
            is_outer[inner] = False
        self._outer = np.flatnonzero(is_outer)
        self._batches = [_CellBatch(pattern, inner, is_outer) for inner in interiors]

        numbered = pattern.matrix(np.arange(1, pattern.nnz + 1))
        S_oo = csr_array(numbered[self._outer][:, self._outer])
        S_oo.sort_indices()
        self._outer_places = S_oo.data - 1

        # The Schur complement has the entries of S_oo, and links all the outer unknowns of a cell.
        n_outer = len(self._outer)
        keys = [Pattern.of(S_oo).rows() * np.int64(n_outer) + S_oo.indices]
        for batch in self._batches:
            keys.append((batch.boundary[:, :, None] * n_outer + batch.boundary[:, None]).ravel())
        distinct_keys, self._schur_places = np.unique(np.concatenate(keys), return_inverse=True)
        rows, columns = np.divmod(distinct_keys, n_outer)
        self.pattern = Pattern(np.searchsorted(rows, np.arange(n_outer + 1)), columns)
        """That of the Schur complement."""
        self.n_block_entries = sum(batch.places.size for batch in self._batches)
        """Those of S_ii and S_io together."""

    @classmethod
    def find(cls, pattern: Pattern) -> Self | None:
        """None where it would not pay."""
        if pattern.nnz <= _SHORT_ROW * pattern.size:
            return None
        row_lengths = np.diff(pattern.indptr)
        inner_length = np.quantile(row_lengths, _LEAST_INNER_SHARE / 2)  # theirs are the shortest
        if np.mean(row_lengths <= inner_length) <= _LEAST_INNER_SHARE:
            return None
        transposed, _ = pattern.transposed
        if not pattern.equals(transposed):
            return None
        interiors = _find_interiors(pattern)
        n_inner = sum(inner.size for inner in interiors)
        pays = _LEAST_INNER_SHARE * pattern.size < n_inner < pattern.size
        return cls(pattern, interiors) if pays else None

    def solver(self, values: np.ndarray, factorise: Callable[[np.ndarray], Solve]) -> Solve:
        """For the matrix with these values. `factorise` gets those of the Schur complement."""
        terms = [values[self._outer_places]]
        blocks = []
        for batch in self._batches:
            cell_blocks, cell_matrices = batch.eliminate(values)
            blocks.append(cell_blocks)
            terms.append(-cell_matrices.ravel())
        schur_values = np.zeros(self.pattern.nnz, values.dtype)
        np.add.at(schur_values, self._schur_places, np.concatenate(terms))
        return partial(_solve, self._outer, blocks, factorise(schur_values))


class _CellBlocks(NamedTuple):
    """What a solve needs of a batch of cells. The first axis of each array is the cell."""

    inner: np.ndarray
    """The inner unknowns, as rows of the whole matrix."""
    boundary: np.ndarray
    """The outer unknowns on the cell's boundary, as rows of the Schur complement."""
    reduction: np.ndarray
    """S_ii⁻¹ on top of S_oi S_ii⁻¹."""
    extension: np.ndarray
    """S_ii⁻¹ S_io."""


def _solve(
    outer: np.ndarray, blocks: list[_CellBlocks], solve_outer: Solve, rhs: np.ndarray
) -> np.ndarray:
    """For the outer unknowns with the Schur complement, and then for the inner ones."""
    x = np.empty_like(rhs)
    outer_rhs = rhs[outer]
    for cells in blocks:
        n_inner = cells.inner.shape[1]
        reduced = _times(cells.reduction, rhs[cells.inner])
        x[cells.inner] = reduced[:, :n_inner]  # the solution inside, if x_o is zero
        on_boundary = reduced[:, n_inner:].reshape(-1, *rhs.shape[1:])
        np.subtract.at(outer_rhs, cells.boundary.ravel(), on_boundary)

    x_outer = solve_outer(outer_rhs)
    x[outer] = x_outer
    for cells in blocks:
        x[cells.inner] -= _times(cells.extension, x_outer[cells.boundary])
    return x


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Each cell's matrix times its vector, or its block of columns."""
    return matrices @ vectors if vectors.ndim == 3 else (matrices @ vectors[..., None])[..., 0]


class _CellBatch:
    """Cells with equally many inner unknowns, and equally many outer ones."""

    def __init__(self, pattern: Pattern, inner: np.ndarray, is_outer: np.ndarray) -> None:
        self.inner = inner
        n_inner = inner.shape[1]

        # The inner rows of a cell all have the same columns: the unknowns of that cell.
        row_starts = pattern.indptr[inner]
        first_row = inner[0, 0]
        row_length = pattern.indptr[first_row + 1] - pattern.indptr[first_row]
        unknowns = pattern.indices[row_starts[:, :1] + np.arange(row_length)]
        inner_first = np.argsort(is_outer[unknowns], axis=1, kind="stable")
        boundary = np.take_along_axis(unknowns, inner_first[:, n_inner:], axis=1)
        self.boundary = (np.cumsum(is_outer) - 1)[boundary]

        self.places = row_starts[:, :, None] + inner_first[:, None, :]
        """Those of S_ii beside S_io among the values, as (cell, row, column)."""
        _, transposed_places = pattern.transposed  # the pattern is symmetric
        self._oi_places = transposed_places[self.places[..., n_inner:]].swapaxes(1, 2)

    def eliminate(self, values: np.ndarray) -> tuple[_CellBlocks, np.ndarray]:
        """The blocks for a solve, and S_oi S_ii⁻¹ S_io for each cell."""
        n_inner = self.inner.shape[1]
        rows = values[self.places]
        inverse = np.linalg.inv(rows[..., :n_inner])
        extension = inverse @ rows[..., n_inner:]
        S_oi = values[self._oi_places]
        reduction = np.concatenate([inverse, S_oi @ inverse], axis=1)
        return _CellBlocks(self.inner, self.boundary, reduction, extension), S_oi @ extension


def _find_interiors(pattern: Pattern) -> list[np.ndarray]:
    """The inner unknowns, as an array (cell, unknown) for each batch of cells of one size.

    The inner unknowns of a cell are a group of rows with the same columns. Each other unknown that
    they couple with belongs to a further cell too, and so has a longer row.
    """
    row_lengths = np.diff(pattern.indptr)
    groups, group_sizes = _group_by_pattern(pattern)
    n_in_group = group_sizes[groups]
    is_inner = _count_neighbours_no_longer(pattern) == n_in_group

    rows_by_group = np.argsort(groups, kind="stable")
    inner = rows_by_group[is_inner[rows_by_group]]
    # One number for each pair of a count of inner unknowns and a length of their rows.
    batch_keys = n_in_group[inner] * (1 + row_lengths.max()) + row_lengths[inner]
    interiors = []
    for key in np.unique(batch_keys):
        rows = inner[batch_keys == key]
        interiors.append(rows.reshape(-1, n_in_group[rows[0]]))
    return interiors


def _group_by_pattern(pattern: Pattern) -> tuple[np.ndarray, np.ndarray]:
    """A group number for each row, shared by rows with the same columns; and each group's size."""
    # The hash of a row is the sum, modulo 2⁶⁴, of a random number for each of its columns.
    random = np.random.default_rng(0)
    column_hashes = random.integers(2**63, size=pattern.size, dtype=np.uint64)
    row_hashes = np.add.reduceat(column_hashes[pattern.indices], pattern.indptr[:-1])
    _, groups, group_sizes = np.unique(row_hashes, return_inverse=True, return_counts=True)
    return groups, group_sizes


def _count_neighbours_no_longer(pattern: Pattern) -> np.ndarray:
    """For each row i, the number of its columns j for which row j is no longer than row i."""
    row_lengths = np.diff(pattern.indptr)
    is_no_longer = row_lengths[pattern.indices] <= np.repeat(row_lengths, row_lengths)
    return np.add.reduceat(is_no_longer, pattern.indptr[:-1], dtype=int)

"""Static condensation, found from the matrix alone.

The unknowns inside a cell of high degree couple only with each other and with those on the cell's
boundary. With i for the inner unknowns of all cells and o for the outer ones, S x = b becomes

    (S_oo − S_oi S_ii⁻¹ S_io) x_o = b_o − S_oi S_ii⁻¹ b_i,      x_i = S_ii⁻¹ (b_i − S_io x_o).

S_ii has one small block for each cell, so dense algebra inverts it for all cells at once. What is
left to factorise is the Schur complement on the left, a far smaller sparse matrix.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import coo_array, csc_array, csr_array

from dynbc.linalg.operator import Solve

# Rows this short on average come from low degrees, whose cells have no inner unknowns to look for.
_SHORT_ROW = 15
# Unless more than this share of the unknowns goes, the smaller factors do not repay the extra work.
_LEAST_INNER_SHARE = 0.25


def condensed(matrix: csr_array, factorise: Callable[[csc_array], Solve]) -> Solve:
    """A solver for the matrix that calls `factorise` on its Schur complement, or on all of it."""
    matrix.sort_indices()
    by_columns = matrix.tocsc()
    n_unknowns = matrix.shape[0]
    has_long_rows = matrix.nnz > _SHORT_ROW * n_unknowns
    if has_long_rows and _has_symmetric_pattern(matrix, by_columns):
        interiors = _find_interiors(matrix)
        n_inner = sum(inner.size for inner in interiors)
        if _LEAST_INNER_SHARE * n_unknowns < n_inner < n_unknowns:
            return _CondensedSolver(matrix, by_columns, interiors, factorise)
    return factorise(by_columns)


def _has_symmetric_pattern(by_rows: csr_array, by_columns: csc_array) -> bool:
    return np.array_equal(by_rows.indices, by_columns.indices)


class _CondensedSolver:
    """Solves for the outer unknowns with the Schur complement, and then for the inner ones."""

    def __init__(
        self,
        matrix: csr_array,
        by_columns: csc_array,
        interiors: list[np.ndarray],
        factorise: Callable[[csc_array], Solve],
    ) -> None:
        is_outer = np.ones(matrix.shape[0], bool)
        for inner in interiors:
            is_outer[inner] = False
        self.outer = np.flatnonzero(is_outer)
        self.batches = [_CellBatch(matrix, by_columns, inner, is_outer) for inner in interiors]
        self.solve_outer = factorise(self._schur_complement(matrix))

    def _schur_complement(self, matrix: csr_array) -> csc_array:
        """S_oo − S_oi S_ii⁻¹ S_io, with the second term assembled from the cells."""
        values = np.concatenate([batch.cell_matrices().ravel() for batch in self.batches])
        rows = np.concatenate([batch.cell_rows() for batch in self.batches])
        columns = np.concatenate([batch.cell_columns() for batch in self.batches])
        n_outer = len(self.outer)
        eliminated = coo_array((values, (rows, columns)), (n_outer, n_outer)).tocsc()
        return csc_array(matrix[self.outer][:, self.outer] - eliminated)

    def __call__(self, rhs: np.ndarray) -> np.ndarray:
        # y = S_ii⁻¹ b_i is the solution inside the cells if x_o is zero.
        inner_solutions = [batch.inverse @ rhs[batch.inner, None] for batch in self.batches]
        outer_rhs = rhs[self.outer]
        for batch, y in zip(self.batches, inner_solutions, strict=True):
            np.subtract.at(outer_rhs, batch.boundary.ravel(), (batch.S_oi @ y).ravel())

        x_outer = self.solve_outer(outer_rhs)
        x = np.empty_like(rhs)
        x[self.outer] = x_outer
        for batch, y in zip(self.batches, inner_solutions, strict=True):
            x_inner = y - batch.extension @ x_outer[batch.boundary, None]
            x[batch.inner] = x_inner[..., 0]
        return x


class _CellBatch:
    """The dense blocks of cells with equally many inner unknowns, and equally many outer ones.

    The first axis of each array is the cell.

    Attributes:
        inner: The inner unknowns, as rows of the whole matrix.
        boundary: The outer unknowns on the cell's boundary, as rows of the Schur complement.
        inverse: S_ii⁻¹.
        extension: S_ii⁻¹ S_io.
        S_oi: The coupling of the boundary to the inner unknowns.
    """

    def __init__(
        self, matrix: csr_array, by_columns: csc_array, inner: np.ndarray, is_outer: np.ndarray
    ) -> None:
        self.inner = inner
        n_inner = inner.shape[1]

        # The inner rows of a cell all have the same columns: the unknowns of that cell.
        row_starts = matrix.indptr[inner]
        first_row = inner[0, 0]
        row_length = matrix.indptr[first_row + 1] - matrix.indptr[first_row]
        unknowns = matrix.indices[row_starts[:, :1] + np.arange(row_length)]
        inner_first = np.argsort(is_outer[unknowns], axis=1, kind="stable")
        boundary = np.take_along_axis(unknowns, inner_first[:, n_inner:], axis=1)
        place_among_outer = np.cumsum(is_outer, dtype=np.int32) - 1
        self.boundary = place_among_outer[boundary]

        # Where the blocks are in `matrix.data`, with the axes (cell, row, column).
        places = row_starts[:, :, None] + inner_first[:, None, :]
        ii_places = places[..., :n_inner]
        io_places = places[..., n_inner:]
        self.inverse = np.linalg.inv(matrix.data[ii_places])
        self.extension = self.inverse @ matrix.data[io_places]
        # The pattern is symmetric, so the same places in `by_columns` hold the transposed block.
        self.S_oi = by_columns.data[io_places].swapaxes(1, 2)

    def cell_matrices(self) -> np.ndarray:
        """S_oi S_ii⁻¹ S_io for each cell."""
        return self.S_oi @ self.extension

    def cell_rows(self) -> np.ndarray:
        """The row in the Schur complement of each entry of the cell matrices."""
        return np.repeat(self.boundary, self.boundary.shape[1])

    def cell_columns(self) -> np.ndarray:
        """The column in the Schur complement of each entry of the cell matrices."""
        return np.tile(self.boundary, self.boundary.shape[1]).ravel()


def _find_interiors(matrix: csr_array) -> list[np.ndarray]:
    """The inner unknowns, as an array (cell, unknown) for each batch of cells of one size.

    The inner unknowns of a cell are a group of rows with the same columns. Each other unknown that
    they couple with belongs to a further cell too, and so has a longer row.
    """
    row_lengths = np.diff(matrix.indptr)
    groups, group_sizes = _group_by_pattern(matrix)
    n_in_group = group_sizes[groups]
    is_inner = _count_neighbours_no_longer(matrix) == n_in_group

    rows_by_group = np.argsort(groups, kind="stable")
    inner = rows_by_group[is_inner[rows_by_group]]
    # One number for each pair of a count of inner unknowns and a length of their rows.
    batch_keys = n_in_group[inner] * (1 + row_lengths.max()) + row_lengths[inner]
    interiors = []
    for key in np.unique(batch_keys):
        rows = inner[batch_keys == key]
        interiors.append(rows.reshape(-1, n_in_group[rows[0]]))
    return interiors


def _group_by_pattern(matrix: csr_array) -> tuple[np.ndarray, np.ndarray]:
    """A group number for each row, shared by rows with the same columns; and each group's size."""
    # The hash of a row is the sum, modulo 2⁶⁴, of a random number for each of its columns.
    random = np.random.default_rng(0)
    column_hashes = random.integers(2**63, size=matrix.shape[0], dtype=np.uint64)
    row_hashes = np.add.reduceat(column_hashes[matrix.indices], matrix.indptr[:-1])
    _, groups, group_sizes = np.unique(row_hashes, return_inverse=True, return_counts=True)
    return groups, group_sizes


def _count_neighbours_no_longer(matrix: csr_array) -> np.ndarray:
    """For each row i, the number of its columns j for which row j is no longer than row i."""
    row_lengths = np.diff(matrix.indptr)
    is_no_longer = row_lengths[matrix.indices] <= np.repeat(row_lengths, row_lengths)
    return np.add.reduceat(is_no_longer, matrix.indptr[:-1], dtype=int)

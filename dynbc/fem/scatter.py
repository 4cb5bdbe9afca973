"""Adding the matrices of cells or facets into one sparse matrix."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from dynbc.errors import InputError
from dynbc.fem.local_matrices import LocalMatrices
from dynbc.fem.unknowns import Unknown

_MOST_PENDING = 2**23  # entries that wait to be summed: 130 MB
_MANY_NODES = 30  # in a cell, from which its rows are best added whole
_ROUND_OFF = 1e-10  # in a facet's matrix, relative to its largest entry


def scatter(
    local_matrices: Iterable[LocalMatrices], trial: Unknown, test: Unknown, size: int
) -> csr_array:
    """Their sum, in the rows of the field `test` and the columns of `trial`, of a square matrix."""
    general = _SparseSum(size)
    # Sorting entries takes most of the time, so of symmetric matrices only the half is sorted.
    upper = _SparseSum(size)
    diagonal = np.zeros(size)
    by_rows = _RowSum(size)
    for local in local_matrices:
        values = local.values
        rows = test.entries_in(local.patch)
        columns = rows if trial is test else trial.entries_in(local.patch)
        n_nodes = rows.shape[1]
        if local.patch.on_facets:
            facet, i, j = np.nonzero(_significant_on_facets(local, trial, test))
            general.add(values[facet, i, j], rows[facet, i], columns[facet, j])
        elif n_nodes >= _MANY_NODES:
            by_rows.add(values, rows, columns)
        elif local.are_symmetric and trial is test:
            i, j = np.triu_indices(n_nodes, 1)
            upper.add(values[:, i, j], rows[:, i], rows[:, j])
            np.add.at(diagonal, rows.ravel(), values.diagonal(axis1=1, axis2=2).ravel())
        else:
            general.add(values, np.repeat(rows, n_nodes, axis=1), np.tile(columns, n_nodes))

    total = _sum(general.total(), by_rows.total())
    half = upper.total()
    if half.nnz == 0 and not diagonal.any():
        return total
    rest = total + diags_array(diagonal, format="csr")
    return csr_array(half + rest + half.T)


def _sum(first: csr_array, second: csr_array) -> csr_array:
    """Without a copy, if one of them is empty."""
    if first.nnz and second.nnz:
        return csr_array(first + second)
    return first if first.nnz else second


class _SparseSum:
    """Collects entries, and sums them before they take too much memory."""

    def __init__(self, size: int) -> None:
        self._matrix = csr_array((size, size))
        self._pending: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._n_pending = 0

    def add(self, values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> None:
        self._pending.append((values.ravel(), rows.ravel(), columns.ravel()))
        self._n_pending += values.size
        if self._n_pending > _MOST_PENDING:
            self._sum_pending()

    def total(self) -> csr_array:
        if self._pending:
            self._sum_pending()
        return self._matrix

    def _sum_pending(self) -> None:
        values, rows, columns = map(np.concatenate, zip(*self._pending, strict=True))
        self._pending = []
        self._n_pending = 0
        self._matrix = _sum(self._matrix, self._summed(values, rows, columns))

    def _summed(self, values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> csr_array:
        summed = coo_array((values, (rows, columns)), shape=self._matrix.shape).tocsr()
        summed.eliminate_zeros()
        return summed.copy()  # which frees the memory that the duplicates took


class _RowSum(_SparseSum):
    """Adds whole rows of large cell matrices, by a sparse product, and so sorts no single entries.

    It takes the values as (cell, i, j), and the rows and the columns as (cell, node).
    """

    def add(self, values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> None:
        self._n_nodes = rows.shape[1]
        super().add(values.swapaxes(1, 2), columns, np.repeat(rows, self._n_nodes, axis=0))

    def _summed(self, values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> csr_array:
        # These are of the transpose, since turning that round sorts the result.
        size = self._matrix.shape[0]
        n_local_rows = len(rows)
        starts = np.arange(n_local_rows + 1, dtype=np.int32)
        stacked = csr_array((values, columns, self._n_nodes * starts), shape=(n_local_rows, size))
        gather = csr_array((np.ones(n_local_rows), rows, starts), shape=(n_local_rows, size))
        return csr_array((csr_array(gather.T) @ stacked).T)


def _significant_on_facets(local: LocalMatrices, trial: Unknown, test: Unknown) -> np.ndarray:
    """Which entries are more than round-off, so that surface terms leave the interior alone.

    A shape function whose node is off the facet vanishes on it. Only its normal derivative can
    count, and a field that lives on facets has none.
    """
    is_off = ~local.patch.touches.T
    test_is_off = is_off[:, :, None]
    trial_is_off = is_off[:, None, :]
    sizes = abs(local.values)
    is_large = ~(sizes <= _ROUND_OFF * sizes.max(axis=(1, 2), keepdims=True))  # NaN too
    for field, node_is_off in (test, test_is_off), (trial, trial_is_off):
        if not field.on_facets:  # beside an interface it may live in the other cell alone
            is_absent = (field.entries_in(local.patch) < 0).reshape(node_is_off.shape)
            node_is_off = node_is_off & is_absent
        if (is_large & node_is_off & np.isfinite(sizes)).any():
            raise InputError(
                f"form takes a normal derivative of {field.name!r}, which has none on this side "
                "of the facet, or lives on the boundary alone. Use the tangential gradient, "
                "grad(u) - dot(grad(u), w.n) * w.n."
            )
        is_large &= ~node_is_off
    return is_large | ~(test_is_off | trial_is_off)

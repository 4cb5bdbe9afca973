"""Static condensation, found from the matrix alone.

The unknowns inside a cell of high degree share one pattern, shorter than that of any neighbour.
Eliminating them with dense algebra, for all cells at once, leaves a far smaller sparse system.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csc_array, csr_array

from dynbc.linalg.stage import Solve


def condensed(matrix: csr_array, factorise: Callable[[csc_array], Solve]) -> Solve:
    """A solver for the matrix that calls `factorise` on its Schur complement, or on all of it."""
    matrix.sort_indices()
    n, columns = matrix.shape[0], matrix.tocsc()
    is_candidate = matrix.nnz > 15 * n and np.array_equal(matrix.indices, columns.indices)
    batches = _interiors(matrix) if is_candidate else []
    if not n / 4 < sum(inner.size for inner in batches) < n:
        return factorise(columns)
    is_outer = np.ones(n, bool)
    for inner in batches:
        is_outer[inner] = False
    outer, place = np.flatnonzero(is_outer), np.cumsum(is_outer, dtype=np.int32) - 1
    cells = [_Cells(matrix, columns, inner, is_outer, place) for inner in batches]
    values, rows, others = map(
        np.concatenate, zip(*(each.correction() for each in cells), strict=True)
    )
    correction = coo_array((values, (rows, others)), (len(outer),) * 2).tocsc()
    solve_outer = factorise(csc_array(matrix[outer][:, outer] - correction))

    def solve(rhs: np.ndarray) -> np.ndarray:
        x, reduced = np.empty_like(rhs), rhs[outer]
        partial = [each.inverse @ rhs[each.inner, None] for each in cells]
        for each, y in zip(cells, partial, strict=True):
            np.subtract.at(reduced, each.rim.ravel(), (each.lower @ y).ravel())
        x[outer] = reduced = solve_outer(reduced)
        for each, y in zip(cells, partial, strict=True):
            x[each.inner] = (y - each.extension @ reduced[each.rim, None])[..., 0]
        return x

    return solve


class _Cells:
    """Cells with equally many `inner` unknowns, and equally many on their `rim`."""

    def __init__(
        self,
        matrix: csr_array,
        columns: csc_array,
        inner: np.ndarray,
        is_outer: np.ndarray,
        place: np.ndarray,
    ) -> None:
        k, starts = inner.shape[1], matrix.indptr[inner]
        span = np.arange(matrix.indptr[inner[0, 0] + 1] - starts[0, 0])
        pattern = matrix.indices[starts[:, :1] + span]
        order = np.argsort(is_outer[pattern], axis=1, kind="stable")
        entries = starts[..., None] + order[:, None]
        self.inner, self.rim = inner, place[np.take_along_axis(pattern, order[:, k:], axis=1)]
        self.inverse = np.linalg.inv(matrix.data[entries[..., :k]])
        self.extension = self.inverse @ matrix.data[entries[..., k:]]
        self.lower = columns.data[entries[..., k:]].swapaxes(1, 2)

    def correction(self) -> tuple[np.ndarray, ...]:
        """What the elimination takes from the outer unknowns' matrix, as triplets."""
        rim, m = self.rim, self.rim.shape[1]
        return (self.lower @ self.extension).ravel(), np.repeat(rim, m), np.tile(rim, m).ravel()


def _interiors(matrix: Any) -> list[np.ndarray]:
    """Arrays (cell, unknown) of rows that share a pattern shorter than their neighbours have."""
    lengths, starts = np.diff(matrix.indptr), matrix.indptr[:-1]
    marks = np.random.default_rng(0).integers(2**63, size=len(lengths), dtype=np.uint64)
    patterns = np.add.reduceat(marks[matrix.indices], starts)
    _, group, sizes = np.unique(patterns, return_inverse=True, return_counts=True)
    no_longer = np.add.reduceat(
        lengths[matrix.indices] <= np.repeat(lengths, lengths), starts, dtype=int
    )
    rows = np.argsort(group, kind="stable")
    rows = rows[(no_longer == sizes[group])[rows]]
    kinds = sizes[group[rows]] * (1 + lengths.max()) + lengths[rows]
    batches = (rows[kinds == kind] for kind in np.unique(kinds))
    return [alike.reshape(-1, sizes[group[alike[0]]]) for alike in batches]

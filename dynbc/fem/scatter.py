"""Adding the matrices of cells or facets into one sparse matrix."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from dynbc.errors import InputError
from dynbc.fem.bases import Basis, Facets
from dynbc.fem.unknowns import Unknown

_PENDING = 2**23  # entries that may wait to be summed


def scatter(
    blocks: Iterable[tuple[Basis, np.ndarray, bool]], trial: Unknown, test: Unknown, size: int
) -> csr_array:
    """The sum of blocks (cell, test function, trial function), each marked if symmetric."""
    plain, upper, diagonal = _Sum(size), _Sum(size), np.zeros(size)
    for basis, block, is_symmetric in blocks:
        rows, columns = (field.entry_of[basis.element_dofs].T for field in (test, trial))
        if isinstance(basis, Facets):
            cell, i, j = np.nonzero(_significant(basis, block, trial, test))
            plain.add(block[cell, i, j], rows[cell, i], columns[cell, j])
        elif is_symmetric:  # sorting takes most of the time, and this sorts a third as much
            i, j = np.triu_indices(basis.Nbfun, 1)
            upper.add(block[:, i, j], rows[:, i], rows[:, j])
            np.add.at(diagonal, rows.ravel(), block.diagonal(0, 1, 2).ravel())
        else:
            plain.add(block, np.repeat(rows, basis.Nbfun, axis=1), np.tile(columns, basis.Nbfun))
    half = upper.total()
    if not (half.nnz or diagonal.any()):
        return plain.total()
    return csr_array(half + (plain.total() + diags_array(diagonal, format="csr")) + half.T)


class _Sum:
    def __init__(self, size: int) -> None:
        self.matrix, self.pending = csr_array((size, size)), list[list[np.ndarray]]()

    def add(self, *triplets: np.ndarray) -> None:
        self.pending.append([array.ravel() for array in triplets])
        if sum(len(values) for values, _, _ in self.pending) > _PENDING:
            self.total()

    def total(self) -> csr_array:
        if self.pending:
            values, rows, columns = map(np.concatenate, zip(*self.pending, strict=True))
            self.pending = []
            new = coo_array((values, (rows, columns)), shape=self.matrix.shape).tocsr()
            new.eliminate_zeros()
            # A copy frees the duplicates' memory.
            self.matrix = self.matrix + new if self.matrix.nnz else new.copy()
        return self.matrix


def _significant(basis: Facets, block: np.ndarray, trial: Unknown, test: Unknown) -> np.ndarray:
    """The entries that are more than round-off.

    A function whose node is off the facet vanishes on it, so only its normal derivative can count.
    """
    off = (basis.space.element.indices[:, basis.sides] > 0).T
    large = ~(abs(block) <= 1e-10 * abs(block).max(axis=(1, 2), keepdims=True))
    for field, stray in (test, off[:, :, None]), (trial, off[:, None, :]):
        if field.home.on_boundary and (large & stray & np.isfinite(block)).any():
            raise InputError(
                f"form takes a normal derivative of {field.name!r}, which lives on the boundary "
                "alone. Use the tangential gradient, grad(u) - dot(grad(u), w.n) * w.n."
            )
        if field.home.on_boundary:
            large &= ~stray
    return large | ~(off[:, :, None] | off[:, None, :])

"""Adding the matrices of cells or facets into one sparse matrix."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import coo_array, csr_array

from dynbc.errors import InputError
from dynbc.forms.bases import Basis, Facets
from dynbc.forms.unknowns import Unknown

_PENDING = 2**23  # entries that may wait to be summed


def scatter(
    blocks: Iterable[tuple[Basis, np.ndarray]], trial: Unknown, test: Unknown, size: int
) -> csr_array:
    """The sum of blocks of shape (cell, test function, trial function)."""
    total = csr_array((size, size))
    pending: list[tuple[np.ndarray, ...]] = []
    for basis, block in blocks:
        nodes = basis.element_dofs.T
        rows = np.repeat(test.entry_of[nodes], basis.Nbfun)
        columns = np.tile(trial.entry_of[nodes], basis.Nbfun).ravel()
        triplets = block.ravel(), rows, columns
        if isinstance(basis, Facets):
            kept = _significant(basis, block, trial, test).ravel()
            triplets = block.ravel()[kept], rows[kept], columns[kept]
        pending.append(triplets)
        if sum(len(values) for values, _, _ in pending) > _PENDING:
            total, pending = _added(total, pending), []
    return _added(total, pending) if pending else total


def _added(total: csr_array, triplets: list[tuple[np.ndarray, ...]]) -> csr_array:
    values, rows, columns = map(np.concatenate, zip(*triplets, strict=True))
    matrix = coo_array((values, (rows, columns)), shape=total.shape).tocsr()
    matrix.eliminate_zeros()
    return total + matrix if total.nnz else matrix.copy()  # a copy frees the duplicates' memory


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

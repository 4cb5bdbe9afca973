"""Block Lanczos for the largest eigenvalues, by magnitude, of an operator that is symmetric in M.

ARPACK applies the operator to one vector at a time. A solve with a block of them reads the factors
once, and costs half as much for each. A block also finds as many copies of a multiple
eigenvalue as it has columns.
"""

from collections.abc import Callable
from itertools import takewhile
from typing import TypeAlias

import numpy as np
from scipy.linalg import qr
from scipy.sparse import csr_array

BLOCK_SIZE = 4
_SPARE_VECTORS = 60  # in the basis, beyond three for each wanted one; then it restarts
_MOST_RESTARTS = 8
_LEAST_NEW_SHARE = 0.01  # of a unit vector that outlasts a projection; with less, it is repeated
_ROUND_OFF = 1e-16

BlockMap: TypeAlias = Callable[[np.ndarray], np.ndarray]


def basis_size(n_wanted: int) -> int:
    """The most vectors that a search keeps. The space must have far more dimensions."""
    return 3 * n_wanted + _SPARE_VECTORS


def largest_eigenpairs(
    solve: BlockMap, M: csr_array, project: BlockMap, start: np.ndarray, n: int, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """The n largest eigenvalues of T z = solve(M z) and their vectors, or the first few of them.

    Args:
        solve: Applies a symmetric matrix to a block of columns.
        M: Positive definite, and well conditioned.
        project: Removes from a block what is to be left out of the search.
        start: A random block.
        n: How many are wanted.
        tolerance: For ‖Tz − θz‖ relative to |θ|.
    """
    capacity = basis_size(n)
    V = np.empty((len(start), capacity), order="F")  # orthonormal in M
    MV = np.empty_like(V)
    TV = np.empty_like(V)
    H = np.zeros((capacity, capacity))  # T V = V H, for all but the last block of V
    size = _append(V, MV, 0, start, M, project)
    n_restarts = 0
    while True:
        last = slice(size - BLOCK_SIZE, size)
        images = TV[:, last] = project(solve(MV[:, last]))
        done = size
        size = _append(V, MV, size, images, M, project)
        H[:size, last] = MV[:, :size].T @ images

        values, coordinates = np.linalg.eigh(H[:done, :done], "U")
        order = np.argsort(-abs(values))
        values = values[order]
        coordinates = coordinates[:, order]
        remainders = H[done:size, :done] @ coordinates
        is_converged = np.linalg.norm(remainders, axis=0) < tolerance * abs(values)
        n_converged = len(list(takewhile(bool, is_converged[:n])))

        is_full = size + BLOCK_SIZE > capacity
        if n_converged == n or (is_full and n_restarts == _MOST_RESTARTS):
            # T z/θ in place of z is free of round-off in the stiff directions.
            values = values[:n_converged]
            return values, TV[:, :done] @ (coordinates[:, :n_converged] / values)
        if is_full:  # go on from the better half of the Ritz vectors, and the last block
            n_restarts += 1
            n_kept = capacity // 2
            for basis in V, MV, TV:
                kept = basis[:, :done] @ coordinates[:, :n_kept]
                basis[:, : n_kept + BLOCK_SIZE] = np.hstack([kept, basis[:, done:size]])
            size = n_kept + BLOCK_SIZE
            H[:] = 0
            H[:n_kept, :n_kept] = np.diag(values[:n_kept])
            H[n_kept:size, :n_kept] = remainders[:, :n_kept]


def _append(
    V: np.ndarray, MV: np.ndarray, size: int, block: np.ndarray, M: csr_array, project: BlockMap
) -> int:
    """Make the block orthonormal to the first columns of V, and put it after them."""

    def outside(block: np.ndarray) -> np.ndarray:
        return block - V[:, :size] @ (MV[:, :size].T @ block)

    # What is left of the block may be tiny, so it is scaled up and then cleaned again.
    block = outside(block)
    while True:
        block, _ = qr(block, mode="economic", overwrite_a=True, check_finite=False)
        block = outside(project(block))
        if np.linalg.eigvalsh(block.T @ block)[0] > _LEAST_NEW_SHARE**2:
            break
        # Nothing was left of some direction, so any other will do.
        block += np.random.default_rng(size).standard_normal(block.shape) * _ROUND_OFF
    weighted = M @ block
    inverse_root = np.linalg.inv(np.linalg.cholesky(block.T @ weighted)).T
    V[:, size : size + BLOCK_SIZE] = block @ inverse_root
    MV[:, size : size + BLOCK_SIZE] = weighted @ inverse_root
    return size + BLOCK_SIZE

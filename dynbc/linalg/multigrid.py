"""A compiled, threaded V-cycle of smoothed aggregation."""

from typing import Any

import numpy as np
from pyamg.aggregation import fit_candidates, standard_aggregation
from pyamg.strength import symmetric_strength_of_connection
from scipy.sparse import csr_array, diags_array

from dynbc.linalg import kernels
from dynbc.linalg.stage import StageSystem, inverse_root, less_identity, scaled

_COARSEST = 200  # unknowns that are solved for exactly
# Two Jacobi sweeps with these weights, over the largest eigenvalue, are a Chebyshev smoother.
_WEIGHTS = 1 / (0.6 + 0.5 * np.cos(np.pi * np.array([0.25, 0.75])))


class VCycle:
    """Approximates the inverse of the stage's real companion, scaled on both sides."""

    def __init__(self, stage: StageSystem, scale: np.ndarray, number: Any) -> None:
        companion = stage.companion
        root = inverse_root(companion.diagonal())
        self.rescale = root / scale  # the levels have unit diagonals
        self.b, self.z = np.zeros(len(root), number), np.zeros(len(root), type(stage.shift))
        matrix, constant, self.levels = scaled(companion, root), 1 / root, list[_Level]()
        while matrix.shape[0] > _COARSEST:
            largest = _largest_eigenvalue(matrix)
            P, constant = _prolongation(matrix, constant, largest)
            coarse = csr_array(P.T @ (matrix @ P))
            root = inverse_root(coarse.diagonal())
            self.levels.append(_Level(matrix, csr_array(P @ diags_array(root)), largest, number))
            matrix, constant = scaled(coarse, root), constant / root
        # It is singular where nothing is strongly coupled, and the smoother does all the work.
        self.coarsest = np.linalg.pinv(matrix.toarray(), hermitian=True).astype(number)

    def __call__(self, r: np.ndarray) -> np.ndarray:
        kernels.scale(self.b, self.rescale, r)
        kernels.scale(self.z, self.rescale, self._cycle(0, self.b))
        return self.z

    def _cycle(self, depth: int, b: np.ndarray) -> np.ndarray:
        if depth == len(self.levels):
            return self.coarsest @ b
        level = self.levels[depth]
        N, x, y, (zero, one, first, second) = level.N, level.x, level.y, level.weights
        np.multiply(b, first, out=y)
        kernels.relax(x, N, y, b, one, second)
        kernels.relax(y, N, x, b, zero, one)
        kernels.product(level.coarse, level.R, y, level.zero, level.zero)
        kernels.product(y, level.P, self._cycle(depth + 1, level.coarse), x, x)
        kernels.relax(x, N, y, b, one, second)
        kernels.relax(y, N, x, b, one, first)
        return y


class _Level:
    """A matrix I + N, and the maps from and to the next coarser level."""

    def __init__(
        self, matrix: csr_array, prolongation: csr_array, largest: float, number: Any
    ) -> None:
        real = np.finfo(number).dtype
        self.N = kernels.sliced(less_identity(matrix), real)
        self.P = kernels.sliced(prolongation, real)
        self.R = kernels.sliced(prolongation.T.tocsr(), real)
        self.weights = np.r_[0, 1, _WEIGHTS / largest].astype(real)
        self.x, self.y = np.zeros((2, matrix.shape[0]), number)
        self.coarse, self.zero = np.zeros((2, prolongation.shape[1]), number)


def _prolongation(
    matrix: csr_array, constant: np.ndarray, largest: float
) -> tuple[csr_array, np.ndarray]:
    """pyamg's aggregates, smoothed by a Jacobi step; and the constant on the coarse level.

    pyamg's own driver would draw on NumPy's global random numbers for the eigenvalue.
    """
    strong = symmetric_strength_of_connection(matrix, theta=0.4 * matrix.shape[0] / matrix.nnz)
    tentative, coarse_constant = fit_candidates(standard_aggregation(strong)[0], constant[:, None])
    T = csr_array(tentative.tocsr())
    return csr_array(T - 4 / 3 / largest * (matrix @ T)), coarse_constant[:, 0]


def _largest_eigenvalue(matrix: csr_array) -> float:
    """A little less than it, from ten steps of Lanczos' method."""
    q = np.random.default_rng(0).standard_normal(matrix.shape[0])
    q, before, beta, T = q / np.linalg.norm(q), 0 * q, 0.0, np.zeros((11, 11))
    for k in range(10):
        w = matrix @ q - beta * before
        T[k, k] = w @ q
        w -= T[k, k] * q
        T[k + 1, k] = beta = float(np.linalg.norm(w))
        if beta < 1e-10:
            break
        q, before = w / beta, q
    return float(np.linalg.eigvalsh(T[:10, :10])[-1])

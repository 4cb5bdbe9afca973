"""A compiled, threaded V-cycle over pyamg's hierarchy."""

from typing import Any

import numpy as np
import pyamg
from scipy.sparse import csr_array

from dynbc.integrators import kernels
from dynbc.integrators.stage import StageSystem, inverse_root, less_identity, scaled

# Two Jacobi sweeps with these weights, over the largest eigenvalue, are a Chebyshev smoother.
_WEIGHTS = 1 / (0.6 + 0.5 * np.cos(np.pi * np.array([0.25, 0.75])))


class VCycle:
    """Approximates the inverse of the stage's real companion, scaled on both sides."""

    def __init__(self, stage: StageSystem, scale: np.ndarray) -> None:
        companion = stage.companion
        root = inverse_root(companion.diagonal())
        self.rescale = root / scale  # the levels have unit diagonals
        levels = pyamg.smoothed_aggregation_solver(
            scaled(companion, root),
            B=1 / root[:, None],
            strength=("symmetric", {"theta": 0.4 * companion.shape[0] / companion.nnz}),
            # The default weighting estimates an eigenvalue with NumPy's global random numbers.
            smooth=("jacobi", {"weighting": "local", "omega": 1.6}),
            improve_candidates=None,
            presmoother=None,
            postsmoother=None,
            max_coarse=200,
            max_levels=40,
        ).levels
        roots = [inverse_root(level.A.diagonal()) for level in levels]
        matrices = [scaled(csr_array(a.A.tocsr()), d) for a, d in zip(levels, roots, strict=True)]
        self.levels = [
            _Level(matrix, csr_array(level.P.tocsr()) * coarse / fine[:, None], type(stage.shift))
            for level, matrix, fine, coarse in zip(levels, matrices, roots, roots[1:], strict=False)
        ]
        # It is singular where nothing is strongly coupled, and the smoother does all the work.
        self.coarsest = np.linalg.pinv(matrices[-1].toarray(), hermitian=True).astype(
            type(stage.shift)
        )

    def __call__(self, r: np.ndarray) -> np.ndarray:
        return self.rescale * self._cycle(0, self.rescale * r)

    def _cycle(self, depth: int, b: np.ndarray) -> np.ndarray:
        if depth == len(self.levels):
            return self.coarsest @ b
        level = self.levels[depth]
        N, x, y, (first, second) = level.N, level.x, level.y, level.weights
        np.multiply(b, first, out=y)
        kernels.relax(x, N, y, b, 1.0, second)
        kernels.relax(y, N, x, b, 0.0, 1.0)
        kernels.product(level.coarse, level.R, y, level.zero, level.zero)
        kernels.product(y, level.P, self._cycle(depth + 1, level.coarse), x, x)
        kernels.relax(x, N, y, b, 1.0, second)
        kernels.relax(y, N, x, b, 1.0, first)
        return y


class _Level:
    """A matrix I + N, and the maps from and to the next coarser level, all in single precision."""

    def __init__(self, matrix: csr_array, prolongation: Any, kind: type) -> None:
        self.N = kernels.packed(less_identity(matrix), np.float32)
        self.P = kernels.packed(prolongation.tocsr(), np.float32)
        self.R = kernels.packed(prolongation.T.tocsr(), np.float32)
        self.weights = _WEIGHTS / _largest_eigenvalue(matrix)
        self.x, self.y = np.zeros((2, matrix.shape[0]), kind)
        self.coarse, self.zero = np.zeros((2, prolongation.shape[1]), kind)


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

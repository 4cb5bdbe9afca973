"""Sparse LU factorisation."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import splu

from dynbc.errors import SolverError
from dynbc.integrators.stage import Solve, StageSolver, StageSystem, inverse_root, scaled

# Diagonal pivots halve the fill, but are safe only for definite matrices.
_STRATEGIES: tuple[dict[str, Any], ...] = (
    {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}},
    {"permc_spec": "COLAMD"},
)
_BACKWARD_ERROR = 1e-13
_LARGEST_CONDITION = 1e15


class Direct(StageSolver):
    """Factorise once with SuperLU. Exact to round-off; best for small systems and long 2D steps."""

    def prepare(self, stage: StageSystem) -> Solve:
        if stage.system.team.is_distributed:
            from dynbc.integrators.ksp import KSP

            return KSP(stage, rtol=1e-10, limit=5, preconditioner="lu")
        matrix = stage.matrix
        scale = inverse_root(matrix.diagonal())
        factors = _factorise(scaled(matrix, scale).tocsc())
        return lambda rhs: scale * factors.solve(scale * rhs)


def _factorise(matrix: Any) -> Any:
    """The cheapest factors that pass a trial solve."""
    rhs = np.random.default_rng(0).standard_normal(matrix.shape[0]).astype(matrix.dtype)
    size = abs(matrix).sum(axis=1).max()
    for strategy in _STRATEGIES:
        try:
            factors = splu(matrix, **strategy)
        except RuntimeError:  # a zero pivot
            continue
        except MemoryError as error:
            raise SolverError(
                f"Direct: the factors of {matrix.shape[0]:,} unknowns do not fit in memory. "
                "Use solver=Jacobi() or solver=AMG()."
            ) from error
        x = factors.solve(rhs)
        reach = size * abs(x).max()
        stable = abs(matrix @ x - rhs).max() <= _BACKWARD_ERROR * reach
        if stable and reach < _LARGEST_CONDITION * abs(rhs).max():
            return factors
    raise SolverError(
        "Direct: the stage matrix M + zB + z²A is singular. Check the signs in m_h, a_h and b_h, "
        "or take a smaller dt."
    )

"""Sparse LU factorisation."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from dynbc.errors import SolverError
from dynbc.linalg.condensation import condensed
from dynbc.linalg.stage import Solve, StageSolver, StageSystem, inverse_root, scaled

_BACKWARD_ERROR = 1e-13
_LARGEST_CONDITION = 1e15


class Direct(StageSolver):
    """Factorise once with SuperLU. Exact to round-off.

    It is best for small systems, high degrees and long steps in 2D. In a distributed run it
    is MUMPS or SuperLU_DIST, with the residual checked as for the iterative solvers.
    """

    def prepare(self, stage: StageSystem) -> Solve:
        if stage.system.team.is_distributed:
            from dynbc.linalg.ksp import KSP

            return KSP(stage, rtol=1e-10, limit=5, preconditioner="lu")
        matrix = stage.matrix
        scale = inverse_root(matrix.diagonal())
        solve = _factorise(scaled(matrix, scale))
        return lambda rhs: scale * solve(scale * rhs)


def _factorise(matrix: csr_array) -> Solve:
    """The cheapest factors that pass a trial solve."""
    rhs = np.random.default_rng(0).standard_normal(matrix.shape[0]).astype(matrix.dtype)
    size = abs(matrix).sum(axis=1).max()
    for strategy in _without_pivoting, _with_pivoting:
        try:
            solve = strategy(matrix)
        except (RuntimeError, np.linalg.LinAlgError):  # a zero pivot
            continue
        except MemoryError as error:
            raise SolverError(
                f"Direct: the factors of {matrix.shape[0]:,} unknowns do not fit in memory. "
                "Use solver=Jacobi() or solver=AMG()."
            ) from error
        x = solve(rhs)
        reach = size * abs(x).max()
        stable = abs(matrix @ x - rhs).max() <= _BACKWARD_ERROR * reach
        if stable and reach < _LARGEST_CONDITION * abs(rhs).max():
            return solve
    raise SolverError(
        "Direct: the stage matrix M + zB + z²A is singular. Check the signs in m_h, a_h and b_h, "
        "or take a smaller dt."
    )


def _without_pivoting(matrix: csr_array) -> Solve:
    """Diagonal pivots halve the fill, but are safe only for definite matrices."""
    options = {"SymmetricMode": True}
    return condensed(matrix, lambda rest: splu(rest, "MMD_AT_PLUS_A", 0.0, options=options).solve)


def _with_pivoting(matrix: csr_array) -> Solve:
    return splu(matrix.tocsc(), "COLAMD").solve

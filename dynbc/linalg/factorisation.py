"""Sparse factorisation on one process. Every factorisation in the library is made here."""

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import SuperLU, splu

from dynbc.errors import SolverError
from dynbc.linalg.condensation import condensed
from dynbc.linalg.matrices import inverse_root, scaled
from dynbc.linalg.operator import Solve

# The residual relative to ‖S‖‖x‖. Diagonal pivots leave up to 4e-16 where they are safe, so ten
# times that shows that they lose digits. With pivoting there is nothing better to turn to.
_BACKWARD_ERROR_WITHOUT_PIVOTING = 4e-15
_BACKWARD_ERROR_WITH_PIVOTING = 1e-13
# From about 1/ε on, a solution has no correct digit.
_LARGEST_CONDITION = 1e15
# One trial solve underestimates the condition by a factor of about √n. So above this estimate, a
# second solve makes sure.
_SUSPICIOUS_CONDITION = 1e10


class SingularMatrixError(SolverError):
    """No factorisation solves with the matrix. The caller knows what that means to the user."""


def factorise(matrix: csr_array) -> Solve:
    """Solves with the cheapest factors of the matrix that pass a trial."""
    if matrix.shape[0] == 0:
        return np.copy
    scale = inverse_root(matrix.diagonal())
    matrix = scaled(matrix, scale)
    strategies = [
        (_without_pivoting, _BACKWARD_ERROR_WITHOUT_PIVOTING),
        (_with_pivoting, _BACKWARD_ERROR_WITH_PIVOTING),
    ]
    for strategy, largest_backward_error in strategies:
        try:
            solve = strategy(matrix)
        except (RuntimeError, np.linalg.LinAlgError):  # a zero pivot
            continue
        except MemoryError as error:
            raise SolverError(
                f"Direct: the factors of {matrix.shape[0]:,} unknowns do not fit in memory. "
                "Use solver=Jacobi() or solver=AMG()."
            ) from error
        if _passes_trial(matrix, solve, largest_backward_error):
            break
    else:
        raise SingularMatrixError(
            "Direct: the matrix is singular. Check the signs in m_h, a_h and b_h; in a run, a "
            "smaller dt may help."
        )
    return lambda rhs: scale * solve(scale * rhs)


def is_positive_definite(matrix: csr_array) -> bool:
    """For a real symmetric matrix. By Sylvester's law of inertia, the pivots of LDLᵀ tell."""
    if matrix.shape[0] == 0:
        return True
    try:
        factors = _factors_with_diagonal_pivots(matrix.tocsc())
    except RuntimeError:  # a zero pivot
        return False
    kept_to_diagonal = np.array_equal(factors.perm_r, factors.perm_c)
    return kept_to_diagonal and bool((factors.U.diagonal() > 0).all())


def _without_pivoting(matrix: csr_array) -> Solve:
    """Diagonal pivots halve the fill, but are safe only for definite matrices."""
    return condensed(matrix, lambda rest: _factors_with_diagonal_pivots(rest).solve)


def _with_pivoting(matrix: csr_array) -> Solve:
    return splu(matrix.tocsc(), permc_spec="COLAMD").solve


def _factors_with_diagonal_pivots(matrix: csc_array) -> SuperLU:
    return splu(
        matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
    )


def _passes_trial(matrix: csr_array, solve: Solve, largest_backward_error: float) -> bool:
    """Whether a solve with a random right-hand side is stable, and shows no singularity."""
    rhs = np.random.default_rng(0).standard_normal(matrix.shape[0]).astype(matrix.dtype)
    x = solve(rhs)
    matrix_norm = abs(matrix).sum(axis=1).max()
    residual = abs(matrix @ x - rhs).max()
    if not residual <= largest_backward_error * matrix_norm * abs(x).max():
        return False
    condition = matrix_norm * abs(x).max() / abs(rhs).max()
    if condition > _SUSPICIOUS_CONDITION:  # then x is close to the weakest eigenvector
        condition = matrix_norm * abs(solve(x)).max() / abs(x).max()
    return bool(condition < _LARGEST_CONDITION)

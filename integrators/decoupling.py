"""The change of variables that splits the stages of a Runge–Kutta method into N×N systems."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import schur

# The eigenvectors' condition multiplies round-off and the solver's tolerance.
_LARGEST_CONDITION = 1e4


class Decoupling(NamedTuple):
    """a = X T X⁻¹ with T lower triangular, less one of each conjugate pair of stages.

    The stages K become W = forward · K, and K = Re(backward · W).
    """

    T: np.ndarray
    forward: np.ndarray
    backward: np.ndarray


def decouple(a: np.ndarray) -> Decoupling:
    """Diagonalise the tableau's matrix if that is well conditioned, or else make it triangular."""
    if not np.triu(a, 1).any():  # explicit or diagonally implicit
        identity = np.eye(len(a))
        return Decoupling(a, identity, identity)

    eigenvalues, X = np.linalg.eig(a)
    if np.linalg.cond(X) < _LARGEST_CONDITION:
        # The stage of a conjugate eigenvalue is the conjugate stage, so one counts for both.
        is_kept = eigenvalues.imag >= 0
        copies = np.where(eigenvalues.imag > 0, 2, 1)
        return Decoupling(
            T=np.diag(eigenvalues[is_kept]),
            forward=np.linalg.inv(X)[is_kept],
            backward=(X * copies)[:, is_kept],
        )

    # Schur's form is upper triangular, and lower triangular with the stages in reverse order.
    upper, Q = schur(a, output="complex")
    return Decoupling(T=upper[::-1, ::-1], forward=Q.conj().T[::-1], backward=Q[:, ::-1])

"""The change of variables that splits the stages of a Runge–Kutta method into N×N systems."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import schur

# The eigenvectors' condition multiplies round-off and the solver's tolerance.
_LARGEST_CONDITION = 1e4


class Decoupling(NamedTuple):
    """a = X T X⁻¹ with T lower triangular, less one of each conjugate pair of stages.

    The new stages are W = forward · K, and K = Re(backward · W).
    """

    T: np.ndarray
    forward: np.ndarray
    backward: np.ndarray


def decouple(a: np.ndarray) -> Decoupling:
    """Diagonalise `a` if that is well conditioned; otherwise make it triangular."""
    if not np.triu(a, 1).any():
        return Decoupling(a, np.eye(len(a)), np.eye(len(a)))
    eigenvalues, X = np.linalg.eig(a)
    if np.linalg.cond(X) < _LARGEST_CONDITION:
        kept = eigenvalues.imag >= 0
        copies = np.where(eigenvalues.imag > 0, 2, 1)
        return Decoupling(np.diag(eigenvalues[kept]), np.linalg.inv(X)[kept], (X * copies)[:, kept])
    T, Q = schur(a, output="complex")
    return Decoupling(T[::-1, ::-1], Q.conj().T[::-1], Q[:, ::-1])

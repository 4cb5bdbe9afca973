"""The modes with λ = 0: the vectors on which A vanishes, as far as its round-off can tell."""

import numpy as np
from scipy.sparse import eye_array

from dynbc.linalg.matrices import scaled
from dynbc.linalg.operator import Pencil, operator_of
from dynbc.linalg.solvers import Direct

_FORM_ROUND_OFF = 1e-15  # in φᴴAφ, relative to |φ|ᵀ|A||φ|; the errors of the rows largely cancel
_SHIFT_OVER_NOISE = 100  # so that A + τN is regular
_N_ITERATIONS = 4  # each shrinks the other modes by τ over their own φᵀAφ/φᵀNφ


def stiffness_round_off(system: Pencil, vectors: np.ndarray) -> np.ndarray:
    """That in φᴴAφ, for each column φ."""
    magnitudes = abs(vectors)
    return _FORM_ROUND_OFF * np.einsum("ij,ij->j", magnitudes, abs(system.A) @ magnitudes)


def null_vectors(system: Pencil, most: int, floor: float) -> np.ndarray:
    """Up to so many columns φ whose |φᵀAφ| is below its round-off plus `floor` · φᵀφ.

    That sum is about φᵀNφ for a diagonal N, so inverse iteration with A + τN finds them.
    """
    A = system.A
    N = _FORM_ROUND_OFF * abs(A).sum(axis=1) + floor
    D = N**-0.5
    size = len(N)
    n_columns = min(most + 1, size)
    matrix = scaled(A, D) + _SHIFT_OVER_NOISE * eye_array(size, format="csr")
    solve = Direct().prepare(operator_of(matrix, _N_ITERATIONS * n_columns))

    images = np.random.default_rng(0).standard_normal((size, n_columns))
    for _ in range(_N_ITERATIONS):
        basis, _ = np.linalg.qr(images)
        images = solve(basis)

    inverse_values, coordinates = np.linalg.eigh(basis.T @ images)
    is_null = abs(1 / inverse_values - _SHIFT_OVER_NOISE) <= 1
    return (D[:, None] * (images @ coordinates[:, is_null]))[:, :most]

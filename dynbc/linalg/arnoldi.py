"""Invariant subspaces of (λ²M + λB + A) φ = 0 near a shift σ, by ARPACK.

For z = (φ, λφ/s), with a typical frequency s, that is a linear problem L z = λ z of twice the size.
Arnoldi's method finds the largest eigenvalues 1/(λ − σ) of (L − σ)⁻¹, which are those with λ near
σ. Applying that inverse takes one solve with σ²M + σB + A.
"""

import math

import numpy as np
from scipy.linalg import orth
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigs

from dynbc.errors import SolverError
from dynbc.linalg.operator import Operator, Pencil
from dynbc.linalg.solvers import Direct
from dynbc.magnitudes import norm

_DENSE_SIZE = 200  # up to which all eigenvalues are computed at once
_DENSE_SHARE = 3  # likewise, once one in so many is wanted
_SPARE_VECTORS = 20  # Arnoldi's
_MORE_SPARE_VECTORS = 70  # for a second try: the closer the eigenvalues, the more it needs
_TOLERANCE = 1e-12
_ROUGH_TOLERANCE = 1e-4  # which tells where the next eigenvalue is, even in a cluster
_MOST_RESTARTS = 30
_POWER_STEPS = 6
_RANK_TOLERANCE = 1e-14  # below which new vectors add no direction to the basis


class InvariantSubspace:
    """It starts empty, and grows by the eigenvectors nearest to the shift that it still lacks."""

    def __init__(self, system: Pencil, shift: complex, frequency: float) -> None:
        self._system = system
        self._shift = shift
        self._frequency = frequency
        self._solve = Direct().prepare(Operator(system, m=shift**2, b=shift, a=1))
        self._size = 2 * system.M.shape[0]
        self._basis = np.zeros((self._size, 0), complex)
        self._random = np.random.default_rng(0)

    @property
    def is_whole_space(self) -> bool:
        return self._basis.shape[1] == self._size

    def eigenpairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The λ within it, and their φ as columns."""
        images = np.column_stack([self._inverse(z) for z in self._basis.T])
        inverse_values, coordinates = np.linalg.eig(self._basis.conj().T @ images)
        is_finite = inverse_values != 0
        # The images are eigenvectors too, and are free of round-off in the stiff directions.
        vectors = images[: self._size // 2] @ coordinates[:, is_finite]
        return self._shift + 1 / inverse_values[is_finite], vectors

    def enlarge(self, n_more: int) -> float:
        """Add about so many. Returns the distance from σ of the nearest of them."""
        n_wanted = self._basis.shape[1] + n_more
        if self._size <= max(_DENSE_SIZE, _DENSE_SHARE * n_wanted):
            self._basis = np.eye(self._size, dtype=complex)
            return math.inf
        inverse_values, vectors = self._largest_outside(n_more, _TOLERANCE)
        new_directions = orth(self._outside(vectors), _RANK_TOLERANCE)
        self._basis = np.hstack([self._basis, new_directions])
        return 1 / abs(inverse_values).max()

    def distance_of_next(self) -> float:
        """A little less than the distance from σ of the nearest eigenvalue that it lacks."""
        inverse_values, _ = self._largest_outside(1, _ROUGH_TOLERANCE)
        return (1 - 10 * _ROUGH_TOLERANCE) / abs(inverse_values).max()

    def rough_distance_of_next(self) -> float:
        """Its order of magnitude, by the power method, which cannot fail."""
        z = np.array(self._random.standard_normal(self._size), complex)
        for _ in range(_POWER_STEPS):
            z = self._outside(self._inverse(self._outside(z / norm(z))))
        return 1 / norm(z)

    def _inverse(self, z: np.ndarray) -> np.ndarray:
        """(L − σ)⁻¹ z."""
        M = self._system.M
        B = self._system.B
        upper, lower = np.split(z.ravel(), 2)
        x = -self._solve(M @ (self._frequency * lower + self._shift * upper) + B @ upper)
        return np.concatenate([x, (upper + self._shift * x) / self._frequency])

    def _outside(self, z: np.ndarray) -> np.ndarray:
        """Twice, since z may lie mostly within the subspace."""
        for _ in range(2):
            z = z - self._basis @ (self._basis.T @ z.conj()).conj()
        return z

    def _largest_outside(self, n: int, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """Up to n eigenpairs of (L − σ)⁻¹, deflated by this subspace."""
        size = self._size
        # With the factor s its eigenvalues are near 1; ARPACK's test is absolute for tiny ones.
        s = self._frequency
        deflated = LinearOperator(
            (size, size), lambda z: s * self._outside(self._inverse(z)), dtype=complex
        )
        start = self._outside(np.array(self._random.standard_normal(size), complex))
        for n_wanted, n_spare in (n, _SPARE_VECTORS), (n, _MORE_SPARE_VECTORS), (1, _SPARE_VECTORS):
            n_vectors = min(size, 2 * n_wanted + n_spare)
            try:
                values, vectors = eigs(
                    deflated,
                    n_wanted,
                    v0=start,
                    ncv=n_vectors,
                    tol=tolerance,
                    maxiter=_MOST_RESTARTS,
                )
            except ArpackNoConvergence as error:
                values, vectors = error.eigenvalues, error.eigenvectors
            except ArpackError:
                continue
            if len(values):
                return values / s, vectors
        raise SolverError(
            "eigenmodes: the eigenvalues beyond the nearest are too clustered to be found, as "
            "under strong damping. Ask for a smaller k, or for another near."
        )

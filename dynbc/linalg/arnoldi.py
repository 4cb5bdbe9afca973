"""Invariant subspaces of (λ²M + λB + A) φ = 0 near a target, by shift and invert with ARPACK.

A subspace starts empty, and grows by the eigenvectors nearest to its shift that it still lacks.
Where B = 0, Lanczos' method does that in real numbers. Otherwise Arnoldi's does, at twice the size.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg import eigh, orth
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigs, eigsh

from dynbc.errors import SolverError
from dynbc.linalg.operator import Operator, Pencil
from dynbc.linalg.solvers import Direct
from dynbc.magnitudes import norm

_SHIFT_OFF_TARGET = 0.1  # of the scale, since the target may be an eigenvalue
_DENSE_SIZE = 200  # up to which all eigenvalues are computed at once
_DENSE_SHARE = 3  # likewise, once one in so many is wanted
_SPARE_VECTORS = 20  # ARPACK's
_MORE_SPARE_VECTORS = 70  # for a second try: the closer the eigenvalues, the more it needs
_ROUGH_TOLERANCE = 1e-4  # which tells where the next eigenvalue is, even in a cluster
_MOST_RESTARTS = 30
_POWER_STEPS = 6
_RANK_TOLERANCE = 1e-14  # below which new vectors add no direction to the basis
_SOLVES_PER_VALUE = 4  # about so many are needed


def empty_subspace(system: Pencil, k: int, target: complex, scale: float) -> "InvariantSubspace":
    """The kind that suits the system, for about k eigenvalues that lie some `scale` apart."""
    offset = _SHIFT_OFF_TARGET * scale
    n_solves = _SOLVES_PER_VALUE * k + _SPARE_VECTORS
    if system.B.nnz == 0:
        return _SymmetricSubspace(system, target.imag, offset, n_solves)
    return _QuadraticSubspace(system, target, offset, abs(target) + scale, 2 * n_solves)


class InvariantSubspace(ABC):
    """That of an operator T, whose eigenvalues are 1/d for those at the *gap* d from the shift."""

    least_gap: float
    """That of the target."""
    reach: float
    """Beyond so many times the least gap of an eigenvalue, ARPACK drowns in round-off."""
    values_per_pair: int
    """How many eigenvalues of T one mode stands for."""
    _tolerance: float

    def __init__(self, size: int, dtype: type) -> None:
        self._size = size
        self._dtype = dtype
        self._basis: np.ndarray = np.zeros((size, 0), dtype)
        self._random = np.random.default_rng(0)

    @property
    def is_whole_space(self) -> bool:
        return self._basis.shape[1] == self._size

    @abstractmethod
    def eigenpairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The λ within it, and their φ as columns."""

    @abstractmethod
    def gap(self, value: complex) -> float:
        """That of an eigenvalue λ."""

    @abstractmethod
    def gap_within(self, distance: float, is_on_axis: bool) -> float:
        """The largest of a λ that is so near to the target; of an imaginary one if `is_on_axis`."""

    def enlarge(self, n_more: int) -> float:
        """Add about so many eigenvectors. Returns the least of their gaps."""
        if self._size <= max(_DENSE_SIZE, _DENSE_SHARE * (self._basis.shape[1] + n_more)):
            self._basis = np.eye(self._size, dtype=self._dtype)
            return math.inf
        inverse_gaps, vectors = self._largest_outside(n_more, self._tolerance)
        self._basis = np.hstack([self._basis, self._new_directions(vectors)])
        return 1 / abs(inverse_gaps).max()

    def gap_of_next(self) -> float:
        """A little less than the least gap of the eigenvalues that it lacks."""
        inverse_gaps, _ = self._largest_outside(1, _ROUGH_TOLERANCE)
        return (1 - 10 * _ROUGH_TOLERANCE) / abs(inverse_gaps).max()

    def rough_gap_of_next(self) -> float:
        """Its order of magnitude, by the power method, which cannot fail."""
        z = self._random_vector()
        for _ in range(_POWER_STEPS):
            z = self._outside(self._apply(self._outside(z / norm(z))))
        return 1 / norm(z)

    @abstractmethod
    def _apply(self, z: np.ndarray) -> np.ndarray:
        """T z."""

    @abstractmethod
    def _outside(self, z: np.ndarray) -> np.ndarray:
        """The part of z that is orthogonal to the subspace."""

    @abstractmethod
    def _new_directions(self, vectors: np.ndarray) -> np.ndarray:
        """What the vectors add to the basis."""

    @abstractmethod
    def _arpack(self, n: int, **options: object) -> tuple[np.ndarray, np.ndarray]:
        """The n largest eigenpairs of `least_gap` · T, deflated by this subspace.

        That factor brings them near 1, since ARPACK's test is absolute for tiny ones.
        """

    def _random_vector(self) -> np.ndarray:
        return np.array(self._random.standard_normal(self._size), self._dtype)

    def _largest_outside(self, n: int, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """Up to n eigenpairs of T that it lacks."""
        options = {"v0": self._outside(self._random_vector()), "tol": tolerance}
        for n_wanted, n_spare in (n, _SPARE_VECTORS), (n, _MORE_SPARE_VECTORS), (1, _SPARE_VECTORS):
            n_vectors = min(self._size, 2 * n_wanted + n_spare)
            try:
                values, vectors = self._arpack(
                    n_wanted, ncv=n_vectors, maxiter=_MOST_RESTARTS, **options
                )
            except ArpackError:
                continue
            if len(values):
                return values / self.least_gap, vectors
        raise SolverError(
            "eigenmodes: the eigenvalues beyond the nearest are too clustered to be found, as "
            "under strong damping. Ask for a smaller k, or for another near."
        )


class _SymmetricSubspace(InvariantSubspace):
    """For A φ = μ M φ with μ = −λ², and T = (A − τM)⁻¹ M. The basis is orthonormal in M."""

    reach = 1e9
    values_per_pair = 1
    _tolerance = 1e-10

    def __init__(self, system: Pencil, frequency: float, offset: float, n_solves: int) -> None:
        super().__init__(system.M.shape[0], float)
        self._M = system.M
        self._frequency = frequency
        self.least_gap = offset * (offset + frequency)
        self._shift = frequency**2 - self.least_gap
        self._solve = Direct().prepare(Operator(system, m=-self._shift, a=1, n_solves=n_solves))
        self._weighted_basis = self._basis
        """M times the basis."""
        self._inverse_gaps = np.zeros(0)

    def eigenpairs(self) -> tuple[np.ndarray, np.ndarray]:
        inverse_gaps, vectors = self._inverse_gaps, self._basis
        if self.is_whole_space:
            M = self._M.toarray()
            images = np.column_stack([self._solve(column) for column in M])
            inverse_gaps, coordinates = eigh(M @ images, M)
            vectors = images @ coordinates  # free of round-off in the stiff directions
        is_finite = inverse_gaps != 0
        mu = self._shift + 1 / inverse_gaps[is_finite]
        vectors = vectors[:, is_finite]
        # A negative μ has the two real roots ±√−μ.
        values = np.concatenate([np.sqrt(-mu + 0j), -np.sqrt(-mu[mu < 0])])
        return values, np.hstack([vectors, vectors[:, mu < 0]])

    def gap(self, value: complex) -> float:
        return abs(value**2 + self._shift)

    def gap_within(self, distance: float, is_on_axis: bool) -> float:
        return (self._frequency + distance) ** 2 - self._shift

    def _apply(self, z: np.ndarray) -> np.ndarray:
        return self._solve(self._M @ z)

    def _outside(self, z: np.ndarray) -> np.ndarray:
        return z - self._basis @ (self._weighted_basis.T @ z)

    def _new_directions(self, vectors: np.ndarray) -> np.ndarray:
        self._weighted_basis = np.hstack([self._weighted_basis, self._M @ vectors])
        return vectors

    def enlarge(self, n_more: int) -> float:
        gap = super().enlarge(n_more)
        if not self.is_whole_space:
            self._inverse_gaps = np.concatenate([self._inverse_gaps, self._latest / self.least_gap])
        return gap

    def _arpack(self, n: int, **options: object) -> tuple[np.ndarray, np.ndarray]:
        def inverse(Mz: np.ndarray) -> np.ndarray:
            Mz = Mz - self._weighted_basis @ (self._basis.T @ Mz)
            return self.least_gap * self._outside(self._solve(Mz))

        # With the shift 0, ARPACK gives the reciprocals of the eigenvalues of OPinv · M.
        operator = LinearOperator(self._M.shape, inverse, dtype=float)
        try:
            values, vectors = eigsh(operator, n, self._M, sigma=0, OPinv=operator, **options)
        except ArpackNoConvergence as error:
            values, vectors = error.eigenvalues, error.eigenvectors
        self._latest = 1 / values
        return self._latest, vectors


class _QuadraticSubspace(InvariantSubspace):
    """For L z = λ z with z = (φ, λφ/s) and a typical frequency s, and T = (L − σ)⁻¹.

    Applying T takes one solve with σ²M + σB + A. For the target 0, all of that is real.
    """

    reach = 1e5
    values_per_pair = 2  # the conjugate counts too
    _tolerance = 1e-12

    def __init__(
        self, system: Pencil, target: complex, offset: float, frequency: float, n_solves: int
    ) -> None:
        super().__init__(2 * system.M.shape[0], complex if target else float)
        self._system = system
        self.least_gap = offset
        self._shift = shift = target + offset if target else offset
        self._frequency = frequency
        operator = Operator(system, m=shift**2, b=shift, a=1, n_solves=n_solves)
        self._solve = Direct().prepare(operator)

    def eigenpairs(self) -> tuple[np.ndarray, np.ndarray]:
        images = np.column_stack([self._apply(z) for z in self._basis.T])
        inverse_values, coordinates = np.linalg.eig(self._basis.conj().T @ images)
        is_finite = inverse_values != 0
        # The images are eigenvectors too, and are free of round-off in the stiff directions.
        vectors = images[: self._size // 2] @ coordinates[:, is_finite]
        return self._shift + 1 / inverse_values[is_finite].astype(complex), vectors

    def gap(self, value: complex) -> float:
        return abs(value - self._shift)

    def gap_within(self, distance: float, is_on_axis: bool) -> float:
        return math.hypot(distance, self.least_gap) if is_on_axis else distance + self.least_gap

    def _apply(self, z: np.ndarray) -> np.ndarray:
        M = self._system.M
        B = self._system.B
        upper, lower = np.split(z.ravel(), 2)
        x = -self._solve(M @ (self._frequency * lower + self._shift * upper) + B @ upper)
        return np.concatenate([x, (upper + self._shift * x) / self._frequency])

    def _outside(self, z: np.ndarray) -> np.ndarray:
        for _ in range(2):  # z may lie mostly within the subspace
            z = z - self._basis @ (self._basis.T @ z.conj()).conj()
        return z

    def _new_directions(self, vectors: np.ndarray) -> np.ndarray:
        if self._dtype is float:  # a conjugate pair spans what its real and imaginary parts do
            vectors = np.hstack([vectors.real, vectors.imag])
        return orth(self._outside(vectors), _RANK_TOLERANCE)

    def _arpack(self, n: int, **options: object) -> tuple[np.ndarray, np.ndarray]:
        def deflated(z: np.ndarray) -> np.ndarray:
            return self.least_gap * self._outside(self._apply(z))

        operator = LinearOperator((self._size, self._size), deflated, dtype=self._dtype)
        try:
            return eigs(operator, n, **options)
        except ArpackNoConvergence as error:
            return error.eigenvalues, error.eigenvectors

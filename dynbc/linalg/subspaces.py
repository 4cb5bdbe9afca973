"""Invariant subspaces of (λ²M + λB + A) φ = 0 near a target, by shift and invert.

A subspace starts empty, and grows by the eigenvectors nearest to its shift that it still lacks.
Where B = 0 and A is symmetric, Lanczos' method does that in real numbers. Otherwise ARPACK's
Arnoldi does, at up to twice the size.

The vectors of a subspace have only what a state is free to choose: φ of the unknowns with a time
derivative, and λφ of those with mass. So no eigenvalue is infinite. One more solve gives the rest.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg import eigh, orth
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigs

from dynbc.errors import SolverError
from dynbc.linalg import lanczos
from dynbc.linalg.matrices import is_symmetric, submatrix
from dynbc.linalg.operator import Operator, Pencil
from dynbc.linalg.orders import CONSTRAINT, SECOND_ORDER, orders_of
from dynbc.linalg.solvers import Direct
from dynbc.magnitudes import norm

_SHIFT_OFF_TARGET = 0.1  # of the scale, since the target may be an eigenvalue
_DENSE_SIZE = 200  # up to which all eigenvalues are computed at once
_DENSE_SHARE = 3  # likewise, once one in so many is wanted
_SPARE_VECTORS = 20  # ARPACK's
_MORE_SPARE_VECTORS = 70  # for a second try: the closer the eigenvalues, the more it needs
_ROUGH_TOLERANCE = 1e-4  # which tells where the next eigenvalue is, even in a cluster
_ROUGH_MARGIN = 10 * _ROUGH_TOLERANCE  # the share by which that place may be off
_MOST_RESTARTS = 30  # of ARPACK, in one try
_POWER_STEPS = 6  # enough for an order of magnitude
_SAME_VALUE = 1e-4  # eigenvalues that differ by this share may act as copies in a search
_GAP_ROUND_OFF = 1e-8  # gaps that differ by this share are the same
_RANK_TOLERANCE = 1e-14  # below which new vectors add no direction to the basis
_SOLVES_PER_VALUE = 4  # about so many are needed


def empty_subspace(system: Pencil, k: int, target: complex, scale: float) -> "InvariantSubspace":
    """The kind that suits the system, for about k eigenvalues that lie some `scale` apart."""
    offset = _SHIFT_OFF_TARGET * scale
    n_solves = _SOLVES_PER_VALUE * k + _SPARE_VECTORS
    if system.B.nnz == 0 and is_symmetric(system.A):
        return _SymmetricSubspace(system, target.imag, offset, n_solves)
    typical_frequency = abs(target) + scale
    n_solves *= _QuadraticSubspace.values_per_pair
    return _QuadraticSubspace(system, target, offset, typical_frequency, n_solves)


class InvariantSubspace(ABC):
    """That of an operator T, whose eigenvalues are 1/d for those at the *gap* d from the shift."""

    least_gap: float
    """That of the target."""
    values_per_pair: int
    """How many eigenvalues of T one mode stands for."""
    _tolerance: float
    """Of a search whose vectors are kept, relative to the eigenvalues of T."""
    _gap_range: float
    """Beyond so many times the least gap of an eigenvalue, a search drowns in round-off."""

    def __init__(self, size: int, dtype: type) -> None:
        self.reach = math.inf
        """The largest gap that it can still resolve."""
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
    def gap_within(self, distance: float, is_on_axis: bool) -> float:
        """The largest gap of a λ so near to the target; of an imaginary one if `is_on_axis`."""

    def enlarge(self, n_more: int) -> float:
        """Add about so many eigenvectors. Returns the least of their gaps."""
        n_vectors = 2 * self._basis.shape[1] + self._n_vectors_for(n_more)
        if self._size <= max(_DENSE_SIZE, n_vectors):  # a search would save nothing
            self._basis = np.eye(self._size, dtype=self._dtype)
            return math.inf
        inverse_gaps, vectors = self._some_outside(n_more, self._tolerance)
        least_gap = 1 / abs(inverse_gaps).max()
        self.reach = min(self.reach, self._gap_range * max(least_gap, self.least_gap))
        is_resolved = abs(inverse_gaps) * self.reach > 1
        if is_resolved.any():
            directions = self._new_directions(inverse_gaps[is_resolved], vectors[:, is_resolved])
            self._basis = np.hstack([self._basis, directions])
        return least_gap

    def lacks_none_within(self, gap: float) -> bool:
        """Whether a rough search outside the subspace shows that."""
        inverse_gaps, _ = self._some_outside(1, _ROUGH_TOLERANCE)
        return gap * abs(inverse_gaps).max() <= 1 - _ROUGH_MARGIN

    def rough_gap_of_next(self) -> float:
        """The order of magnitude of the least gap that it lacks, by the power method."""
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
    def _new_directions(self, values: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """What these eigenpairs of T add to the basis."""

    @abstractmethod
    def _largest_outside(self, n: int, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """Up to n of the largest eigenpairs of T that it lacks; none if they are too clustered."""

    @abstractmethod
    def _n_vectors_for(self, n: int) -> int:
        """The dimensions that the search for so many more needs."""

    def _random_vector(self) -> np.ndarray:
        return np.array(self._random.standard_normal(self._size), self._dtype)

    def _some_outside(self, n: int, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        values, vectors = self._largest_outside(n, tolerance)
        if len(values) == 0:
            raise SolverError(
                "eigenmodes: the eigenvalues beyond the nearest are too clustered to be found, as "
                "under strong damping. Ask for a smaller k, or for another near."
            )
        return values, vectors


class _SymmetricSubspace(InvariantSubspace):
    """For A φ = μ M φ with μ = −λ², and T = (A − τM)⁻¹ M with the shift τ.

    The basis is orthonormal in M.
    """

    _gap_range = 1e8
    values_per_pair = 1
    _tolerance = 3e-8  # the residual of the mode is about as large

    def __init__(self, system: Pencil, frequency: float, offset: float, n_solves: int) -> None:
        self._n_unknowns = system.M.shape[0]
        self._massive = massive = np.flatnonzero(system.M.diagonal())
        super().__init__(len(massive), float)
        self._has_constraints = len(massive) < self._n_unknowns
        self._M = submatrix(system.M, massive, massive) if self._has_constraints else system.M
        self._frequency = frequency
        self.least_gap = offset * (offset + frequency)  # the offset in λ, roughly, as one in μ
        self._shift = frequency**2 - self.least_gap
        operator = Operator(system, m=-self._shift, a=1, n_solves=n_solves)
        self._solve_whole = Direct().prepare(operator)
        self._weighted_basis = self._basis
        """M times the basis."""
        self._inverse_gaps = np.zeros(0)
        self._complete_gap = 0.0
        """Up to which the latest search has found all."""

    def eigenpairs(self) -> tuple[np.ndarray, np.ndarray]:
        inverse_gaps, vectors = self._inverse_gaps, self._basis
        if self.is_whole_space:
            M = self._M.toarray()
            images = self._solve(M)
            inverse_gaps, coordinates = eigh(M @ images, M)
            vectors = images @ coordinates  # free of round-off in the stiff directions
        is_finite = inverse_gaps != 0
        mu = self._shift + 1 / inverse_gaps[is_finite]
        vectors = vectors[:, is_finite]
        if self._has_constraints:
            vectors = self._response(self._M @ vectors)
        # A negative μ has the two real roots ±√−μ.
        values = np.concatenate([np.sqrt(-mu + 0j), -np.sqrt(-mu[mu < 0])])
        return values, np.hstack([vectors, vectors[:, mu < 0]])

    def gap_within(self, distance: float, is_on_axis: bool) -> float:
        return (self._frequency + distance) ** 2 - self._shift

    def _apply(self, z: np.ndarray) -> np.ndarray:
        return self._solve(self._M @ z)

    def _solve(self, loads: np.ndarray) -> np.ndarray:
        """(A − τM)⁻¹ among the unknowns with mass."""
        if self._has_constraints:
            return self._response(loads)[self._massive]
        return self._solve_whole(loads)

    def _response(self, loads: np.ndarray) -> np.ndarray:
        """That of all the unknowns, to loads on those with mass."""
        rhs = np.zeros((self._n_unknowns, *loads.shape[1:]))
        rhs[self._massive] = loads
        return self._solve_whole(rhs)

    def _outside(self, z: np.ndarray) -> np.ndarray:
        if self._basis.size == 0:
            return z
        return z - self._basis @ (self._weighted_basis.T @ z)

    def _new_directions(self, values: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        self._inverse_gaps = np.concatenate([self._inverse_gaps, values])
        self._weighted_basis = np.hstack([self._weighted_basis, self._M @ vectors])
        # The search has seen all copies of each, unless there are as many as a block has columns.
        n_copies = (abs(values[:, None] / values - 1) < _SAME_VALUE).sum(axis=0)
        self._complete_gap = 1 / abs(values).min() if n_copies.max() < lanczos.BLOCK_SIZE else 0
        return vectors

    def lacks_none_within(self, gap: float) -> bool:
        is_known_complete = gap <= (1 + _GAP_ROUND_OFF) * self._complete_gap
        return is_known_complete or super().lacks_none_within(gap)

    def _n_vectors_for(self, n: int) -> int:
        return 2 * lanczos.basis_size(n)

    def _largest_outside(self, n: int, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        start = self._random.standard_normal((self._size, lanczos.BLOCK_SIZE))
        return lanczos.largest_eigenpairs(self._solve, self._M, self._outside, start, n, tolerance)


class _QuadraticSubspace(InvariantSubspace):
    """For L z = λ z with z = (φ, λφ/s) and a typical frequency s, and T = (L − σ)⁻¹.

    L is the problem written in first order, and σ is the shift.

    Applying T takes one solve with σ²M + σB + A. For the target 0, all of that is real.
    """

    _gap_range = 1e5
    values_per_pair = 2  # the conjugate counts too
    _tolerance = 1e-12

    def __init__(
        self, system: Pencil, target: complex, offset: float, frequency: float, n_solves: int
    ) -> None:
        orders = orders_of(system.M, system.B)
        self._is_kept = np.concatenate([orders > CONSTRAINT, orders == SECOND_ORDER])
        """Which entries of z a vector of the subspace has. T does not depend on the others."""
        super().__init__(int(self._is_kept.sum()), complex if target else float)
        self._system = system
        self.least_gap = offset
        self._shift = shift = target + offset if target else offset
        self._frequency = frequency
        operator = Operator(system, m=shift**2, b=shift, a=1, n_solves=n_solves)
        self._solve = Direct().prepare(operator)

    def eigenpairs(self) -> tuple[np.ndarray, np.ndarray]:
        images = np.column_stack([self._whole_image(z) for z in self._basis.T])
        inverse_values, coordinates = np.linalg.eig(self._basis.conj().T @ images[self._is_kept])
        is_finite = inverse_values != 0
        # The images are eigenvectors too, and are free of round-off in the stiff directions.
        vectors = images[: len(images) // 2] @ coordinates[:, is_finite]
        return self._shift + 1 / inverse_values[is_finite].astype(complex), vectors

    def gap_within(self, distance: float, is_on_axis: bool) -> float:
        return math.hypot(distance, self.least_gap) if is_on_axis else distance + self.least_gap

    def _apply(self, z: np.ndarray) -> np.ndarray:
        return self._whole_image(z)[self._is_kept]

    def _whole_image(self, kept: np.ndarray) -> np.ndarray:
        M = self._system.M
        B = self._system.B
        z = np.zeros(len(self._is_kept), kept.dtype)
        z[self._is_kept] = kept.ravel()
        # With z = (z₁, z₂), T z = (x, (z₁ + σx)/s) where (σ²M + σB + A) x = −M(s z₂ + σ z₁) − B z₁.
        upper, lower = np.split(z, 2)
        x = -self._solve(M @ (self._frequency * lower + self._shift * upper) + B @ upper)
        return np.concatenate([x, (upper + self._shift * x) / self._frequency])

    def _outside(self, z: np.ndarray) -> np.ndarray:
        for _ in range(2):  # z may lie mostly within the subspace
            z = z - self._basis @ (self._basis.T @ z.conj()).conj()
        return z

    def _new_directions(self, values: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        if self._dtype is float:  # a conjugate pair spans what its real and imaginary parts do
            vectors = np.hstack([vectors.real, vectors.imag])
        return orth(self._outside(vectors), _RANK_TOLERANCE)

    def _n_vectors_for(self, n: int) -> int:
        return _DENSE_SHARE * n

    def _largest_outside(self, n: int, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        def deflated(z: np.ndarray) -> np.ndarray:
            """The factor brings the eigenvalues near 1; ARPACK's test is absolute for tiny ones."""
            return self.least_gap * self._outside(self._apply(z))

        operator = LinearOperator((self._size, self._size), deflated, dtype=self._dtype)
        start = self._outside(self._random_vector())
        options = {"v0": start, "tol": tolerance, "maxiter": _MOST_RESTARTS}
        # If nothing converges, try with more room, and at last for the nearest alone.
        attempts = [(n, _SPARE_VECTORS), (n, _MORE_SPARE_VECTORS), (1, _SPARE_VECTORS)]
        for n_wanted, n_spare in attempts:
            n_vectors = min(self._size, 2 * n_wanted + n_spare)
            try:
                values, vectors = eigs(operator, n_wanted, ncv=n_vectors, **options)
            except ArpackNoConvergence as error:
                values, vectors = error.eigenvalues, error.eigenvectors
            except ArpackError:
                continue
            if len(values):
                return values / self.least_gap, vectors
        return np.zeros(0), self._basis[:, :0]

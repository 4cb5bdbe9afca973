"""The quadratic eigenproblem (λ²M + λB + A) φ = 0, by shift and invert.

For z = (φ, λφ/s), with a typical frequency s, it is a linear problem L z = λ z of twice the size.
Arnoldi's method finds the largest eigenvalues 1/(λ − σ) of (L − σ)⁻¹, which are those with λ near
σ. Applying that inverse takes one solve with σ²M + σB + A.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth
from scipy.sparse import csr_array
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigs

from dynbc.errors import SolverError
from dynbc.linalg.operator import Operator, Pencil
from dynbc.linalg.solvers import Direct

_SHIFT_OFF_AXIS = 0.1  # of the lowest frequency: on the imaginary axis σ might be an eigenvalue
_N_FURTHER = 4  # eigenvalues that each search after the first asks for
_DENSE_SIZE = 200  # up to which all eigenvalues are computed at once
_DENSE_SHARE = 3  # likewise, once one in so many is wanted
_SPARE_ARNOLDI_VECTORS = 20
_ARNOLDI_TOLERANCE = 1e-12
_MOST_RESTARTS = 60
_RANK_TOLERANCE = 1e-14  # below which new vectors add no direction to the basis

# Round-off splits the double root λ = 0 of a drifting constant by its own square root. So a pair
# counts as that one if λ and φᴴAφ are this small, against the highest frequency and its square.
_ZERO_EIGENVALUE = 1e-6
_ZERO_STIFFNESS = 1e-14
_EIGENVALUE_ROUND_OFF = 1e-9  # relative to |λ|
_LEAST_NEW_SHARE = 1e-4  # of a vector that is outside the others of its eigenvalue


class Eigenpair(NamedTuple):
    value: complex
    vector: np.ndarray
    """Of norm 1 in M."""


def nearest_eigenpairs(
    system: Pencil, k: int, target: complex, lowest_frequency: float
) -> list[Eigenpair]:
    """The k pairs with Im λ ≥ 0 that are nearest to the target, nearest first.

    ARPACK can miss a copy of a multiple eigenvalue. So it is asked again, outside the invariant
    subspace found so far, until nothing nearer turns up. `lowest_frequency` is a rough guess.
    """
    n = system.M.shape[0]
    shift = target + _SHIFT_OFF_AXIS * lowest_frequency
    inverse = _ShiftedInverse(system, shift, frequency=abs(target) + lowest_frequency)
    random = np.random.default_rng(0)
    basis = np.zeros((2 * n, 0), complex)
    radius = math.inf  # of a disc about the shift that holds the k nearest
    while True:
        n_more = 2 * k + 2 if radius == math.inf else _N_FURTHER  # the conjugates count too
        basis, distance_of_new = _enlarged(basis, inverse, n_more, random)
        inverse_values, coordinates = np.linalg.eig(basis.conj().T @ (inverse @ basis))
        pairs = _distinct_pairs(system, shift + 1 / inverse_values, basis[:n] @ coordinates)
        pairs.sort(key=lambda pair: abs(pair.value - target))
        if distance_of_new > radius or basis.shape[1] == 2 * n:
            return pairs[:k]
        if len(pairs) >= k:
            radius = abs(pairs[k - 1].value - target) + abs(shift - target)


class _ShiftedInverse(LinearOperator):
    """(L − σ)⁻¹."""

    def __init__(self, system: Pencil, shift: complex, frequency: float) -> None:
        size = 2 * system.M.shape[0]
        super().__init__(complex, (size, size))
        self._system = system
        self._shift = shift
        self._frequency = frequency
        self._solve = Direct().prepare(Operator(system, m=shift**2, b=shift, a=1))

    def _matvec(self, z: np.ndarray) -> np.ndarray:
        M = self._system.M
        B = self._system.B
        upper, lower = np.split(z.ravel(), 2)
        x = -self._solve(M @ (self._frequency * lower + self._shift * upper) + B @ upper)
        return np.concatenate([x, (upper + self._shift * x) / self._frequency])


def _enlarged(
    basis: np.ndarray, inverse: LinearOperator, n_more: int, random: np.random.Generator
) -> tuple[np.ndarray, float]:
    """A larger invariant subspace, and the distance from σ of the nearest eigenvalue it adds."""
    size, n_found = basis.shape
    if size <= max(_DENSE_SIZE, _DENSE_SHARE * (n_found + n_more)):
        return np.eye(size, dtype=complex), math.inf
    adjoint = basis.conj().T

    def outside_basis(z: np.ndarray) -> np.ndarray:
        return z - basis @ (adjoint @ z)

    deflated = LinearOperator(inverse.shape, lambda z: outside_basis(inverse @ z), dtype=complex)
    try:
        inverse_values, vectors = eigs(
            deflated,
            n_more,
            v0=outside_basis(np.array(random.standard_normal(size), complex)),
            ncv=min(size, 2 * n_more + _SPARE_ARNOLDI_VECTORS),
            tol=_ARNOLDI_TOLERANCE,
            maxiter=_MOST_RESTARTS,
        )
    except ArpackError as error:
        if not isinstance(error, ArpackNoConvergence) or len(error.eigenvalues) == 0:
            raise SolverError(
                "eigenmodes: the eigenvalues beyond the nearest are too clustered to be found, as "
                "under strong damping. Ask for a smaller k, or for another near."
            ) from error
        inverse_values = error.eigenvalues
        vectors = error.eigenvectors
    new_directions = orth(outside_basis(vectors), _RANK_TOLERANCE)
    return np.hstack([basis, new_directions]), 1 / abs(inverse_values).max()


def _distinct_pairs(system: Pencil, values: np.ndarray, vectors: np.ndarray) -> list[Eigenpair]:
    """The pairs with Im λ ≥ 0. Those that share an eigenvalue are made orthogonal in M."""
    M = system.M
    A = system.A
    highest_frequency = np.sqrt((abs(A.diagonal()) / M.diagonal()).max())
    pairs: list[Eigenpair] = []
    for value, vector in zip(values.tolist(), vectors.T, strict=True):
        vector = vector / _norm(vector, M)
        is_small = abs(value) < _ZERO_EIGENVALUE * highest_frequency
        is_slack = abs(np.vdot(vector, A @ vector)) < _ZERO_STIFFNESS * highest_frequency**2
        value = 0j if is_small and is_slack else _without_round_off(value)
        if value.imag < 0:
            continue
        if system.B.nnz == 0 or value.imag == 0:  # then the matrix λ²M + λB + A is real
            vector = (vector * np.exp(-0.5j * np.angle(vector @ (M @ vector)))).real
        for other in pairs:
            if abs(other.value - value) <= _EIGENVALUE_ROUND_OFF * abs(value):
                vector = vector - np.vdot(other.vector, M @ vector) * other.vector
        new_share = _norm(vector, M)
        if new_share > _LEAST_NEW_SHARE:
            pairs.append(Eigenpair(value, vector / new_share))
    return pairs


def _without_round_off(value: complex) -> complex:
    round_off = _EIGENVALUE_ROUND_OFF * abs(value)
    real = value.real if abs(value.real) > round_off else 0
    imaginary = value.imag if abs(value.imag) > round_off else 0
    return complex(real, imaginary)


def _norm(vector: np.ndarray, M: csr_array) -> float:
    return math.sqrt(np.vdot(vector, M @ vector).real)

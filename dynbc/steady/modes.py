"""The free oscillations of a problem."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import orth
from scipy.sparse import csr_array
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigs

from dynbc.checks import count, finite
from dynbc.errors import InputError, SolverError
from dynbc.forms import Problem
from dynbc.forms.problem import check_problem
from dynbc.integrators import Direct, StageSystem, System
from dynbc.stepping import State
from dynbc.stepping.state import Mark


class Mode(State):
    """The motion Re e^(λt) φ, as its state at t = 0: pass it to `solve` as `start`.

    Its phase makes the real part of φ as large as can be, and the largest real value is 1.
    """

    eigenvalue: complex
    """λ. The real part is the rate of growth."""
    shape: np.ndarray
    """φ, as a complex vector of the whole system."""

    def __init__(self, problem: Problem, eigenvalue: complex, shape: np.ndarray) -> None:
        shape.flags.writeable = False
        vars(self).update(eigenvalue=eigenvalue, shape=shape)
        super().__init__(problem, 0.0, lambda: self._vectors_at(0), Mark("", 0.0, None))

    @property
    def frequency(self) -> float:
        """The angular frequency Im λ."""
        return self.eigenvalue.imag

    def at(self, t: float) -> State:
        """The state of this motion at time t."""
        return State(self.problem, finite("t", t), lambda: self._vectors_at(t), Mark("", t, None))

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw u, as `Field.plot` does."""
        return self.u.plot(ax, **options)

    def __repr__(self) -> str:
        return f"<Mode: eigenvalue {self.eigenvalue:.9g}>"

    def _vectors_at(self, t: float) -> tuple[np.ndarray, np.ndarray]:
        u = np.exp(self.eigenvalue * t) * self.shape
        return u.real.copy(), (self.eigenvalue * u).real.copy()


def eigenmodes(problem: Problem, k: int = 6, near: float = 0.0) -> list[Mode]:
    """The k modes of (λ²M + λB + A) φ = 0 with Im λ ≥ 0 nearest to λ = i·near, nearest first.

    Dirichlet parts are held at zero; sources and nonlinear terms play no part. A multiple
    eigenvalue comes once for each of its shapes, and so does λ = 0.
    """
    check_problem(problem)
    problem.domain.grid.team.serial_only("eigenmodes")
    k, target, free = count("k", k), 1j * finite("near", near), problem.discretisation.free
    if k > len(free) or target.imag < 0:
        raise InputError(f"k must be at most the {len(free)} free unknowns, and near not negative.")
    M, B, A = (matrix[free][:, free] for matrix in (problem.M, problem.B, problem.A))
    squares = abs(A.diagonal()) / M.diagonal()
    lowest = np.sqrt(np.median(squares)) / len(free) ** (1 / problem.domain.dim) or 1.0
    shift = target + 0.1 * lowest  # off the axis, on which the stage matrix may be singular
    operator = _inverse(System(M, B, A), shift, abs(target) + lowest)

    # ARPACK can miss a copy of a multiple eigenvalue, so ask again until nothing nearer turns up.
    basis, random, radius = np.zeros((2 * len(free), 0), complex), np.random.default_rng(0), np.inf
    while True:
        reach, basis = _extended(basis, operator, 2 * k + 2 if radius == np.inf else 4, random)
        inverses, vectors = np.linalg.eig(basis.conj().T @ operator(basis))
        pairs = _distinct(shift + 1 / inverses, basis[: len(free)] @ vectors, M, B, A)
        pairs.sort(key=lambda pair: abs(pair[0] - target))
        if reach > radius or basis.shape[1] == len(basis):
            return [_mode(problem, *pair) for pair in pairs[:k]]
        if len(pairs) >= k:
            radius = abs(pairs[k - 1][0] - target) + abs(shift - target)


def _inverse(system: System, shift: complex, unit: float) -> Callable[[np.ndarray], np.ndarray]:
    """(L − σ)⁻¹ for the first-order system (u, v/unit), by the stage matrix with z = 1/σ."""
    M, B = system.M, system.B
    solve = Direct().prepare(StageSystem(system, 1 / shift, 1))

    def apply(z: np.ndarray) -> np.ndarray:
        if z.ndim == 2:
            return np.transpose([apply(column) for column in z.T])
        a, b = np.split(z, 2)
        x = -solve(M @ (unit * b + shift * a) + B @ a) / shift**2
        return np.r_[x, (a + shift * x) / unit]

    return apply


def _extended(basis: np.ndarray, operator: Any, more: int, random: Any) -> tuple[float, np.ndarray]:
    """The distance to the nearest eigenvalue outside an invariant subspace, and a larger one."""
    size = len(basis)
    if size <= max(200, 3 * (basis.shape[1] + more)):
        return np.inf, np.eye(size, dtype=complex)
    adjoint = basis.conj().T

    def outside(z: np.ndarray) -> np.ndarray:
        return z - basis @ (adjoint @ z)

    deflated = LinearOperator((size, size), lambda z: outside(operator(z)), dtype=complex)
    start = outside(random.standard_normal(size) + 0j)
    try:
        inverses, vectors = eigs(
            deflated, more, v0=start, ncv=min(size, 2 * more + 20), tol=1e-12, maxiter=60
        )
    except ArpackError as error:
        if not isinstance(error, ArpackNoConvergence) or not len(error.eigenvalues):
            raise SolverError(
                "eigenmodes: the eigenvalues beyond the nearest are too clustered to be found, as "
                "under strong damping. Ask for a smaller k, or for another near."
            ) from error
        inverses, vectors = error.eigenvalues, error.eigenvectors
    return 1 / abs(inverses).max(), np.hstack([basis, orth(outside(vectors), 1e-14)])


def _distinct(
    values: np.ndarray, shapes: np.ndarray, M: csr_array, B: csr_array, A: csr_array
) -> list[tuple[complex, np.ndarray]]:
    """The pairs with Im λ ≥ 0. Those that share an eigenvalue are made orthogonal in M."""
    pairs: list[tuple[complex, np.ndarray]] = []
    highest = np.sqrt((abs(A.diagonal()) / M.diagonal()).max())
    for value, shape in zip(values.tolist(), shapes.T, strict=True):
        shape = shape / np.sqrt(np.vdot(shape, M @ shape).real)
        # Round-off splits the double root of a drifting constant by its own square root.
        if abs(value) < 1e-6 * highest and abs(np.vdot(shape, A @ shape)) < 1e-14 * highest**2:
            value = 0j
        noise = 1e-9 * abs(value)
        value = complex(*(part if abs(part) > noise else 0 for part in (value.real, value.imag)))
        if value.imag < 0:
            continue
        if B.nnz == 0 or value.imag == 0:
            shape = (shape / np.sqrt(shape @ (M @ shape) / abs(shape @ (M @ shape)))).real
        for other, twin in pairs:
            if abs(other - value) <= noise:
                shape = shape - np.vdot(twin, M @ shape) * twin
        if (size := np.sqrt(np.vdot(shape, M @ shape).real)) > 1e-4:
            pairs.append((value, shape / size))
    return pairs


def _mode(problem: Problem, value: complex, shape: np.ndarray) -> Mode:
    whole = np.zeros(problem.n_dofs, complex)
    whole[problem.discretisation.free] = shape
    u = whole[problem.discretisation.unknowns["u"].entries]
    whole *= np.exp(-0.5j * np.angle(u @ u))
    return Mode(problem, value, whole / whole.real[abs(whole.real).argmax()])

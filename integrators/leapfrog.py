"""An explicit scheme: central differences with a lumped mass matrix D.

With R(t, u, v) = F(t) + G(t, u, v) − A u, the step from (u, v) at t to (u⁺, v⁺) at t + τ is

    w = v + (τ/2) D⁻¹ (R(t, u, v) − B v)        u⁺ = u + τ w
    (D + (τ/2) B) v⁺ = D w + (τ/2) R(t + τ, u⁺, 2w − v)

Here 2w − v stands in for v⁺, so that a nonlinear G needs no iteration.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import eigsh

from dynbc.errors import InputError
from dynbc.integrators.base import Integrator, Step
from dynbc.linalg.matrices import submatrix
from dynbc.linalg.operator import Operator, Solve
from dynbc.linalg.orders import SECOND_ORDER
from dynbc.linalg.solvers import Auto
from dynbc.system import System

_MASS_ROUND_OFF = 1e-12  # a negative entry of M beyond it shows a degree above 1
_FEW_UNKNOWNS = 50  # below which a dense eigensolver is the safer one
_EIGENVALUE_TOLERANCE = 1e-3
_STABILITY_MARGIN = 0.995  # covers that tolerance, and rounding to four digits


class Leapfrog(Integrator):
    """Central differences with the lumped mass D, for elements of degree 1. Order 2.

    It is stable for dt < 2/ω, where ω² is the largest eigenvalue of A relative to D, and refuses a
    longer step. B is taken at the mean rate, which keeps that limit; this costs a solve on the
    unknowns that B touches, and none if B is zero.

    Example:
        >>> import dynbc
        >>> problem = dynbc.problems.Kinetic(dynbc.Domain.interval(0.1), mu=0, f_bulk=2)
        >>> method = dynbc.integrators.Leapfrog()
        >>> final = dynbc.solve(problem, t_end=3, dt=0.05, integrator=method).final
        >>> round(final.u(0.5), 9)  # u = t²
        9.0
    """

    def prepare(self, system: System, dt: float, n_steps: int) -> Step:
        system.layout.require_whole("Leapfrog", "Use Gauss(1).")
        if (system.orders < SECOND_ORDER).any():
            raise InputError(
                "Leapfrog needs mass at every unknown. For unknowns of first order and for "
                "constraints, use RadauIIA or Gauss."
            )
        masses = system.M.data
        if masses.min() < -_MASS_ROUND_OFF * masses.max():
            raise InputError(
                "Leapfrog lumps the mass matrix, which is accurate for degree 1 only. Use "
                "degree=1, or Gauss for higher degrees."
            )
        D = system.M.sum(axis=1)
        limit = _stability_limit(system.A, D)
        if dt > limit:
            raise InputError(
                f"dt={dt:.4g} is above Leapfrog's stability limit of {limit:.4g} on this mesh. "
                "Take a smaller dt, or an implicit method such as Gauss(2)."
            )
        return _LeapfrogStepper(system, D, dt, n_steps)


class _LeapfrogStepper:
    def __init__(self, system: System, D: np.ndarray, dt: float, n_steps: int) -> None:
        self._system = system
        self._D = D
        self._dt = dt
        self._half_step_over_D = dt / 2 / D
        self._damped = np.union1d(*system.B.nonzero())
        """The unknowns that B touches."""
        self._solve_damped = self._prepare_damping(n_steps) if len(self._damped) else None
        self._Au: np.ndarray | None = None
        """A u at the end of the latest step, with which the next one starts."""

    def __call__(self, t: float, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        system = self._system
        if self._Au is None:
            self._Au = system.A @ u
        forces = self._R(t, u, v, self._Au)
        if self._solve_damped:
            forces = forces - system.B @ v
        w = v + self._half_step_over_D * forces

        new_u = u + self._dt * w
        self._Au = system.A @ new_u
        predicted_v = 2 * w - v if system.force else v
        new_v = w + self._half_step_over_D * self._R(t + self._dt, new_u, predicted_v, self._Au)
        if self._solve_damped:
            damped = self._damped
            new_v[damped] = self._solve_damped(self._D[damped] * new_v[damped])
        return new_u, new_v

    def _R(self, t: float, u: np.ndarray, v: np.ndarray, Au: np.ndarray) -> np.ndarray:
        system = self._system
        total = system.load(t) - Au if system.load else -Au
        return total + system.force(t, u, v) if system.force else total

    def _prepare_damping(self, n_steps: int) -> Solve:
        """Solves with D + (τ/2) B on the damped unknowns."""
        damped = self._damped
        stats = self._system.stats
        damped_system = System(
            M=csr_array(diags_array(self._D[damped])),
            B=submatrix(self._system.B, damped, damped),
            A=csr_array((len(damped), len(damped))),
            stats=stats,
        )
        operator = Operator(damped_system, m=1, b=self._dt / 2, n_solves=n_steps)
        solve = Auto().prepare(operator)
        stats.solver = operator.solver
        return solve


def _stability_limit(A: csr_array, D: np.ndarray) -> float:
    """A little less than 2/ω, in the four digits that the message shows, so that they pass."""
    largest = _largest_eigenvalue(A, D)
    if largest <= 0:
        return math.inf
    limit = _STABILITY_MARGIN * 2 / math.sqrt(largest)
    return float(f"{limit:.4g}")


def _largest_eigenvalue(A: csr_array, D: np.ndarray) -> float:
    """ω², the largest eigenvalue of D^(−1/2) A D^(−1/2)."""
    if A.nnz == 0:
        return 0.0
    inverse_root = diags_array(D**-0.5)
    matrix = inverse_root @ A @ inverse_root
    if len(D) < _FEW_UNKNOWNS:
        return np.linalg.eigvalsh(matrix.toarray())[-1]
    start = np.random.default_rng(0).standard_normal(len(D))
    (largest,) = eigsh(
        matrix, 1, which="LA", v0=start, tol=_EIGENVALUE_TOLERANCE, return_eigenvectors=False
    )
    return largest

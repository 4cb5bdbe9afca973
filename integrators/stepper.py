"""One Runge–Kutta step for M ü + B u̇ + A u = F.

With v = u̇, step τ and stage accelerations K_i:

    V_i = v + τ Σ_j a_ij K_j      U_i = u + τ Σ_j a_ij V_j      M K_i + B V_i + A U_i = F(t + c_i τ)
    v ← v + τ Σ_i b_i K_i         u ← u + τ Σ_i b_i V_i
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from dynbc.errors import InputError, SolverError
from dynbc.integrators.base import Stages, System
from dynbc.integrators.collocation import lagrange_integrals
from dynbc.integrators.decoupling import decouple
from dynbc.linalg.algebra import Product, combine
from dynbc.linalg.stage import Solve, StageSystem
from dynbc.linalg.threads import kernel_threads

if TYPE_CHECKING:
    from dynbc.integrators.runge_kutta import RungeKutta

_FORCE_TOLERANCE, _MOST_ITERATIONS = 1e-11, 200


class Stepper:
    """The steps of one run, in the decoupled stages W = X⁻¹K, where a = X T X⁻¹."""

    def __init__(self, method: "RungeKutta", system: System, dt: float, n_steps: int) -> None:
        self.method, self.system, self.dt, self.offsets = method, system, dt, dt * method.c
        T, self.forward, backward = decouple(method.a)
        self.backward, self.dense = backward, _dense_weights(method)
        self.T, self.T2 = dt * T, dt**2 * T @ T
        self.ones = self.forward.sum(axis=1)  # X⁻¹(1, …, 1)
        self.drift = dt * method.b.sum()
        self.v_weights = dt * method.b @ backward
        self.u_weights = dt**2 * method.b @ method.a @ backward
        # In a triangular T, complex stages feed those after them.
        self.coupled = np.tril(T, -1).any()
        all_complex = self.coupled and np.iscomplexobj(T)
        self.shifts = [
            complex(z) if z.imag or all_complex else float(z.real) for z in self.T.diagonal()
        ]
        self.systems = {
            z: StageSystem(system, z, n_steps * self.shifts.count(z), type(method.solver).__name__)
            for z in self.shifts
        }
        self.solves: dict[complex, Solve] = {
            z: method.solver.prepare(stage) for z, stage in self.systems.items()
        }
        self.A, self.B = Product(system.A), Product(system.B) if system.B.nnz else None
        self.zeros = {kind: np.zeros(system.M.shape[0], kind) for kind in (float, complex)}
        if system.force:
            self.last_stages, self.masses = (
                [self.zeros[type(z)] for z in self.shifts],
                system.M.diagonal(),
            )
        self._name_solvers()

    def __call__(self, t: float, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        load = self.system.load
        loads = [load(t + offset) for offset in self.offsets] if load else []
        with kernel_threads(self.system.team.is_distributed), np.errstate(all="ignore"):
            W = (
                self._iterate(t, u, v, loads)
                if self.system.force
                else self._solve_stages(u, v, loads)
            )
            self.stages = self._stages(u, v, W)
            u = combine([1, self.drift, *self.u_weights], [u, v, *W], float)
            v = combine([1, *self.v_weights], [v, *W], float)
        self._name_solvers()
        return u, v

    def _iterate(
        self, t: float, u: np.ndarray, v: np.ndarray, loads: list[np.ndarray]
    ) -> list[np.ndarray]:
        """The fixed point of the linear stage solve, with the last iterate's force as a load."""
        force, total, W = self.system.force, self.system.team.total, self.last_stages
        assert force is not None
        forces, least = np.zeros((len(self.offsets), len(u))), math.inf
        for iteration in range(_MOST_ITERATIONS):
            stages = zip(t + self.offsets, *self._stages(u, v, W).values(), strict=True)
            try:
                old_forces, forces = forces, np.array([force(*stage) for stage in stages])
            except InputError:
                if iteration == 0:
                    raise
                break  # the iterates have left the range in which the force is finite
            squares = total(np.array([((forces - old_forces) ** 2).sum(), (forces**2).sum()]))
            change, size = np.sqrt(squares)
            if iteration and change <= _FORCE_TOLERANCE * (size + self._size(W)) < math.inf:
                self.last_stages = W
                return W
            if not change < 1e3 * least:
                break
            least = min(least, change) if iteration else least
            W = self._solve_stages(u, v, list(forces + loads if loads else forces))
        raise SolverError(
            "The iteration for the nonlinear terms diverged. Take a smaller dt; if that does not "
            "help, the solution may blow up here."
        )

    def _size(self, W: list[np.ndarray]) -> float:
        """About ‖M K‖, the size of the other terms in the stage equations."""
        return math.sqrt(
            self.system.team.total(sum(np.linalg.norm(self.masses * w) ** 2 for w in W))
        )

    def _solve_stages(
        self, u: np.ndarray, v: np.ndarray, loads: list[np.ndarray]
    ) -> list[np.ndarray]:
        """Each right-hand side takes the parts of U_i and V_i that do not depend on W_i."""
        if len(self.shifts) == 1:  # one product with A is enough
            z, one, kind = self.shifts[0], self.ones[0], type(self.shifts[0])
            rhs = loads[0] if loads else self.zeros[kind]  # one stage is its own decoupling
            if len(loads) > 1:
                rhs = combine(self.forward[0], loads, kind)
            rhs = self.A(combine([-one, -one * z], [u, v], kind), rhs)
            return [self.solves[z](self.B(combine([-one], [v], kind), rhs) if self.B else rhs)]
        zero, W = self.zeros[float], list[np.ndarray]()
        terms = [*loads, self.B(v, self.A(u, zero)) if self.B else self.A(u, zero), self.A(v, zero)]
        for i, z in enumerate(self.shifts):
            weights = [*self.forward[i, : len(loads)], -self.ones[i], -self.T[i] @ self.ones]
            rhs = combine(weights, terms, type(z))
            if self.coupled and W:
                rhs = self.A(combine(-self.T2[i, :i], W, type(z)), rhs)
                rhs = self.B(combine(-self.T[i, :i], W, type(z)), rhs) if self.B else rhs
            W.append(self.solves[z](rhs))
        return W

    def _stages(self, u: np.ndarray, v: np.ndarray, W: list[np.ndarray]) -> Stages:
        a, dt, backward, dense = self.method.a, self.dt, self.backward, self.dense

        def after(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """u + τ Σ weights_j V_j and v + τ Σ weights_j K_j."""
            K = (backward @ np.array(W)).real
            return u + dt * weights @ (v + dt * a @ K), v + dt * weights @ K

        between = None if dense is None else lambda s: after(dense(s))
        return Stages(self.method.b, self.method.c, lambda: after(a), between)

    def _name_solvers(self) -> None:
        self.system.stats.solver = "+".join(sorted({s.solver for s in self.systems.values()}))


def _dense_weights(method: "RungeKutta") -> Callable[[float], np.ndarray] | None:
    """s ↦ ∫₀ˢ ℓ_j, if the method is one of collocation."""
    c = method.c
    if len(np.unique(c)) < len(c):
        return None
    dense = lagrange_integrals(c)
    return dense if np.allclose(dense(np.r_[c, 1]), [*method.a, method.b], 0, 1e-10) else None

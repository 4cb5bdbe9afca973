"""One Runge–Kutta step for M ü + B u̇ + A u = F(t) + G(t, u, u̇).

With v = u̇, the step τ, the tableau (a, b, c) and the stage accelerations K_i:

    V_i = v + τ Σ_j a_ij K_j      U_i = u + τ Σ_j a_ij V_j      M K_i + B V_i + A U_i = F_i
    v ← v + τ Σ_i b_i K_i         u ← u + τ Σ_i b_i V_i

Write τa = X T X⁻¹ with T lower triangular, W = X⁻¹K and e = X⁻¹(1, …, 1). With z = T_ii, each
decoupled stage W_i then needs one solve of the system's own size:

    (M + zB + z²A) W_i = (X⁻¹F)_i − e_i (A u + B v) − (T e)_i A v − Σ_(j<i) (T_ij B + (T²)_ij A) W_j

The last sum vanishes if T is diagonal, as it is for Gauss and Radau methods of few stages.
"""

from typing import NamedTuple

import numpy as np

from dynbc.integrators.base import Stages
from dynbc.integrators.collocation import dense_output_weights
from dynbc.integrators.decoupling import decouple
from dynbc.integrators.stage import StageSystem
from dynbc.linalg.algebra import Product, combine
from dynbc.linalg.fixed_point import Vectors, solve_by_fixed_point
from dynbc.linalg.solvers import StageSolver, prepare
from dynbc.linalg.threads import solver_threads
from dynbc.system import Force, System


class Tableau(NamedTuple):
    """A Butcher tableau."""

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray


class Stepper:
    """The steps of one run. A call takes t, u and v to u and v one step later."""

    stages: Stages
    """The inside of the latest step."""

    def __init__(
        self, tableau: Tableau, solver: StageSolver, system: System, dt: float, n_steps: int
    ) -> None:
        self._tableau = tableau
        self._system = system
        self._dt = dt
        self._dense_weights = dense_output_weights(*tableau)

        T, self._forward, self._backward = decouple(tableau.a)
        self._T = dt * T
        self._T_squared = self._T @ self._T
        self._e = self._forward.sum(axis=1)
        self._is_triangular = bool(np.tril(T, -1).any())
        # u ← u + τ (Σ b) v + τ² b·aK and v ← v + τ b·K, as weights of u, v and the W_i.
        a, b, _ = tableau
        self._u_weights = [1, dt * b.sum(), *(dt**2 * b @ a @ self._backward)]
        self._v_weights = [1, *(dt * b @ self._backward)]

        self._shifts = self._stage_shifts()
        self._operators = {
            z: StageSystem(system, z, n_solves=n_steps * self._shifts.count(z))
            for z in self._shifts
        }
        self._solves = {z: prepare(solver, operator) for z, operator in self._operators.items()}
        self._note_solvers()

        # Each of these is called as product(x, y), and gives matrix · x + y.
        self._add_A = Product(system.A)
        self._add_B = Product(system.B) if system.B.nnz else None
        self._zeros = {kind: np.zeros(system.M.shape[0], kind) for kind in (float, complex)}
        self._latest_W = [self._zeros[type(z)] for z in self._shifts]

    def __call__(self, t: float, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        system = self._system
        times = t + self._dt * self._tableau.c
        loads = [system.load(time) for time in times] if system.load else []
        # Overflow is no warning here: the run checks that the result is finite.
        with solver_threads(system.layout), np.errstate(all="ignore"):
            if system.force:
                W = self._solve_nonlinear(u, v, loads, system.force, times)
            else:
                W = self._solve_linear(u, v, loads)
            new_u = combine(self._u_weights, [u, v, *W], float)
            new_v = combine(self._v_weights, [v, *W], float)
        self.stages = self._stages_of(u, v, W)
        self._note_solvers()  # Auto may have moved to another
        return new_u, new_v

    def _solve_linear(self, u: np.ndarray, v: np.ndarray, loads: Vectors) -> Vectors:
        """The W_i for the loads F_i. No loads stand for zero."""
        if len(self._shifts) == 1:
            return [self._solve_single_stage(u, v, loads)]
        zero = self._zeros[float]
        Au_plus_Bv = self._add_A(u, zero)
        if self._add_B:
            Au_plus_Bv = self._add_B(v, Au_plus_Bv)
        terms = [*loads, Au_plus_Bv, self._add_A(v, zero)]

        W: Vectors = []
        for i, z in enumerate(self._shifts):
            kind = type(z)
            weights = [*self._forward[i, : len(loads)], -self._e[i], -self._T[i] @ self._e]
            rhs = combine(weights, terms, kind)
            if self._is_triangular and i > 0:
                rhs = self._add_A(combine(-self._T_squared[i, :i], W, kind), rhs)
                if self._add_B:
                    rhs = self._add_B(combine(-self._T[i, :i], W, kind), rhs)
            W.append(self._solves[z](rhs))
        return W

    def _solve_single_stage(self, u: np.ndarray, v: np.ndarray, loads: Vectors) -> np.ndarray:
        """The same with one product less, since A u and A v merge into A (u + z v)."""
        (z,) = self._shifts
        (e,) = self._e
        kind = type(z)
        if not loads:
            rhs = self._zeros[kind]
        elif len(loads) == 1:  # then X = 1
            rhs = loads[0]
        else:
            rhs = combine(self._forward[0], loads, kind)
        rhs = self._add_A(combine([-e, -e * z], [u, v], kind), rhs)
        if self._add_B:
            rhs = self._add_B(combine([-e], [v], kind), rhs)
        return self._solves[z](rhs)

    def _solve_nonlinear(
        self, u: np.ndarray, v: np.ndarray, loads: Vectors, force: Force, times: np.ndarray
    ) -> Vectors:
        """The W_i, with G at the stages added to the loads. The step before gives the guess."""

        def forces_for(W: Vectors) -> np.ndarray:
            U, V = self._stages_of(u, v, W).values()
            return np.array([force(*stage) for stage in zip(times, U, V, strict=True)])

        def solve_with(forces: np.ndarray) -> Vectors:
            return self._solve_linear(u, v, list(forces + loads if loads else forces))

        masses = self._system.M.diagonal()
        self._latest_W = solve_by_fixed_point(
            forces_for, solve_with, self._latest_W, masses, self._system.layout
        )
        return self._latest_W

    def _stages_of(self, u: np.ndarray, v: np.ndarray, W: Vectors) -> Stages:
        # The functions below must not hold this stepper, which holds them.
        a, b, c = self._tableau
        dt = self._dt
        backward = self._backward
        dense_weights = self._dense_weights

        def advanced(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """u + τ Σ weights_j V_j and v + τ Σ weights_j K_j."""
            K = (backward @ np.array(W)).real
            V = v + dt * a @ K
            return u + dt * weights @ V, v + dt * weights @ K

        if dense_weights is None:
            return Stages(b, c, values=lambda: advanced(a))
        return Stages(b, c, lambda: advanced(a), between=lambda s: advanced(dense_weights(s)))

    def _stage_shifts(self) -> list[complex]:
        """Each z, as a float if its stage is real. A complex stage makes those it feeds complex."""
        all_complex = self._is_triangular and np.iscomplexobj(self._T)
        return [complex(z) if z.imag or all_complex else float(z.real) for z in self._T.diagonal()]

    def _note_solvers(self) -> None:
        names = {operator.solver for operator in self._operators.values()}
        self._system.stats.solver = "+".join(sorted(names))

"""One Runge–Kutta step for M ü + B u̇ + A u = F(t) + G(t, u, u̇).

With v = u̇, the step τ, the tableau (a, b, c) and the stage accelerations K_i:

    V_i = v + τ Σ_j a_ij K_j      U_i = u + τ Σ_j a_ij V_j      M K_i + B V_i + A U_i = F_i + G_i
    v ← v + τ Σ_i b_i K_i         u ← u + τ Σ_i b_i V_i

The same formulas serve unknowns without mass, if a is regular. The equations then fix the V_i or
the U_i, whatever v is, and K only stands for them.
"""

from typing import NamedTuple

import numpy as np

from dynbc.errors import InputError
from dynbc.integrators.base import Stages
from dynbc.integrators.collocation import dense_output_weights
from dynbc.integrators.linear_stages import LinearStages, Vectors
from dynbc.integrators.nonlinear_stages import NonlinearStages
from dynbc.linalg.algebra import combine
from dynbc.linalg.orders import CONSTRAINT, SECOND_ORDER
from dynbc.linalg.solvers import StageSolver
from dynbc.linalg.threads import solver_threads
from dynbc.system import System

_TABLEAU_ROUND_OFF = 1e-7  # allows for a tableau that was typed in with eight digits
_STIFF_ACCURACY = 1e-12  # the round-off within which the last row of a is b


class Tableau(NamedTuple):
    """A Butcher tableau."""

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray


class Stepper:
    """The steps of one run. A call takes t, u and v to u and v one step later."""

    stages: Stages
    """The inside of the latest step."""

    keeps_constraints: bool
    """Whether each step ends in its last stage, where all the equations hold."""

    def __init__(
        self, tableau: Tableau, solver: StageSolver, system: System, dt: float, n_steps: int
    ) -> None:
        a, b, _ = tableau
        self._tableau = tableau
        self._system = system
        self._dt = dt
        self._dense_weights = dense_output_weights(*tableau)
        self.keeps_constraints = bool(np.allclose(a[-1], b, rtol=0, atol=_STIFF_ACCURACY))

        orders = system.orders
        self._massless = np.flatnonzero(orders < SECOND_ORDER)
        if system.layout.any(orders < SECOND_ORDER):
            _check_suits_massless(tableau, has_constraints=system.layout.any(orders == CONSTRAINT))

        kind = NonlinearStages if system.force else LinearStages
        self._equations: NonlinearStages | LinearStages = kind(a, solver, system, dt, n_steps)
        system.stats.solver = self._equations.solver_names
        # u ← u + τ (Σ b) v + τ² b·aK and v ← v + τ b·K, as weights of u, v and the W_i.
        backward = self._equations.backward
        self._u_weights = [1, dt * b.sum(), *(dt**2 * b @ a @ backward)]
        self._v_weights = [1, *(dt * b @ backward)]

    def __call__(self, t: float, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        system = self._system
        if len(self._massless):  # their v has no effect, but would pile up round-off under Gauss
            v = v.copy()
            v[self._massless] = 0
        # Overflow is no warning here: the run checks that the result is finite.
        with solver_threads(system.layout), np.errstate(all="ignore"):
            W = self._equations.solve(t + self._dt * self._tableau.c, u, v)
            new_u = combine(self._u_weights, [u, v, *W], float)
            new_v = combine(self._v_weights, [v, *W], float)
        self.stages = self._stages_of(u, v, W)
        system.stats.solver = self._equations.solver_names
        return new_u, new_v

    def _stages_of(self, u: np.ndarray, v: np.ndarray, W: Vectors) -> Stages:
        # The functions below must not hold this stepper, which holds them.
        a, b, c = self._tableau
        dt = self._dt
        backward = self._equations.backward
        dense_weights = self._dense_weights

        def advanced(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """u + τ Σ weights_j V_j and v + τ Σ weights_j K_j."""
            K = (backward @ np.array(W)).real
            V = v + dt * a @ K
            return u + dt * weights @ V, v + dt * weights @ K

        if dense_weights is None:
            return Stages(b, c, values=lambda: advanced(a))
        return Stages(b, c, lambda: advanced(a), between=lambda s: advanced(dense_weights(s)))


def _check_suits_massless(tableau: Tableau, has_constraints: bool) -> None:
    a, b, _ = tableau
    if np.linalg.matrix_rank(a) < len(a):
        raise InputError(
            "This tableau has an explicit stage, which needs mass at every unknown. For unknowns "
            "of first order and for constraints, use RadauIIA or Gauss."
        )
    growth = abs(1 - b @ np.linalg.solve(a, np.ones(len(a))))  # |R(∞)|
    if has_constraints and growth > 1 + _TABLEAU_ROUND_OFF:
        raise InputError(
            f"This tableau cannot keep constraints: it multiplies their error by {growth:.3g} in "
            "each step. Use RadauIIA or Gauss."
        )

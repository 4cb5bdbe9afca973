"""Runge–Kutta methods, given by their tableaux."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from dynbc.checks import finite_array
from dynbc.errors import InputError
from dynbc.integrators.base import Integrator, Step
from dynbc.integrators.stepper import Stepper, Tableau
from dynbc.linalg.solvers import Solver, checked_solver
from dynbc.system import System

_ORDER_CONDITION_TOLERANCE = 1e-7  # allows for a tableau that was typed in with eight digits


class RungeKutta(Integrator):
    """The method with the Butcher tableau (a, b, c), implicit or not.

    Each step solves one N×N system for each real eigenvalue of `a` and each conjugate pair, or
    for each stage if `a` cannot be diagonalised.

    Args:
        a: The matrix, of shape (s, s).
        b: The s weights, which sum to 1.
        c: The s nodes.
        solver: For the stage systems; by default `Auto()`.

    Example:
        >>> from dynbc.integrators import RungeKutta
        >>> trapezoidal = RungeKutta([[0, 0], [0.5, 0.5]], [0.5, 0.5], [0, 1])
        >>> trapezoidal.order
        2
    """

    def __init__(self, a: ArrayLike, b: ArrayLike, c: ArrayLike, solver: Solver = None) -> None:
        self.a, self.b, self.c = _checked_tableau(a, b, c)
        self.solver = checked_solver(solver)
        self.order = _quadrature_order(self.b, self.c)

    def prepare(self, system: System, dt: float, n_steps: int) -> Step:
        tableau = _checked_tableau(self.a, self.b, self.c)  # the attributes may have been set since
        return Stepper(tableau, checked_solver(self.solver), system, dt, n_steps)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.b.size}, solver={self.solver!r})"


def _checked_tableau(a: ArrayLike, b: ArrayLike, c: ArrayLike) -> Tableau:
    a = finite_array("a", a)
    b = finite_array("b", b)
    c = finite_array("c", c)
    s = b.size
    if (a.shape, b.shape, c.shape) != ((s, s), (s,), (s,)):
        raise InputError(
            "A tableau of s stages needs a of shape (s, s), and b and c of shape (s,); "
            f"got a {a.shape}, b {b.shape} and c {c.shape}."
        )
    if abs(b.sum() - 1) > _ORDER_CONDITION_TOLERANCE:
        raise InputError(f"The weights b must sum to 1, not to {b.sum():.9g}.")
    return Tableau(a, b, c)


def _quadrature_order(b: np.ndarray, c: np.ndarray) -> int:
    """The first k with Σ b_i c_i^k ≠ 1/(k + 1). It bounds the order of the method."""
    highest = 2 * len(b)
    for k in range(highest):
        if abs(b @ c**k - 1 / (k + 1)) > _ORDER_CONDITION_TOLERANCE:
            return k
    return highest

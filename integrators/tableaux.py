"""The Gauss and Radau methods, computed for any number of stages s.

P_s is the Legendre polynomial of degree s on [0, 1].
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial import Legendre

from dynbc.checks import count
from dynbc.errors import InputError
from dynbc.integrators.collocation import lagrange_integrals
from dynbc.integrators.runge_kutta import RungeKutta
from dynbc.linalg.solvers import Solver

_MOST_STAGES = 20  # order 40 is far beyond what double precision can show


class Gauss(RungeKutta):
    """Collocation at the zeros of P_s. Order 2s; conserves the energy when B is skew.

    Args:
        stages: s, from 1 to 20. `Gauss(1)` is the implicit midpoint rule.
        solver: For the stage systems; by default `Auto()`.

    Example:
        >>> from dynbc.integrators import Gauss
        >>> method = Gauss(2)
        >>> method.order, method.c.round(4).tolist()
        (4, [0.2113, 0.7887])
    """

    def __init__(self, stages: int, solver: Solver = None) -> None:
        s = _checked_stages(stages)
        c = _zeros(_legendre(s))
        a, b = _collocation(c)
        super().__init__(a, b, c, solver)
        self.order = 2 * s


class RadauIIA(RungeKutta):
    """Collocation at the zeros of P_s − P_(s−1), with c_s = 1. Order 2s − 1; damps fast modes.

    Args:
        stages: s, from 1 to 20. `RadauIIA(1)` is the implicit Euler method.
        solver: For the stage systems; by default `Auto()`.

    Example:
        >>> from dynbc.integrators import RadauIIA
        >>> RadauIIA(2).b.round(12).tolist()
        [0.75, 0.25]
    """

    def __init__(self, stages: int, solver: Solver = None) -> None:
        s = _checked_stages(stages)
        c = _zeros(_legendre(s) - _legendre(s - 1))
        c[-1] = 1
        a, b = _collocation(c)
        super().__init__(a, b, c, solver)
        self.order = 2 * s - 1


class RadauIA(RungeKutta):
    """Nodes at the zeros of P_s + P_(s−1), with c_1 = 0. Order 2s − 1; damps fast modes.

    Its matrix is a_ij = b_j (1 − â_ji / b_i), where â is that of collocation at these nodes.

    Args:
        stages: s, from 1 to 20.
        solver: For the stage systems; by default `Auto()`.
    """

    def __init__(self, stages: int, solver: Solver = None) -> None:
        s = _checked_stages(stages)
        c = _zeros(_legendre(s) + _legendre(s - 1))
        c[0] = 0
        a_hat, b = _collocation(c)
        a = b * (1 - a_hat.T / b[:, None])
        super().__init__(a, b, c, solver)
        self.order = 2 * s - 1


def _legendre(degree: int) -> Legendre:
    return Legendre.basis(degree, domain=[0, 1])


def _zeros(polynomial: Legendre) -> np.ndarray:
    """Ascending. They are real, though NumPy may give them a complex type."""
    return polynomial.roots().real


def _collocation(c: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """a_ij = ∫₀^c_i ℓ_j and b_j = ∫₀¹ ℓ_j, for the Lagrange polynomials ℓ_j of the nodes c."""
    integrals = lagrange_integrals(c)
    return integrals(c), integrals(1.0)


def _checked_stages(stages: int) -> int:
    if count("stages", stages) > _MOST_STAGES:
        raise InputError(f"stages must be at most {_MOST_STAGES}, not {stages}.")
    return int(stages)

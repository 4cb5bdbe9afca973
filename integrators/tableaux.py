"""The Gauss and Radau methods, computed for any number of stages."""

import numpy as np
from numpy.polynomial import Legendre

from dynbc.checks import count
from dynbc.errors import InputError
from dynbc.integrators.collocation import lagrange_integrals
from dynbc.integrators.runge_kutta import RungeKutta
from dynbc.linalg.stage import StageSolver

_MOST_STAGES = 20


class Gauss(RungeKutta):
    """Collocation at the zeros of P_s. Order 2s; conserves the energy when B is skew.

    `Gauss(1)` is the implicit midpoint rule.
    """

    def __init__(self, stages: int, solver: StageSolver | None = None) -> None:
        s = _stages(stages)
        c = _legendre(s).roots().real
        super().__init__(*_collocation(c), c, solver)
        self.order = 2 * s


class RadauIIA(RungeKutta):
    """Collocation at the zeros of P_s − P_(s−1), with c_s = 1. Order 2s − 1; damps fast modes.

    `RadauIIA(1)` is the implicit Euler method.
    """

    def __init__(self, stages: int, solver: StageSolver | None = None) -> None:
        s = _stages(stages)
        c = (_legendre(s) - _legendre(s - 1)).roots().real
        c[-1] = 1
        super().__init__(*_collocation(c), c, solver)
        self.order = 2 * s - 1


class RadauIA(RungeKutta):
    """Nodes at the zeros of P_s + P_(s−1), with c_1 = 0. Order 2s − 1; damps fast modes.

    Its matrix is a_ij = b_j (1 − â_ji / b_i), where â is that of collocation at these nodes.
    """

    def __init__(self, stages: int, solver: StageSolver | None = None) -> None:
        s = _stages(stages)
        c = (_legendre(s) + _legendre(s - 1)).roots().real
        c[0] = 0
        a, b = _collocation(c)
        super().__init__(b * (1 - a.T / b[:, None]), b, c, solver)
        self.order = 2 * s - 1


def _legendre(degree: int) -> Legendre:
    """The Legendre polynomial P_degree on [0, 1]."""
    return Legendre.basis(degree, domain=[0, 1])


def _collocation(c: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """a_ij = ∫₀^c_i ℓ_j and b_j = ∫₀¹ ℓ_j, for the Lagrange polynomials ℓ_j of the nodes c."""
    integrals = lagrange_integrals(c)
    return integrals(c), integrals(1.0)


def _stages(stages: int) -> int:
    if count("stages", stages) > _MOST_STAGES:
        raise InputError(f"stages must be at most {_MOST_STAGES}, not {stages}.")
    return int(stages)

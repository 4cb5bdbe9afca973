"""The norms in which the paper proves stability."""

from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from dynbc.checks import instance
from dynbc.errors import InputError
from dynbc.forms import Problem
from dynbc.forms.problem import check_problem
from dynbc.stepping import State


def dual_norm(problem: Problem, d: Any) -> float:
    """‖d‖_* = √((Md)ᵀ A⁻¹ (Md)), for `d` in any form that `u0` may have.

    Where A is singular, as for κ = 0, A + M stands for it. Dirichlet rows are left out.
    """
    return elliptic(problem).dual(problem.M @ problem.discretisation.vector("d", d))


def weak_norm(state: State) -> float:
    """√((Mv + Bu)ᵀ A⁻¹ (Mv + Bu) + uᵀM u), with A as in `dual_norm`."""
    instance("state", state, State, "a state such as solution.final")
    problem, (u, v) = state.problem, state.vectors
    momentum = elliptic(problem).dual(problem.M @ v + problem.B @ u)
    return float(np.sqrt(momentum**2 + u @ (problem.M @ u)))


class Elliptic:
    """K = A + `shift` M on the free entries, factorised. The shift is 1 for a singular A."""

    def __init__(self, problem: Problem) -> None:
        free = self.free = problem.discretisation.free
        M, A = problem.M[free][:, free], problem.A[free][:, free]
        noise = 1e-13 * (abs(A.diagonal()) / M.diagonal()).max(initial=0)
        self.shift = 0 if noise and definite_factors(A - noise * M) else 1
        solve = definite_factors(A + self.shift * M)
        if solve is None:
            raise InputError(
                "The dual norm and the Ritz map need a_h + m_h to be positive definite."
            )
        self.solve = solve

    def dual(self, load: np.ndarray) -> float:
        return float(np.sqrt(load[self.free] @ self.solve(load[self.free])))


_FACTORISED: WeakKeyDictionary[Problem, Elliptic] = WeakKeyDictionary()


def elliptic(problem: Problem) -> Elliptic:
    """The problem's `Elliptic`, made once."""
    check_problem(problem)
    if problem not in _FACTORISED:
        _FACTORISED[problem] = Elliptic(problem)
    return _FACTORISED[problem]


def definite_factors(matrix: csr_array) -> Callable[[np.ndarray], np.ndarray] | None:
    """The solver of a symmetric matrix if all the pivots of LDLᵀ are positive; otherwise None."""
    try:
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    is_definite = (factors.perm_r == factors.perm_c).all() and (factors.U.diagonal() > 0).all()
    return factors.solve if is_definite else None

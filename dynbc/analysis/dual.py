"""The norms in which the paper proves stability."""

from __future__ import annotations

import math
from weakref import WeakKeyDictionary

import numpy as np

from dynbc.checks import instance
from dynbc.errors import InputError
from dynbc.forms import Problem, State
from dynbc.forms.assembly import matrices_of, matrix_of, structure_of, system_of
from dynbc.forms.interpolation import as_vector
from dynbc.forms.problem import check_problem
from dynbc.linalg.factorisation import is_positive_definite
from dynbc.linalg.operator import Operator
from dynbc.linalg.solvers import Direct
from dynbc.magnitudes import root_of_dot
from dynbc.system import System
from dynbc.typing import InitialValues

_EIGENVALUE_ROUND_OFF = 1e-13  # an eigenvalue of A below this share of the largest counts as zero


def dual_norm(problem: Problem, d: InitialValues) -> float:
    """The discrete dual norm.

    Where A is singular, as for κ = 0, A + M stands for it. Dirichlet rows are left out.

    Args:
        problem: Has M and A.
        d: In any form that `u0` may have, such as the result of `defect`.

    Returns:
        √((Md)ᵀ A⁻¹ (Md)).

    Example:
        >>> import dynbc
        >>> rod = dynbc.Domain.interval(0.5)
        >>> string = dynbc.problems.Kinetic(rod, degree=2, dirichlet={"boundary": 0})
        >>> round(dynbc.analysis.dual_norm(string, 1) ** -2, 9)
        12.0
    """
    form = elliptic_form(problem)
    vector = as_vector(problem.discretisation.unknowns, d, "d")
    return form.dual_norm(matrix_of(problem, "m_h") @ vector)


def weak_norm(state: State) -> float:
    """The norm of a state in which the L² error is estimated.

    Args:
        state: Has u and v = u̇.

    Returns:
        √((Mv + Bu)ᵀ A⁻¹ (Mv + Bu) + uᵀM u), with A as in `dual_norm`.
    """
    instance("state", state, State, "a state such as solution.final")
    problem = state.problem
    u, v = state.vectors
    M, B, _ = matrices_of(problem)
    momentum_norm = elliptic_form(problem).dual_norm(M @ v + B @ u)
    return math.hypot(momentum_norm, root_of_dot(u, M @ u))


class EllipticForm:
    """a + `shift` m, factorised on the free entries. The shift is 1 if a is singular, or else 0."""

    def __init__(self, system: System) -> None:
        largest_eigenvalue = (abs(system.A.diagonal()) / system.M.diagonal()).max(initial=0)
        round_off = _EIGENVALUE_ROUND_OFF * largest_eigenvalue
        is_regular = is_positive_definite(Operator(system, m=-round_off, a=1).matrix)
        self.shift = 0 if is_regular else 1
        operator = Operator(system, m=self.shift, a=1)
        if not (is_regular or is_positive_definite(operator.matrix)):
            raise InputError(
                "The dual norm and the Ritz map need a_h + m_h to be positive definite."
            )
        self._free = system.free
        self._solve = Direct().prepare(operator)

    def solve(self, load: np.ndarray) -> np.ndarray:
        """The solution for a load vector of the problem. It is zero in the held entries."""
        solution = np.zeros_like(load)
        solution[self._free] = self._solve(load[self._free])
        return solution

    def dual_norm(self, load: np.ndarray) -> float:
        return root_of_dot(load, self.solve(load))


_FORMS: WeakKeyDictionary[Problem, EllipticForm] = WeakKeyDictionary()


def elliptic_form(problem: Problem) -> EllipticForm:
    """That of the problem, which is factorised once."""
    check_problem(problem)
    if problem not in _FORMS:
        _FORMS[problem] = EllipticForm(whole_system(problem))
    return _FORMS[problem]


def whole_system(problem: Problem) -> System:
    """The system of a user's argument `problem`, which must be on one process."""
    check_problem(problem)
    problem.discretisation.layout.require_whole("This part of the error analysis")
    if not structure_of(problem).has_mass_everywhere:
        raise InputError(
            "This part of the error analysis is that of waves, and needs mass at every unknown."
        )
    return system_of(problem)

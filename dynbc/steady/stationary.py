"""Where a problem rests: A u = F(t)."""

from __future__ import annotations

import numpy as np

from dynbc.checks import finite
from dynbc.errors import InputError, SolverError
from dynbc.forms import Problem, State
from dynbc.forms.dirichlet import Motion
from dynbc.forms.interpolation import as_vector
from dynbc.forms.problem import check_problem, equations_of
from dynbc.linalg.factorisation import SingularMatrixError
from dynbc.linalg.operator import Operator
from dynbc.linalg.solvers import Solver, StageSolver, checked_solver, prepare
from dynbc.linalg.threads import solver_threads
from dynbc.parallel import collective
from dynbc.system import System
from dynbc.typing import InitialValues

_ROW_SUM_ROUND_OFF = 1e-13  # in a row of A, relative to its diagonal entry
_NOT_UNIQUE = (
    "The stationary problem is singular: {}, so there is no rest or more than one. Hold a part "
    "with dirichlet=, or add a term without derivatives, such as kappa."
)


def solve_stationary(
    problem: Problem, u0: InitialValues = 0, *, t: float = 0, solver: Solver = None
) -> State:
    """The state of rest, with a(u, φ) = ∫ f φ for all φ. The problem must be linear.

    Args:
        problem: The model on its mesh. Its `m_h` and `b_h` play no part.
        u0: A first guess, on which the answer to a linear problem does not depend.
        t: The time at which the sources and the Dirichlet data are taken.
        solver: By default `Auto()`.

    Returns:
        The state at the time t, with all rates zero. It can be the `start` of a run.

    Example:
        A string that is held at both ends sags as x (1 − x):

        >>> import dynbc
        >>> rod = dynbc.Domain.interval(0.25)
        >>> string = dynbc.problems.Kinetic(rod, degree=2, dirichlet={"boundary": 0}, f_bulk=2)
        >>> round(dynbc.solve_stationary(string).u(0.5), 9)
        0.25
    """
    check_problem(problem)
    t = finite("t", t)
    solver = checked_solver(solver)
    discretisation = problem.discretisation
    as_vector(discretisation.unknowns, u0, "u0")  # checks it
    if not discretisation.force.is_zero:
        raise InputError("solve_stationary needs a linear problem, without g_bulk and g_surface.")

    with discretisation.layout.together():
        held_values = discretisation.dirichlet.values(t)
        equations = equations_of(problem)
        system = equations.system(lambda _: Motion.at_rest(held_values))
        load = system.load(t) if system.load else np.zeros(system.A.shape[0])
        discretisation.load.conclude()
        free_values = load if equations.is_empty else _solve(system, load, solver, problem)
        u = equations.index_map.expand(free_values, held_values)
    return State(problem, t, lambda: (u, np.zeros_like(u)))


def _solve(system: System, load: np.ndarray, solver: StageSolver, problem: Problem) -> np.ndarray:
    # The usual cause of a singular A is found at once. An iterative solver would just stall.
    for name in problem.discretisation.unknowns:
        if _vanishes_on_constant(system, name):
            raise SolverError(_NOT_UNIQUE.format(f"any constant can be added to {name!r}"))
    try:
        solve = prepare(solver, Operator(system, a=1))
        with solver_threads(system.layout), np.errstate(all="ignore"):
            return solve(load)
    except SingularMatrixError:
        raise SolverError(_NOT_UNIQUE.format("a_h vanishes on some function")) from None


@collective
def _vanishes_on_constant(system: System, field: str) -> bool:
    ones = np.zeros(system.A.shape[0])
    ones[system.indices(field)] = 1
    is_above_round_off = abs(system.A @ ones) > _ROW_SUM_ROUND_OFF * abs(system.A.diagonal())
    return system.layout.any(ones) and not system.layout.any(is_above_round_off)

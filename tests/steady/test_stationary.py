"""Stationary solutions, against closed forms."""

import numpy as np
import pytest
from scipy.special import iv

from dynbc import Domain, DynbcError, Problem, SolverError, solve, solve_stationary
from dynbc.integrators import AMG, Direct, Jacobi
from dynbc.problems import Kinetic

from support import order


def xy(x):
    return x[0] * x[1]


def wentzell(h, degree):
    """Δu = 0 and −Δ_Γu + ∂ₙu + u = 7xy, whose solution is xy."""
    return Kinetic(Domain.disc(h), degree, kappa=1, f_surface=lambda x, t: 7 * xy(x))


def relative_error(field, exact):
    return field.error(exact) / field.norm()


@pytest.mark.parametrize("solver", [None, Direct(), Jacobi(), AMG()], ids=repr)
def test_wentzell_problem(solver):
    state = solve_stationary(wentzell(0.2, 3), solver=solver)
    assert relative_error(state.u, xy) < 7.5e-6
    assert not state.v.values.any()


@pytest.mark.parametrize("degree", [1, 2])
def test_order(degree):
    problems = [wentzell(h, degree) for h in (0.1, 0.05)]
    errors = [solve_stationary(problem).u.error(xy) for problem in problems]
    assert order([problem.domain.h for problem in problems], errors) > degree + 0.9


class ElliottRanner(Problem):
    """−Δu + u = 0, 2u − 3w + ∂ₙu = 0 and −Δ_Γw + w + ∂ₙu = g, with the rows scaled by 2 and 3."""

    surface_fields = ("w",)
    driven_field = "w"

    def m_h(self):
        return self.bulk.mass() + self.surface.mass(trial="w", test="w")

    def a_h(self):
        ww = {"trial": "w", "test": "w"}
        coupling = self.surface.mass(6, test="w")
        bulk = self.bulk.stiffness(2) + self.bulk.mass(2) + self.surface.mass(4)
        surface = self.surface.stiffness(3, **ww) + self.surface.mass(3 + 9, **ww)
        return bulk + surface - coupling - coupling.T


def test_coupled_bulk_and_surface_fields():
    def cos_2(x):
        return np.cos(2 * np.arctan2(x[1], x[0]))

    problem = ElliottRanner(
        Domain.disc(0.2), 3, f_surface=lambda x, t: 3 * 1.235595604446 * cos_2(x)
    )
    state = solve_stationary(problem)
    assert relative_error(state.u, lambda x: iv(2, np.hypot(*x)) * cos_2(x)) < 8.1e-6
    assert relative_error(state["w"], lambda x: 0.188386367997 * cos_2(x)) < 2.4e-5


def test_data_are_taken_at_the_time_t_and_at_rest():
    problem = Kinetic(
        Domain.interval(0.25),
        2,
        dirichlet={"left": lambda x, t: t**2, "right": 1},
        f_bulk=lambda x, t: t,
    )
    state = solve_stationary(problem, t=2)
    assert state.t == 2
    assert state.u.error(lambda x: 4 - 3 * x[0] + x[0] * (1 - x[0])) < 1e-13


def test_a_run_from_rest_stays_there():
    problem = Kinetic(Domain.rectangle(0.3), 2, dirichlet={"left": 1}, f_bulk=1, f_surface=2)
    rest = solve_stationary(problem)
    assert solve(problem, start=rest, t_end=1, dt=0.1).final.u.error(rest.u) < 1e-12


def test_every_node_held_and_no_load():
    held = Kinetic(Domain.interval(h=1), dirichlet={"left": 1, "right": 3})
    assert solve_stationary(held).u(0.5) == 2
    assert solve_stationary(Kinetic(Domain.disc(0.5), kappa=1), u0=1).u.norm() == 0


@pytest.mark.parametrize("solver", [None, Direct(), Jacobi(), AMG()], ids=repr)
def test_a_floating_body_is_refused(solver):
    with pytest.raises(SolverError, match=r"singular.*constant.*dirichlet"):
        solve_stationary(Kinetic(Domain.disc(0.2), 2, f_bulk=1), solver=solver)


def test_another_null_vector_is_refused():
    class Fibres(Kinetic):
        def a_h(self):
            return self.bulk.stiffness([[1, 0], [0, 0]])  # it vanishes on functions of y

    with pytest.raises(SolverError, match="singular"):
        solve_stationary(Fibres(Domain.rectangle(0.2), dirichlet={"top": 0}, f_bulk=1))


@pytest.mark.parametrize(
    ("keywords", "arguments", "words"),
    [
        ({"g_bulk": lambda u: u**3}, {}, "g_bulk"),
        ({}, {"solver": "direct"}, "solver must be"),
        ({}, {"t": np.nan}, "t must be finite"),
        ({}, {"u0": {"w": 1}}, "no field 'w'"),
    ],
)
def test_mistakes(keywords, arguments, words):
    with pytest.raises(DynbcError, match=words):
        solve_stationary(Kinetic(Domain.disc(0.5), kappa=1, **keywords), **arguments)

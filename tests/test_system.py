"""The system of a problem, its index map, and what a user's integrator can do with them."""

import gc
import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import diags_array

from dynbc import Domain, DynbcError, Separable, solve
from dynbc.integrators import AMG, Direct, Gauss, Integrator, Jacobi, Operator, System
from dynbc.problems import Acoustic, Kinetic

from support import distance, order, pulse

SIDES = ["left", "right", "bottom", "top"]


@given(st.integers(1, 3), st.sets(st.sampled_from(SIDES[:3])))
def test_the_system_is_the_free_block_of_the_problem(degree, held):
    problem = Acoustic(Domain.rectangle(0.5), degree, on="top", dirichlet=dict.fromkeys(held, 0))
    system = problem.system()
    x, y = problem.interpolate(0).points
    is_held = dict(zip(SIDES, np.isclose([x, x, y, y], [[0], [1], [0], [1]]), strict=True))
    held_nodes = {node for side in held for node in np.flatnonzero(is_held[side])}
    assert sorted(system.free) == sorted(set(range(problem.n_dofs)) - held_nodes)
    for name in "MBA":
        whole = getattr(problem, name)
        block = whole.toarray()[np.ix_(system.free, system.free)]
        assert np.array_equal(getattr(system, name).toarray(), block)
        assert np.array_equal(system.restrict(whole).toarray(), block)
    assert np.array_equal(system.restrict(np.arange(problem.n_dofs)), system.free)


def test_indices_tell_fields_and_regions_apart():
    problem = Acoustic(Domain.rectangle(0.3), 2, on=["top", "right"], dirichlet={"left": 0})
    system = problem.system()
    u, delta = problem.interpolate(0), problem.interpolate(0, "delta")
    x, y = np.hstack([u.points, delta.points])[:, system.free]
    is_u = system.free < len(u.values)
    on_top, on_right = np.isclose(y, 1), np.isclose(x, 1)
    for arguments, is_expected in [
        (["u"], is_u),
        (["u", "bulk"], is_u),
        (["delta"], ~is_u),
        (["u", "surface"], is_u & (on_top | on_right)),
        (["u", "bottom"], is_u & np.isclose(y, 0)),
        (["delta", ["right"]], ~is_u & on_right),
        (["u", "left"], np.zeros_like(is_u)),
    ]:
        assert np.array_equal(system.indices(*arguments), np.flatnonzero(is_expected)), arguments


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda s: s.indices("p"), "no field 'p'.*'u', 'delta'"),
        (lambda s: s.indices("u", "roof"), "no boundary part 'roof'"),
        (lambda s: s.indices("delta", "bulk"), "boundary alone"),
        (lambda s: s.restrict(s.M), "shape"),
        (lambda s: s.restrict("mass"), "sparse matrix or a vector"),
        (lambda s: System(s.M, s.B, s.A).indices("u"), "no fields"),
    ],
)
def test_mistakes(attempt, words):
    system = Acoustic(Domain.interval(0.25), dirichlet={"left": 0}).system()
    with pytest.raises(DynbcError, match=words):
        attempt(system)


def test_the_load_has_the_sources_and_the_moving_dirichlet_data():
    """u = (1 + x²) sin 3t lies in the space, so it solves the system exactly."""
    problem = Kinetic(
        Domain.interval(0.25),
        2,
        mu=0,
        dirichlet={"left": lambda x, t: np.sin(3 * t)},
        f_bulk=lambda x, t: (-9 * (1 + x[0] ** 2) - 2) * np.sin(3 * t),
        f_surface=Separable(2, lambda t: np.sin(3 * t)),
    )
    system = problem.system()
    shape = system.restrict(problem.interpolate(lambda x: 1 + x[0] ** 2).values)
    for t in 0.0, 0.4, 7.0:
        expected = (system.A - 9 * system.M) @ shape * np.sin(3 * t)
        assert system.load(t) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("solver", [Direct(), Jacobi(), AMG()], ids=repr)
@pytest.mark.parametrize("weights", [(0, 0, 1), (3, 0.5, 0), (-1, 1j, 1), (1, 0, 0)])
def test_solvers_take_any_combination(solver, weights):
    system = Acoustic(Domain.disc(0.2), a_bulk=4, k_surface=4).system()
    m, b, a = weights
    operator = Operator(system, m=m, b=b, a=a)
    S = (m * system.M + b * system.B + a * system.A).toarray()
    rhs = np.cos(np.arange(len(S))).astype(S.dtype)
    expected = np.linalg.solve(S, rhs)
    assert abs(operator.matrix - S).max() < 1e-14
    assert abs(solver.prepare(operator)(rhs) - expected).max() < 1e-8 * abs(expected).max()


class ImplicitOnTheSurface(Integrator):
    """Central differences, in which the stiff surface term alone is averaged over three levels."""

    def __init__(self, problem):
        self.problem = problem

    def prepare(self, system, dt, n_steps):
        A_surface = system.restrict(self.problem.surface.stiffness(self.problem.beta))
        on_surface = np.zeros(len(system.free))
        on_surface[system.indices("u", "surface")] = 1
        assert abs(diags_array(on_surface) @ A_surface - A_surface).max() == 0
        solve = Direct().prepare(Operator(System(system.M, system.B, A_surface), m=1, a=dt**2 / 4))

        def step(t, u, v):
            v = v - dt / 2 * solve(system.A @ u)
            u = u + dt * v
            return u, v - dt / 2 * solve(system.A @ u)

        return step


def test_a_splitting_scheme_can_tell_bulk_from_boundary():
    problem = Kinetic(Domain.disc(0.3))
    reference = solve(problem, pulse, t_end=1, dt=0.01, integrator=Gauss(3)).final
    steps = 0.02, 0.01
    method = ImplicitOnTheSurface(problem)
    finals = [solve(problem, pulse, t_end=1, dt=dt, integrator=method).final for dt in steps]
    assert order(steps, [distance(final, reference) for final in finals]) == pytest.approx(2, 0.05)


def test_a_problem_is_in_no_reference_cycle():
    gc.disable()
    try:
        problem = Acoustic(Domain.disc(0.4), 2, f_bulk=1)
        solution = solve(problem, pulse, t_end=1, dt=0.5, save_at=[0.3])
        assert solution.final.u.norm() > 0
        references = weakref.ref(problem), weakref.ref(problem.M), weakref.ref(problem.bulk.basis)
        del problem, solution
        assert [reference() for reference in references] == [None] * 3
    finally:
        gc.enable()

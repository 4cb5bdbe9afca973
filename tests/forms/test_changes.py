"""A change takes effect and is checked, or is refused, or cannot reach the problem."""

import copy
from functools import cached_property

import numpy as np
import pytest
import skfem

from dynbc import Domain, DynbcError, Ellipsoid, Problem, Sphere, State, solve, steps
from dynbc.integrators import Gauss, Jacobi, RungeKutta
from dynbc.output import Energy
from dynbc.problems import Acoustic, Advective, Kinetic

from support import measures

ROD = Domain.interval(0.1)


def momentum(problem):
    """At t = 1 from rest. On a free body, it is the integral of a steady source."""
    return (problem.M @ solve(problem, t_end=1, dt=0.5).final.vectors[1]).sum()


def changed(problem, **attributes):
    for name, value in attributes.items():
        setattr(problem, name, value)
    return problem


def mass(problem):
    return problem.M.sum()


CHANGES = [
    ({"mu": 5}, mass, 11),
    ({"mu": {"left": 2, "right": 3}}, mass, 6),
    ({"on": "left"}, mass, 2),
    ({"degree": 3}, lambda p: p.n_dofs, 31),
    ({"f_bulk": 2}, momentum, 2),
    ({"f_surface": {"left": 3}}, momentum, 3),
    ({"g_bulk": lambda u, v, x, t: 4 * t}, momentum, 2),
    ({"dirichlet": {"left": 0}}, lambda p: len(p.system().free), 10),
]


@pytest.mark.parametrize(("keywords", "measure", "expected"), CHANGES)
def test_a_change_takes_effect_by_any_way(keywords, measure, expected):
    used = Kinetic(ROD)
    solve(used, t_end=1, dt=1)
    for problem in (
        changed(Kinetic(ROD), **keywords),
        changed(copy.copy(used), **keywords),
        used.replace(**keywords),
        changed(Kinetic(ROD), **keywords).replace(beta=2),
    ):
        assert measure(problem) == pytest.approx(expected)
    assert (mass(used), momentum(used)) == pytest.approx((3, 0))
    with pytest.raises(DynbcError, match=r"cannot be changed.*replace"):
        changed(used, **keywords)


@pytest.mark.parametrize(
    "keywords",
    [
        {"mu": -0.01},
        {"mu": lambda x: -x[0]},
        {"mu": {"left": 1}},
        {"beta": np.nan},
        {"alpha_bulk": -1},
        {"v_bulk": (1, 2)},
        {"degree": 0},
        {"on": "roof"},
    ],
)
def test_a_late_value_is_checked(keywords):
    (name,) = keywords
    with pytest.raises(DynbcError, match=name):
        momentum(changed(Advective(ROD), **keywords))
    with pytest.raises(DynbcError, match=name):
        momentum(Advective(ROD).replace(**keywords))


def test_a_refused_value_leaves_the_old_one():
    problem = Kinetic(ROD, mu=2)
    for name, value in ("mu", -1), ("on", "roof"), ("domain", Domain.interval(0.5)):
        with pytest.raises(DynbcError):
            setattr(problem, name, value)
    assert mass(problem) == pytest.approx(5)


def test_the_unknowns_stay_once_a_state_or_a_run_has_them(tmp_path):
    solve(Kinetic(ROD), t_end=1, dt=1).final.save(tmp_path / "a.npz")
    for use in lambda p: State.load(tmp_path / "a.npz", p), lambda p: steps(p, t_end=1, dt=1):
        problem = Kinetic(ROD)
        use(problem)
        with pytest.raises(DynbcError, match="degree cannot be changed"):
            problem.degree = 2
        assert mass(changed(problem, mu=5)) == pytest.approx(11)


class Heavy(Kinetic):
    def __init__(self, *arguments, radius=1, **keywords):
        super().__init__(*arguments, beta=0, **keywords)
        self.mu = radius**2
        self.kappa = -1  # its own business


def test_replace_runs_a_subclass_constructor_again():
    problem = Heavy(ROD, 1, radius=2, f_bulk=1)
    other = problem.replace(radius=3, degree=2, domain=Domain.interval(0.5, 2))
    assert (type(other), other.n_dofs, other.f_bulk) == (Heavy, 9, 1)
    assert (mass(other), mass(problem)) == pytest.approx((20, 9))


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: Heavy(ROD).replace(beta=1), "sets that keyword itself.*beta"),
        (lambda: Heavy(ROD).replace(radios=1), "no keyword 'radios'.*'radius'"),
        (lambda: Kinetic(ROD, on=iter(["left"])).replace(mu=2), "needs on again"),
    ],
)
def test_what_cannot_take_effect_is_refused(attempt, words):
    with pytest.raises(DynbcError, match=words):
        attempt()


class Driven(Kinetic):
    def __init__(self, domain, density=1, amplitude=1):
        self.amplitude = amplitude
        super().__init__(domain, mu=2 * density, f_bulk=self.source)
        self.density = density

    def source(self, x, t):
        return self.amplitude


def test_what_a_constructor_derives_follows_a_late_keyword():
    assert mass(changed(Heavy(ROD), radius=3, beta=2)) == pytest.approx(19)
    problem = changed(Driven(ROD), kappa=0, density=2)
    twin = changed(copy.copy(problem), amplitude=3)
    assert [mass(each) for each in (problem, twin, twin.replace(beta=2))] == pytest.approx([9] * 3)
    assert (momentum(problem), momentum(twin)) == pytest.approx((1, 3))
    with pytest.raises(DynbcError, match="mu must be non-negative"):
        changed(Driven(ROD), density=-1)


class Plain(Problem):
    density = 1

    def __init__(self, domain):
        super().__init__(domain)

    @cached_property
    def doubled(self):
        return 2 * self.density

    def m_h(self):
        self.kept = self.bulk.mass(self.doubled)
        return self.kept

    def a_h(self):
        return self.bulk.stiffness()


def test_attributes_that_are_no_keywords():
    problem = Plain(ROD)
    assert problem.doubled == 2
    assert mass(changed(problem, density=3)) == pytest.approx(6)
    assert momentum(problem.replace(density=4, f_bulk=5)) == pytest.approx(5)
    problem.kept.data *= 2
    assert (mass(problem), mass(problem.replace(density=4))) == pytest.approx((6, 8))


def test_what_was_passed_in_cannot_reach_the_problem():
    def data():
        return {
            "on": ["right"],
            "mu": {"right": np.array(2.0)},
            "beta": np.array([[1.0]]),
            "v_bulk": [1.0],
            "f_bulk": np.array(1.0),
            "f_surface": {"u": {"right": 1}},
            "dirichlet": {"left": np.array(0.0)},
        }

    given = data()
    problem = Advective(ROD, **given)
    given["on"].append("left")
    given["mu"]["right"] += 1
    given["v_bulk"][0] = 7
    given["f_surface"]["u"]["right"] = 7
    for array in given["beta"], given["f_bulk"], given["dirichlet"]["left"]:
        array += 1
    expected = momentum(Advective(ROD, **data()))
    assert momentum(problem) == momentum(problem.replace(kappa=0)) == expected
    assert (problem.on, problem.f_surface) == (["right"], {"u": {"right": 1}})
    for attempt in (
        lambda: problem.mu.update(right=5),
        lambda: problem.on.append("left"),
        lambda: problem.f_surface["u"].clear(),
        lambda: problem.beta.fill(0),
    ):
        with pytest.raises((DynbcError, ValueError), match=r"in place|read-only"):
            attempt()


@pytest.mark.parametrize(
    "read",
    [lambda p: p.M, lambda p: p.B, lambda p: p.A, lambda p: p.gather()[0], lambda p: p.system().A],
)
def test_a_matrix_that_was_read_cannot_reach_the_problem(read):
    problem = Acoustic(ROD, f_bulk=1)
    matrix = read(problem)
    before = matrix.copy()
    matrix *= 2
    assert momentum(problem) == momentum(Acoustic(ROD, f_bulk=1))
    assert abs(read(problem) - before).max() == 0
    assert problem.M is problem.M


def test_arrays_of_a_mesh_cannot_reach_the_domain():
    points, cells = np.array([[0.0, 0], [1, 0], [0, 1]]), np.array([[0, 1, 2]])
    mesh = skfem.MeshTri(points.T.copy(), cells.T.copy())
    domains = Domain.from_arrays(points, cells), Domain(mesh)
    points *= 2
    cells[:] = 0
    mesh.p[:] *= 2
    assert [measures(domain)[0] for domain in domains] == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize(
    ("geometry", "name", "value"),
    [(Sphere(), "radius", 1.1), (Ellipsoid((1, 1)), "semi_axes", [1.1, 1.1])],
)
def test_a_changed_geometry_serves_later_domains_only(geometry, name, value):
    mesh = Domain.disc(0.3).mesh
    unit = Domain(mesh, geometry)
    assert unit.geometry is geometry
    setattr(geometry, name, value)
    setattr(unit.geometry, name, value)
    larger = Domain(mesh.scaled(1.1), geometry)
    areas = [measures(domain.refined(), 3)[0] for domain in (unit, larger)]
    assert areas == pytest.approx([np.pi, 1.21 * np.pi])
    with pytest.raises(DynbcError, match=name):
        setattr(geometry, name, np.negative(value))


def test_other_objects_check_late_values():
    with pytest.raises(DynbcError, match="rtol"):
        Jacobi().rtol = 2
    with pytest.raises(DynbcError, match="every"):
        Energy().every = 0
    for method in changed(Gauss(2), solver="AMG"), changed(RungeKutta([[1]], [1], [1]), b=[2]):
        with pytest.raises(DynbcError, match=r"solver must|sum to 1"):
            solve(Kinetic(ROD), t_end=1, dt=1, integrator=method)

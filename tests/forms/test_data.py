"""Data are read as they were meant, or refused."""

import numpy as np
import pytest
import skfem
import sympy
from sympy.abc import t as time
from sympy.abc import x as first_coordinate

from dynbc import Domain, DynbcError, LevelSet, Separable, Sphere, eigenmodes, solve
from dynbc import solve_stationary as rest
from dynbc.analysis import Calculus, convergence, manufactured
from dynbc.integrators import Gauss, Jacobi, RungeKutta
from dynbc.output import Energy, Probe
from dynbc.problems import Acoustic, Advective, ExactMode, Kinetic

ROD = Domain.interval(0.1)
DISC = Domain.disc(0.5)


def run(problem, u0=0, **options):
    return solve(problem, u0, **{"t_end": 1, "dt": 0.5} | options).final


def momentum(problem, **options):
    return (problem.M @ run(problem, **options).vectors[1]).sum()


# Each takes a function that spoils an array.
ENTRANCES = {
    "constant": lambda bad: Kinetic(ROD, mu=bad(np.array(1.0))),
    "coefficient": lambda bad: run(Kinetic(ROD, mu=lambda x: bad(1 + x[0]))),
    "vector": lambda bad: run(Advective(DISC, v_bulk=lambda x: bad(x))),
    "component": lambda bad: run(Advective(DISC, v_bulk=lambda x: [0, bad(x[0])])),
    "tensor": lambda bad: Kinetic(DISC, beta=[[1, 0], bad(np.array([0.0, 1]))]),
    "source": lambda bad: run(Kinetic(ROD, f_bulk=lambda x, t: bad(x[0]))),
    "time factor": lambda bad: run(Kinetic(ROD, f_bulk=Separable(1, lambda t: bad(np.array(t))))),
    "force": lambda bad: run(Kinetic(ROD, g_bulk=lambda u, v, x, t: bad(u))),
    "dirichlet": lambda bad: run(Kinetic(ROD, dirichlet={"left": lambda x, t: bad(x[0])})),
    "initial array": lambda bad: run(Kinetic(ROD), bad(np.ones(11))),
    "initial function": lambda bad: run(Kinetic(ROD), lambda x: bad(x[0])),
    "t_end": lambda bad: run(Kinetic(ROD), t_end=bad(np.array(1.0))),
    "save_at": lambda bad: run(Kinetic(ROD), save_at=bad(np.array([0.5, 1]))),
    "form": lambda bad: Kinetic(ROD).bulk.assemble(lambda u, v, w: bad(u * v)),
    "field of a form": lambda bad: Kinetic(ROD).bulk.assemble(
        lambda u, v, w: w.c * u * v, c=bad(np.ones(11))
    ),
    "points": lambda bad: Kinetic(ROD).interpolate(1)(bad(np.array([0.2, 0.3]))),
    "probe": lambda bad: Probe(bad(np.array([0.2]))),
    "exact": lambda bad: Kinetic(ROD).interpolate(1).error(lambda x: bad(x[0])),
    "vertices": lambda bad: Domain.from_arrays(bad(np.array([0.0, 1])), [[0, 1]]),
    "cells": lambda bad: Domain.from_arrays([0, 1], bad(np.array([[0, 1]]))),
    "predicate": lambda bad: ROD.with_part("a", lambda x: bad(x[0] < 2)),
    "geometry": lambda bad: Domain(DISC.mesh, lambda x: bad(Sphere()(x))),
    "level set": lambda bad: Domain(DISC.mesh, LevelSet(lambda x: bad((x**2).sum(axis=0) - 1))),
    "tableau": lambda bad: RungeKutta(bad(np.array([[1.0]])), [1], [1]),
    "calculus": lambda bad: Calculus(DISC).coefficient(bad(np.ones(2))),
}


def masked(array):
    return np.ma.masked_array(array, np.arange(np.size(array)).reshape(np.shape(array)) == 0)


def complex_objects(array):
    objects = np.empty(np.shape(array), object)
    objects.flat = [np.complex64(entry + 1j) for entry in np.ravel(array)]
    return objects


@pytest.mark.parametrize("entrance", ENTRANCES.values(), ids=ENTRANCES)
def test_complex_and_masked_values_are_refused(entrance):
    entrance(lambda array: array)
    entrance(np.ma.masked_array)  # nothing is masked
    with pytest.raises(DynbcError, match="masked"):
        entrance(masked)
    with pytest.raises(DynbcError, match=r"complex|real"):
        entrance(lambda array: array + 1j)


def test_complex_numbers_in_disguise():
    with pytest.raises(DynbcError, match="complex"):
        run(Kinetic(ROD), complex_objects(np.ones(11)))
    with pytest.raises(DynbcError, match="complex"):
        Kinetic(ROD).bulk.assemble(skfem.BilinearForm(lambda u, v, w: 1j * u * v, dtype=complex))


def tip(problem, **options):
    return run(problem, lambda x: x[0], **options).u(1.0)


def study(h, dt, t_end):
    u = sympy.sin(time) * first_coordinate**3
    return convergence(
        lambda h: Kinetic(Domain.interval(h)), u, h=[h], dt=dt, t_end=t_end
    ).to_latex()


REAL_USES = {
    "h": lambda c: Domain.annulus(c, c, 1).mesh.p.sum(axis=0).max(),
    "radius": lambda c: Kinetic(Domain.disc(1, c, (c, c)), 2).M.sum(),
    "mu": lambda c: tip(Kinetic(ROD, mu=c, kappa={"left": c, "right": c})),
    "data": lambda c: tip(Kinetic(ROD, f_bulk=c, f_surface=Separable(c, lambda t: c))),
    "times": lambda c: tip(Kinetic(ROD, f_bulk=lambda x, t: t), t_start=-c, t_end=c, dt=c / 8),
    "saved": lambda c: solve(Kinetic(ROD), 0, c, t_end=1, dt=1, save_at=c).states[0].u(c),
    "rest": lambda c: rest(Kinetic(ROD, kappa=1, f_bulk=lambda x, t: t / 3), t=c).u(0.0),
    "mode": lambda c: eigenmodes(Kinetic(ROD), 2, c)[1].at(c).u(0.0),
    "exact mode": lambda c: ExactMode(Kinetic(DISC, mu=c), 1, c).at(c)["u"](np.ones((2, 1)))[0],
    "manufactured": lambda c: manufactured(Kinetic(ROD, kappa=c), c).sources["f_surface"]["u"](
        np.ones((1, 1)), 0
    )[0],
    "study": lambda c: study(c, c / 2, c),
}


@pytest.mark.parametrize("use", REAL_USES.values(), ids=REAL_USES)
@pytest.mark.parametrize("kind", [np.float16, np.float32, np.float64, np.longdouble])
def test_numpy_floats_are_numbers_at_full_precision(use, kind):
    number = kind(0.3)
    assert use(number) == use(float(number))


INTEGER_USES = {
    "degree": lambda n: Kinetic(ROD, n).M.sum(),
    "stages": lambda n: tip(Kinetic(ROD), integrator=Gauss(n), observers=Energy(every=n)),
    "k": lambda n: eigenmodes(Kinetic(ROD), n, n)[-1].frequency,
    "m": lambda n: ExactMode(Kinetic(DISC), n).frequency,
    "name": lambda n: Kinetic(ROD.with_part(n, lambda x: x[0] > 0), on=n, mu={n: n}).M.sum(),
    "real": lambda n: tip(Kinetic(ROD, mu=n), t_end=n, dt=n),
    "manufactured": lambda n: manufactured(Kinetic(ROD), n).at(n)["u"](np.ones((1, 1)))[0],
}


@pytest.mark.parametrize("use", INTEGER_USES.values(), ids=INTEGER_USES)
@pytest.mark.parametrize("kind", [np.int8, np.uint8, np.int64])
def test_numpy_integers_are_numbers(use, kind):
    assert use(kind(3)) == use(3)


def test_a_float_keeps_all_its_digits_in_a_manufactured_solution():
    exact = manufactured(Kinetic(ROD), (0.1 + 0.2) * first_coordinate)
    assert exact.u0["u"](np.ones((1, 1))) == 0.1 + 0.2
    assert Jacobi(np.float32(1e-6)).rtol == float(np.float32(1e-6))


def bell(centre, width):
    def f(x):
        squares = ((x.T - centre) ** 2).sum(axis=1)
        return np.exp(-squares / (2 * width**2)) / (width * np.sqrt(2 * np.pi)) ** len(x)

    return f


@pytest.mark.parametrize(
    ("domain", "centre", "narrow", "wide"),
    [
        (ROD, [0.55], 0.01, 0.1),
        (ROD, [0.5], 0.003, 0.1),
        (ROD, [0.52], 0.003, 0.1),
        (Domain.rectangle(0.02), [0.503, 0.501], 0.001, 0.02),
        (Domain.box(0.1), [0.5, 0.5, 0.5], 0.005, 0.1),
    ],
    ids=repr,
)
@pytest.mark.parametrize(
    "as_source",
    [
        lambda f: lambda x, t: f(x),
        lambda f: Separable(f, lambda t: 1),
        lambda f: lambda x, t: 2 * f(x) * (t > 0.5),
    ],
    ids=["general", "separable", "switched on"],
)
def test_a_source_delivers_its_strength_or_the_user_is_told(
    domain, centre, narrow, wide, as_source
):
    resolved = Kinetic(domain, f_bulk=as_source(bell(centre, wide)))
    assert momentum(resolved, dt=0.25) == pytest.approx(1, abs=0.015)
    with pytest.warns(UserWarning, match="f_bulk varies too fast") as caught:
        run(Kinetic(domain, f_bulk=as_source(bell(centre, narrow))), dt=0.25)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_narrow_source_on_the_boundary_or_on_a_background():
    square = Domain.rectangle(0.15)
    spike = bell([0.52], 0.003)
    with pytest.warns(UserWarning, match=r"f_surface\['top'\] varies too fast"):
        run(Kinetic(square, f_surface={"top": lambda x, t: spike(x[:1])}))
    with pytest.warns(UserWarning, match="f_bulk varies too fast"):
        run(Kinetic(ROD, f_bulk=lambda x, t: 1 + bell([0.55], 0.003)(x)))


@pytest.mark.parametrize(
    ("f", "expected"),
    [
        (lambda x, t: np.maximum(t - x[0], 0) ** 4, 1 / 30),
        (lambda x, t: bell([2 * t - 1], 0.1)(x), (1 - 0.1 / np.sqrt(2 * np.pi)) / 2),
    ],
)
def test_the_faint_front_of_an_arriving_source_is_no_fault(f, expected):
    assert momentum(Kinetic(ROD, f_bulk=f), dt=0.01) == pytest.approx(expected, rel=1e-3)


def test_a_narrow_flash_between_the_regular_checks():
    flash = Kinetic(ROD, f_bulk=lambda x, t: bell([0.55], 0.01)(x) * (abs(t - 0.7) < 0.02))
    with pytest.warns(UserWarning, match="varies too fast"):
        run(flash, dt=0.01)
    with pytest.warns(UserWarning, match="varies too fast"):
        rest(flash.replace(kappa=1), t=0.7)


def test_a_jump_along_the_mesh_is_resolved():
    assert momentum(Kinetic(ROD, f_bulk=lambda x, t: x[0] < 0.5)) == pytest.approx(0.5)


def test_a_source_where_the_membrane_is_not_is_the_flux():
    """With c ∂ₙu = 1, the end moves at the speed 1/√c."""
    problem = Acoustic(ROD, 3, a_bulk=0, c_bulk=4, on="right", f_surface={"left": 1})
    assert run(problem, t_end=0.4, dt=0.005).u(0.0) == pytest.approx(0.2, abs=0.002)
    both = problem.replace(f_surface={"boundary": 1})
    apart = problem.replace(f_surface={"u": {"left": 1}, "delta": {"right": 1}})
    assert np.array_equal(run(both).vectors, run(apart).vectors)
    with pytest.raises(DynbcError, match="'delta' does not live"):
        run(problem.replace(f_surface={"delta": {"left": 1}}))


def test_a_piecewise_c_bulk_is_in_divergence_form():
    rod = ROD.with_subdomain("a", lambda x: x[0] < 0.5).with_subdomain("b", lambda x: x[0] > 0.5)
    problem = Acoustic(rod, 3, a_bulk=0, c_bulk={"a": 1, "b": 4}, dirichlet={"boundary": 0})
    assert eigenmodes(problem, 1)[0].frequency == pytest.approx(4 * np.arctan(np.sqrt(5)))

"""Error analysis with jumps, kinks and fields from finer meshes."""

import numpy as np
import pytest
import skfem
import sympy
from sympy import Abs, Heaviside, Max, Piecewise, cos, sin
from sympy.abc import t, x, y

from dynbc import Domain, DynbcError, solve
from dynbc.analysis import Calculus, manufactured
from dynbc.integrators import Gauss
from dynbc.problems import Acoustic, Advective, Kinetic, StronglyDamped

ROD = Domain.interval(0.1)
SQUARE = Domain.rectangle(0.15)
DISC = Domain.disc(0.3)
HELD = {"boundary": 0}


def error(problem, u, **fields):
    exact = manufactured(problem, u, **fields)
    options = {"t_end": 0.5, "dt": 0.1, "integrator": Gauss(4)}
    return exact.error(solve(exact.driving(problem), exact.u0, exact.v0, **options).final)


def jump(p):
    return np.where(p[0] < 0.5, 1, 3)


def layers(domain, degree):
    return Acoustic(domain, degree, c_bulk=jump, dirichlet=HELD)


MATCHED_KINK = Piecewise((3 * (x - 0.5), x < 0.5), (x - 0.5, True))


@pytest.mark.parametrize(
    ("problem", "shape"),
    [
        (Kinetic(ROD, 3), Abs(x - 0.5) ** 3),
        (Kinetic(ROD, 2), Max(x - 0.5, 0) ** 2),
        (Kinetic(ROD), Abs(x) + Abs(x - 1)),
        (Kinetic(ROD), Heaviside(t) * x),
        (Kinetic(ROD, 2), Heaviside(x - 0.5) * (x - 0.5) ** 2),
        (Advective(ROD, 2, alpha_bulk=jump), x**2),
        (StronglyDamped(ROD, 2, d_bulk=lambda p: abs(p[0] - 0.5), d_surface=0), x**2),
        (StronglyDamped(ROD, 8, d_bulk=jump, d_surface=0), (x - 0.5) ** 2),
        (Kinetic(ROD, 8), sympy.exp(sympy.I * x) + sympy.exp(-sympy.I * x)),
    ],
    ids=str,
)
def test_rough_but_smooth_enough(problem, shape):
    assert error(problem, sin(t) * shape) < 1e-9


@pytest.mark.parametrize(
    ("domain", "shape"),
    [(ROD, MATCHED_KINK), (SQUARE, MATCHED_KINK * y**2), (SQUARE, y**2)],
    ids=str,
)
def test_an_interface_with_a_continuous_flux(domain, shape):
    assert error(layers(domain, 3), t**2 * shape, delta=0) < 1e-9


@pytest.mark.parametrize(
    ("problem", "shape", "words"),
    [
        (StronglyDamped(ROD, 2, d_bulk=jump, d_surface=0), x**2, r"flux.*near \(0.5\)"),
        (Kinetic(ROD), Abs(x - 0.5), "flux"),
        (Kinetic(ROD), sin(9 * x) + 1e-3 * Abs(x - 0.537), r"flux.*near \(0.537\)"),
        (Kinetic(ROD), Abs(x - 0.99), "flux"),
        (Kinetic(ROD), MATCHED_KINK, "flux"),
        (Kinetic(ROD), Piecewise((0, x < 0.3), (1, True)), "u jumps"),
        (Kinetic(SQUARE, dirichlet=HELD), Max(x, y), "flux"),
        (Kinetic(DISC), Max(0.25 - x**2 - y**2, 0), "flux"),
        (Kinetic(Domain.box(0.6), dirichlet=HELD), Abs(x + 0.3 * y - 0.4), "flux"),
        (Kinetic(DISC, beta=jump), x, "flux c ∇_Γu"),
        (Kinetic(ROD), sympy.Function("f")(x), "no formula"),
        (Kinetic(ROD), sympy.Mod(x, 0.7), "steps"),
        (Kinetic(ROD), (1 + sympy.I) * x, "complex"),
    ],
    ids=str,
)
def test_what_would_need_a_delta_is_refused(problem, shape, words):
    with pytest.raises(DynbcError, match=words):
        manufactured(problem, sin(t) * shape)


def test_singular_points_and_vanishing_fluxes_are_no_jumps():
    r = sympy.sqrt(x**2 + y**2)
    for problem, shape in [
        (Kinetic(DISC), cos(r**2)),
        (Kinetic(DISC), r),
        (Kinetic(SQUARE, dirichlet=HELD), r ** (2 / 3) * sin(2 * sympy.atan2(y, x) / 3)),
        (Kinetic(ROD), Abs(x - 0.5) ** 1.5),
    ]:
        value = manufactured(problem, shape).u0["u"](np.full((problem.domain.dim, 1), 0.25))
        assert value == pytest.approx(float(shape.subs({x: 0.25, y: 0.25})))


def test_a_source_that_is_all_round_off_is_no_fault():
    assert error(Kinetic(Domain.interval(0.02), 5), sympy.exp(-((x - t) ** 2))) < 1e-8


def test_error_against_a_boundary_layer():
    mesh = skfem.MeshTri.init_tensor(np.r_[0, np.geomspace(1e-4, 1, 15)], np.linspace(0, 1, 5))
    layer = Kinetic(Domain(mesh), 2).interpolate(lambda p: np.exp(-p[0] / 1e-3))
    zero = Kinetic(Domain.rectangle(0.5)).interpolate(0)
    for kind, region in ("L2", "bulk"), ("H1", "bulk"), ("H1", "surface"):
        assert zero.error(layer, kind, region) == pytest.approx(layer.norm(kind, region), rel=1e-9)
    crossed = Kinetic(Domain(skfem.MeshTri(mesh.p[::-1].copy(), mesh.t))).interpolate(0)
    assert crossed.error(zero) == 0


def test_a_kink_in_time_is_told():
    with pytest.warns(UserWarning, match=r"rate jumps at t = 0.25\b"):
        manufactured(Kinetic(ROD), Abs(t - 0.25) * x)
    assert error(Kinetic(ROD), Max(t - 0.2, 0) ** 2 * x) < 1e-12


@pytest.mark.parametrize(
    "c",
    [[[2, 0], [0, 1]], np.diag([2.0, 1]), [[2, y], [0, 1]], lambda p: [[2, 0], [0, 1 + p[0]]]],
)
def test_calculus_takes_a_tensor_in_any_form(c):
    d = Calculus(DISC)
    expression = d.laplace(d.x[0] ** 2, c)
    value = sympy.lambdify(list(d.x), expression)(np.array([0.1]), np.array([0.2]))
    assert value == pytest.approx(4)


def graded(points):
    return Domain(skfem.MeshLine(np.array(points)))


def test_error_against_finer_intervals():
    def square(p):
        return p[0] ** 2

    def field(domain, f):
        return Kinetic(domain).interpolate(f)

    coarse, fine = (field(Domain.interval(h), square) for h in (1 / 4, 1 / 8))
    assert coarse.error(fine) == pytest.approx(1 / 64 / np.sqrt(3), rel=1e-12)
    hat = field(graded([0, 0.3, 0.301, 0.302, 1]), lambda p: 1.0 * (p[0] == 0.301))
    zero = field(Domain.interval(0.5), 0)
    assert zero.error(hat) == pytest.approx(np.sqrt(0.002 / 3), rel=1e-3)


@pytest.mark.parametrize(
    ("coarse", "fine", "degree", "tolerance"),
    [
        (Domain.interval(1 / 3), Domain.interval(1 / 4), 1, 1e-3),
        (Domain.rectangle(0.8), Domain.rectangle(0.8), 7, 1e-12),
        (Domain.rectangle(0.8), Domain.rectangle(0.8).refined().refined().refined(), 2, 1e-12),
        (Domain.rectangle(0.5), Domain.rectangle(0.13), 1, 5e-3),
        (Domain.box(2), Domain.box(2).refined().refined(), 1, 1e-2),
    ],
    ids=repr,
)
@pytest.mark.parametrize(
    ("kind", "region"), [("L2", "bulk"), ("H1", "bulk"), ("L2", "surface"), ("H1", "surface")]
)
def test_the_error_of_zero_is_the_norm_of_a_rough_field(
    coarse, fine, degree, tolerance, kind, region
):
    problem = Kinetic(fine, degree)
    rough = problem.interpolate(np.random.default_rng(0).standard_normal(problem.n_dofs))
    zero = Kinetic(coarse).interpolate(0)
    assert zero.error(rough, kind, region) == pytest.approx(rough.norm(kind, region), rel=tolerance)

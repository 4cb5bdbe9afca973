"""Manufactured solutions beyond waves, and on boundaries with edges."""

import math

import pytest
import sympy
from sympy.abc import t, x, y, z

from dynbc import Domain, DynbcError, solve
from dynbc.analysis import convergence, manufactured
from dynbc.problems import Acoustic, Heat, Kinetic, StronglyDamped

from fields import AllenCahn, Sloshing, cahn_hilliard

SQUARE = Domain.rectangle(0.6)
QUADRATIC = (1 + t) * (x**2 + 2 * x * y - y + 3)


@pytest.mark.parametrize(
    ("problem", "fields"),
    [
        (Heat(SQUARE, 2, beta=[[2, 1], [1, 3]]), {"u": QUADRATIC}),
        (Heat(Domain.box(1), 2, kappa=1), {"u": QUADRATIC + z * x * t}),
        (Heat(SQUARE, 2, on=["top", "left"], dirichlet={("right", "bottom"): 0}), {"u": QUADRATIC}),
        (Kinetic(SQUARE, 2, beta=lambda p: 1 + p[0]), {"u": QUADRATIC}),
        (StronglyDamped(Domain.box(1), 2, d_bulk=1, d_surface=2), {"u": t * QUADRATIC + z**2}),
        (Acoustic(SQUARE, 2), {"u": QUADRATIC, "delta": t * x**2 + y}),
        (Sloshing(SQUARE, 2, beta=1), {"u": t * QUADRATIC}),
        (cahn_hilliard(SQUARE, 2, 0), {"u": t * x + y, "mu": QUADRATIC}),
        (cahn_hilliard(Domain.box(1), 2, 1), {"u": t * x + z, "mu": QUADRATIC, "theta": x * z}),
        (cahn_hilliard(SQUARE, 2, math.inf), {"u": t * x + y, "mu": QUADRATIC, "theta": x * y}),
    ],
)
def test_polynomials_are_solved_exactly(problem, fields):
    exact = manufactured(problem, **fields)
    final = solve(exact.driving(problem), exact.u0, exact.v0, t_end=0.02, dt=0.01).final
    assert max(exact.error(final, field=name) for name in fields) < 1e-9


@pytest.mark.parametrize("shape", [Domain.disc, Domain.rectangle])
@pytest.mark.parametrize("degree", [1, 2])
def test_the_order_of_heat(shape, degree):
    u = sympy.exp(x - t) * sympy.sin(2 * y)
    table = convergence(lambda h: Heat(shape(h), degree), u, h=[0.2, 0.1], dt=0.1, t_end=0.5)
    assert table.order("L2 bulk") == pytest.approx(degree + 1, abs=0.25)


@pytest.mark.parametrize("shape", [Domain.disc, Domain.rectangle])
def test_the_order_of_cahn_hilliard(shape):
    u = sympy.exp(-t) * sympy.sin(x + 2 * y)
    fields = {"u": u, "mu": sympy.cos(2 * x * y + t), "theta": sympy.exp(x) * y}
    table = convergence(
        lambda h: cahn_hilliard(shape(h), 1, 1), fields, h=[0.1, 0.05], dt=0.01, t_end=0.02
    )
    assert table.errors == ["L2 bulk", "L2 surface", "L2 mu", "L2 theta"]
    assert [table.order(name) for name in table.errors] == pytest.approx([2] * 4, abs=0.2)


def test_a_stationary_study():
    def problem(h):
        return Heat(Domain.rectangle(h), 2, kappa=1, g_bulk=lambda u, v, x, t: -(u**3))

    table = convergence(problem, sympy.exp(x) * sympy.sin(2 * y), h=[0.2, 0.1])
    assert table.order("L2 bulk") == pytest.approx(3, abs=0.1)
    with pytest.raises(DynbcError, match="needs dt"):
        convergence(problem, x, h=0.5, t_end=1)


def test_nonlinear_terms_need_their_own_strong_form():
    with pytest.raises(DynbcError, match="AllenCahn has no strong form"):
        manufactured(AllenCahn(SQUARE), x)

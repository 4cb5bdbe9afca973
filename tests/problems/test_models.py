"""The models against reference values and exact modes."""

import numpy as np
import pytest
from scipy.special import jv, spherical_jn

from dynbc import Domain, DynbcError, solve
from dynbc.analysis import convergence
from dynbc.integrators import Gauss
from dynbc.problems import Acoustic, Advective, ExactMode, Kinetic, StronglyDamped

from support import MODELS, each_model, pulse, rotation

# From NGSolve at order 6: the energy, and the L² norms in the bulk and on the surface, at T = 1.
PULSES = [
    (Kinetic, {}, (3.522020183, 0.20682873, 0.33693965)),
    (Advective, {"v_bulk": (2, 0)}, (2.11870208, 0.21952324, 0.27498457)),
    (Advective, {"v_surface": rotation(1)}, (3.522020183, 0.21422578, 0.36335371)),
    (StronglyDamped, {"d_bulk": 0.1, "d_surface": 0.2}, (0.163383275, 0.136689206, 0.163653522)),
]


@pytest.mark.parametrize(("model", "keywords", "expected"), PULSES)
def test_pulse(model, keywords, expected):
    final = solve(model(Domain.disc(0.05), 2, **keywords), pulse, t_end=1, dt=1 / 100).final
    assert (final.energy, final.u.norm(), final.u.norm(region="surface")) == pytest.approx(
        expected, rel=2e-4
    )
    if "v_surface" in keywords:
        assert final.u([[0.3, 0.3], [0.4, -0.4]]) == pytest.approx([0.088, 0.215], abs=2e-3)


@pytest.mark.parametrize(
    ("model", "shape", "frequencies"),
    [
        (Kinetic, Domain.disc, [2.734621844635, 1.255783711795, 2.247494041877]),
        (MODELS["kinetic"], Domain.disc, [1.076274317822, 1.406868060734, 1.792268686412]),
        (MODELS["kinetic"], Domain.ball, [1.126177367514, 1.502662022119, 1.927986318263]),
        (MODELS["acoustic"], Domain.disc, [0.388966471979, 0.913935064588, 1.113578413205]),
        (MODELS["acoustic"], Domain.ball, [0.339948889500, 0.941118905214, 1.167931346870]),
    ],
)
def test_exact_frequencies(model, shape, frequencies):
    assert [ExactMode(model(shape(1)), m).frequency for m in range(3)] == pytest.approx(
        frequencies, abs=1e-11
    )


def test_exact_damped_and_high_modes():
    disc = Domain.disc(1)
    assert ExactMode(MODELS["damped"](disc), 2).eigenvalue == pytest.approx(
        -0.229007351306 + 1.777616179741j, abs=1e-11
    )
    assert ExactMode(MODELS["advective"](disc), 2).eigenvalue == pytest.approx(
        -0.076309741810 + 1.357996306948j, abs=1e-11
    )
    assert ExactMode(Kinetic(disc), 8, near=19.6).frequency == pytest.approx(
        19.61552967107928, abs=1e-11
    )


def test_exact_shapes_are_bessel_functions():
    for domain, R in (Domain.disc(1), jv), (Domain.ball(1), spherical_jn):
        mode = ExactMode(Kinetic(domain), 2)
        assert mode.u0["u"](0.7 * np.eye(domain.dim)[:, :1]) == pytest.approx(
            R(2, 0.7 * mode.frequency)
        )


@pytest.mark.parametrize(
    "problem",
    [
        Kinetic(Domain.rectangle(1)),
        Kinetic(Domain.disc(1), mu=lambda x: 1),
        Advective(Domain.disc(1), v_bulk=(2, 0)),
    ],
)
def test_no_exact_mode_is_made_up(problem):
    with pytest.raises(DynbcError, match=r"disc or ball|exact mode"):
        ExactMode(problem, 1)


def study(model, shape, degree, widths, m=2, near=0, **options):
    options = {"dt": 0.1, "t_end": 1, "integrator": Gauss(3), **options}
    return convergence(
        lambda h: model(shape(h), degree), lambda p: ExactMode(p, m, near), h=widths, **options
    )


@each_model
@pytest.mark.parametrize(
    ("shape", "degree", "widths"),
    [
        (Domain.disc, 1, [0.1, 0.05]),
        (Domain.disc, 2, [0.2, 0.1]),
        (Domain.ball, 1, [0.4, 0.2]),
        (Domain.ball, 2, [0.55, 0.3]),
    ],
)
def test_order_on_the_modes(model, shape, degree, widths):
    # Lower modes are nearly quadratic, and converge faster than their order on coarse meshes.
    table = study(model, shape, degree, widths, m=0, near=3, t_end=0.3, dt=0.05)
    assert min(table.order("L2 bulk"), table.order("L2 surface")) > degree + 0.8
    if (shape, degree) != (Domain.ball, 2):  # there it is still above 3 at the sizes of a test
        assert table.order("L2 bulk") == pytest.approx(degree + 1, abs=0.25)


@pytest.mark.parametrize(
    ("shape", "degree"),
    [(Domain.disc, p) for p in (3, 4, 5, 6)] + [(Domain.ball, p) for p in (3, 4)],
)
def test_order_of_any_degree(shape, degree):
    widths = [0.3, 0.15] if shape == Domain.disc else [1.0, 0.52]
    table = study(
        Kinetic,
        shape,
        degree,
        widths,
        near=5 if shape == Domain.disc else 0,
        t_end=0.3,
        dt=0.05,
        integrator=Gauss(4),
    )
    assert table.order() > degree + 0.75


def test_a_scaled_and_shifted_disc():
    table = study(
        MODELS["acoustic"],
        lambda h: Domain.disc(h, 2, (5, -1)),
        2,
        [0.4, 0.2],
        near=3,
        kinds=["L2", "H1"],
    )
    assert (table.order("L2 bulk"), table.order("H1 bulk")) == pytest.approx((3, 2), abs=0.2)


@pytest.mark.parametrize("alpha", [0, 0.8])
def test_locally_reacting_wall(alpha):
    def model(domain, degree):
        return Acoustic(domain, degree, c_surface=0, alpha_surface=alpha)

    assert (ExactMode(model(Domain.disc(1), 1), 2).eigenvalue.real < -0.1) == (alpha > 0)
    table = study(model, Domain.disc, 2, [0.2, 0.1])
    assert min(table.order("L2 bulk"), table.order("L2 surface")) > 2.85


def test_damped_wall_reflects_by_its_impedance():
    """At the wall's resonance the impedance is α, so α = 3 reflects a half."""
    k = 2 * np.pi

    def wave(x, t, phase=0):
        return np.cos(k * (x[0] - t) + phase) + 0.5 * np.cos(k * (x[0] + t) - phase)

    wall = {"a_bulk": 0, "k_surface": k**2, "c_surface": 0, "alpha_surface": 3}
    problem = Acoustic(Domain.interval(0.05), 3, dirichlet={"left": wave}, **wall)
    u0, v0 = {"u": lambda x: wave(x, 0), "delta": -0.5}, lambda x: k * wave(x, 0, -np.pi / 2)
    assert solve(problem, u0, v0, t_end=2.2, dt=0.01).final.u.error(lambda x: wave(x, 2.2)) < 1e-5

"""`ExactMode` against tabulated eigenvalues and SciPy's Bessel functions."""

import numpy as np
import pytest
from scipy.special import jv, spherical_jn

from dynbc import Domain, DynbcError
from dynbc.problems import Advective, ExactMode, Kinetic

from support import MODELS


@pytest.mark.parametrize(
    ("model", "shape", "expected"),
    [
        (Kinetic, Domain.disc, [2.734621844635, 1.255783711795, 2.247494041877]),
        (MODELS["kinetic"], Domain.disc, [1.076274317822, 1.406868060734, 1.792268686412]),
        (MODELS["kinetic"], Domain.ball, [1.126177367514, 1.502662022119, 1.927986318263]),
        (MODELS["acoustic"], Domain.disc, [0.388966471979, 0.913935064588, 1.113578413205]),
        (MODELS["acoustic"], Domain.ball, [0.339948889500, 0.941118905214, 1.167931346870]),
    ],
)
def test_lowest_frequencies(model, shape, expected):
    problem = model(shape(h=1))
    frequencies = [ExactMode(problem, m).frequency for m in range(3)]
    assert frequencies == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("damped", -0.229007351306 + 1.777616179741j),
        ("advective", -0.076309741810 + 1.357996306948j),
    ],
)
def test_eigenvalues_with_damping(name, expected):
    problem = MODELS[name](Domain.disc(h=1))
    assert ExactMode(problem, m=2).eigenvalue == pytest.approx(expected, abs=1e-11)


def test_a_high_mode():
    mode = ExactMode(Kinetic(Domain.disc(h=1)), m=8, near=19.6)
    assert mode.frequency == pytest.approx(19.61552967107928, abs=1e-11)


@pytest.mark.parametrize(("shape", "bessel"), [(Domain.disc, jv), (Domain.ball, spherical_jn)])
def test_shapes_are_bessel_functions(shape, bessel):
    domain = shape(h=1)
    mode = ExactMode(Kinetic(domain), m=2)
    r = 0.7
    point_on_x_axis = np.zeros((domain.dim, 1))
    point_on_x_axis[0] = r
    assert mode.u0["u"](point_on_x_axis) == pytest.approx(bessel(2, mode.frequency * r))


@pytest.mark.parametrize(
    "problem",
    [
        Kinetic(Domain.rectangle(h=1)),
        Kinetic(Domain.disc(h=1), mu=lambda x: 1),
        Advective(Domain.disc(h=1), v_bulk=(2, 0)),
    ],
    ids=["not round", "not constant", "no rotation"],
)
def test_no_mode_is_made_up(problem):
    with pytest.raises(DynbcError, match=r"disc or ball|exact mode"):
        ExactMode(problem, m=1)

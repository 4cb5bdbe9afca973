"""Each mistake gets our own error, which names the argument."""

import numpy as np
import pytest

from dynbc import Domain, DynbcError, Separable, solve
from dynbc.integrators import Gauss
from dynbc.problems import Acoustic, Advective, Kinetic, StronglyDamped

SQUARE = Domain.rectangle(0.5)


@pytest.mark.parametrize(
    ("model", "keywords", "words"),
    [
        (Kinetic, {"mu": -1}, "mu must be non-negative"),
        (Kinetic, {"beta": np.inf}, "beta must be finite"),
        (Kinetic, {"kappa": lambda x: x[0] - 0.5}, "kappa must be non-negative.*at x"),
        (Kinetic, {"kappa": "1"}, "kappa"),
        (Kinetic, {"beta": [[1, 2], [2, 1]]}, "beta must be positive semidefinite"),
        (Kinetic, {"mu": {"left": 1}}, "mu has no value.*'right'"),
        (Kinetic, {"on": "lid"}, "on.*'lid'.*'left', 'right', 'bottom', 'top'"),
        (Kinetic, {"on": "top", "dirichlet": {"top": 0}}, "on and dirichlet"),
        (Kinetic, {"dirichlet": "top"}, "dirichlet must map"),
        (Kinetic, {"dirichlet": {"top": lambda x: 0}}, r"dirichlet\['top'\].*\(x, t\)"),
        (Advective, {"mue": 1}, "Advective has no keyword 'mue'.*'v_bulk'.*'mu'.*'on'"),
        (Kinetic, {"on": [], "f_surface": 1}, "f_surface has nowhere to act"),
        (Kinetic, {"degree": 0}, "degree"),
        (Kinetic, {"f_bulk": lambda x, t: x}, "f_bulk must return.*shape"),
        (
            Kinetic,
            {"f_surface": lambda x, t: np.nan if t > 0.5 else 0},
            r"f_surface must be finite.*t = 0\.55",
        ),
        (Kinetic, {"f_bulk": Separable(1, lambda t: np.nan)}, "f_bulk at t = "),
        (Kinetic, {"f_bulk": Separable(1, lambda x, t: t)}, "f_bulk.*t alone"),
        (Kinetic, {"g_bulk": 1}, "g_bulk must be a function"),
        (Kinetic, {"g_surface": lambda u: u}, r"g_surface\(u, v, x, t\)"),
        (Advective, {"v_bulk": (1, 0, 0)}, "v_bulk must be a vector of 2"),
        (StronglyDamped, {"d_bulk": 1, "d_surface": -1}, "d_surface"),
        (Acoustic, {"mu": 0}, "singular.*'delta'.*mu"),
        (Acoustic, {"f_surface": {"gamma": 1}}, "f_surface.*'gamma'"),
    ],
)
def test_in_the_problem(model, keywords, words):
    with pytest.raises(DynbcError, match=words):
        solve(model(SQUARE, **keywords), t_end=1, dt=0.25)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"dt": 0}, "dt must be positive"),
        ({"dt": 1e-15}, "dt=1e-15 is too small"),
        ({"t_end": np.nan}, "t_end"),
        ({"t_start": 2}, "t_end must be after"),
        ({"u0": np.zeros(3)}, "u0 must have one value for each of the 16"),
        ({"v0": {"delta": 0}}, "v0.*'delta'.*'u'"),
        ({"u0": lambda x, y: x}, r"u0\(x\)"),
        ({"u0": 1j}, "u0.*complex"),
        ({"integrator": Gauss}, "integrator"),
        ({"observers": [3]}, "observers"),
        ({"save_at": [2]}, "save_at holds 2"),
        ({"start": "run.npz"}, "State.load"),
        ({"progress": "yes"}, "progress"),
    ],
)
def test_in_the_run(keywords, words):
    with pytest.raises(DynbcError, match=words):
        solve(Kinetic(SQUARE), **{"t_end": 1, "dt": 0.25, **keywords})


def test_a_parameter_cannot_change_once_it_is_used():
    problem = Kinetic(SQUARE)
    problem.mu = 2
    assert problem.M.sum() == pytest.approx(9)
    for name in "mu", "f_bulk":
        with pytest.raises(DynbcError, match=f"{name} cannot be changed"):
            setattr(problem, name, 5)


def test_a_constructor_that_skips_its_parents():
    with pytest.raises(DynbcError, match=r"Hasty.__init__ must call super"):
        solve(type("Hasty", (Kinetic,), {"__init__": lambda self: None})(), t_end=1, dt=1)


def test_a_state_in_place_of_a_field():
    problem = Kinetic(SQUARE)
    with pytest.raises(DynbcError, match="start="):
        solve(problem, solve(problem, t_end=1, dt=1).final, t_end=1, dt=1)

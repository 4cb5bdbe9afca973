import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dynbc import Domain, DynbcError, PointSource, solve, solve_stationary
from dynbc.problems import Acoustic, Kinetic

DISC = Domain.disc(0.5)
BALL = Domain.ball(1)


def moments(problem, field="u"):
    """The load's sum, and its centre. Curved cells of the same degree hold x exactly."""
    system = problem.system()
    places = system.indices(field)
    load = system.load(0)[places[np.argsort(system.free[places])]]
    return load.sum(), problem.interpolate(0, field).points @ load / load.sum()


@given(st.floats(0, 1), st.floats(0, 2 * np.pi), st.sampled_from([DISC, BALL]))
def test_any_point_of_a_curved_cell(radius, angle, domain):
    point = radius * np.array([np.cos(angle), np.sin(angle), 0])[: domain.dim]
    strength, centre = moments(Kinetic(domain, 3, f_bulk=PointSource(point, 2.5)))
    assert strength == pytest.approx(2.5, rel=1e-13)
    assert centre == pytest.approx(point, abs=1e-9)


def test_on_every_vertex_and_edge():
    for point in Kinetic(DISC, 2).interpolate(0).points.T[::7]:
        assert moments(Kinetic(DISC, 2, f_bulk=PointSource(point)))[0] == pytest.approx(1, 1e-13)


@pytest.mark.parametrize("domain", [DISC, BALL], ids=repr)
def test_on_the_surface(domain):
    point = np.array([0.6, 0.8, 0])[: domain.dim]
    strength, centre = moments(Acoustic(domain, 3, f_surface=PointSource(point, 3)), "delta")
    assert strength == pytest.approx(3, rel=1e-13)
    assert centre == pytest.approx(point, abs=3e-3)


def test_the_green_function_of_the_disc():
    problem = Kinetic(Domain.disc(0.2), 4, dirichlet={"boundary": 0}, f_bulk=PointSource((0, 0)))
    assert solve_stationary(problem).u((0.3, 0.4)) == pytest.approx(np.log(2) / (2 * np.pi), 1e-5)


def test_signals_and_lists_in_a_run():
    """The mean of u has the acceleration 6t + 2 + 2."""
    sources = [PointSource(0.3, 2, lambda t: 3 * t), PointSource(1, 2), 2]
    final = solve(Kinetic(Domain.interval(0.2), 2, mu=0, f_bulk=sources), t_end=1, dt=0.5).final
    assert final.integral(lambda w: w["u"]) == pytest.approx(3)


@pytest.mark.parametrize(
    ("domain", "keywords", "words"),
    [
        (DISC, {"f_bulk": PointSource((0.9, 1.2))}, r"f_bulk: .*outside the domain.* 0\.5\."),
        (BALL, {"f_bulk": [1, PointSource((0, 3, 4))]}, r"f_bulk\[1\]: .*outside.* is 4\."),
        (DISC, {"f_surface": PointSource((0.45, 0.6))}, r"outside the boundary.* 0\.25\."),
        (Domain.rectangle(0.5), {"f_surface": {"top": PointSource((1, 0.25))}}, r" 0\.75\."),
        (DISC, {"f_bulk": PointSource((0, 0, 0))}, "2 coordinates"),
        (DISC, {"f_bulk": PointSource([[0, 0.1], [0, 0.1]])}, "one location"),
        (DISC, {"f_bulk": PointSource((0, 0), 1, lambda x, t: t)}, "t alone"),
        (DISC, {"g_bulk": PointSource((0, 0))}, "must be a function"),
    ],
)
def test_mistakes(domain, keywords, words):
    with pytest.raises(DynbcError, match=words):
        solve(Kinetic(domain, 3, **keywords), t_end=1, dt=1)


@pytest.mark.parametrize("arguments", [[(0, np.nan)], [0, np.sin], [0, np.inf], [0, 1, 2]])
def test_mistakes_in_the_source(arguments):
    with pytest.raises(DynbcError, match=r"location|strength|signal"):
        PointSource(*arguments)

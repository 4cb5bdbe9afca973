import numpy as np
import pytest

from dynbc import Domain, solve, steps
from dynbc.integrators import Gauss, RadauIA, RadauIIA
from dynbc.problems import Acoustic, Kinetic, StronglyDamped

from support import order

ROD = Domain.interval(0.05)


def wave(x, t):
    return np.cos(x[0] - t)


def test_driven_rod():
    problem = Kinetic(ROD, 2, dirichlet={"left": 0}, f_surface=lambda x, t: np.sin(t))
    c = 1 / (np.cos(1) - np.sin(1))
    final = solve(problem, 0, lambda x: c * np.sin(x[0]), t_end=3, dt=0.02).final
    assert final.u.error(lambda x: c * np.sin(x[0]) * np.sin(3)) < 1e-6


def test_struck_end_mass():
    problem = Kinetic(Domain.interval(0.002), dirichlet={"left": 0})
    solution = solve(
        problem, 0, lambda x: -1.0 * (x[0] == 1), t_end=1.5, dt=0.002, save_at=[0.5, 1, 1.5]
    )
    assert [state.u(1) for state in solution.states] == pytest.approx(
        np.exp(-solution.times) - 1, rel=2e-3
    )


@pytest.mark.parametrize("method", [Gauss(2), RadauIIA(3)], ids=repr)
def test_long_run_on_a_strip(method):
    problem = Kinetic(
        Domain.rectangle(0.05, (1, 0.2)), 2, on=[], dirichlet={"left": wave, "right": wave}
    )
    for state in steps(
        problem, lambda x: wave(x, 0), lambda x: np.sin(x[0]), t_end=10, dt=0.05, integrator=method
    ):
        held = np.isin(state.u.points[0], (0, 1))
        assert np.array_equal(state.u.values[held], wave(state.u.points[:, held], state.t))
    assert state.u.error(lambda x: wave(x, 10)) < 3e-5


@pytest.mark.parametrize(
    ("method", "stage_order"),
    [(Gauss(1), 1), (Gauss(3), 3), (RadauIIA(2), 2), (RadauIA(3), 2)],
    ids=repr,
)
def test_order_with_coupling_through_m_and_b(method, stage_order):
    damped = {"d_bulk": 0.3, "d_surface": 0, "f_bulk": lambda x, t: 0.3 * np.sin(x[0] - t)}
    problem = StronglyDamped(Domain.interval(0.2), 8, dirichlet={("left", "right"): wave}, **damped)
    finals = [
        solve(
            problem, lambda x: wave(x, 0), lambda x: np.sin(x[0]), t_end=2, dt=dt, integrator=method
        ).final
        for dt in (0.2, 0.1)
    ]
    assert (
        order([2, 1], [final.u.error(lambda x: wave(x, 2)) for final in finals]) > stage_order + 0.5
    )


def test_the_dirichlet_value_wins_with_one_warning():
    with pytest.warns(UserWarning, match="Dirichlet") as caught:
        first, *_, last = steps(Kinetic(ROD, dirichlet={"left": 1}), t_end=1, dt=0.1)
    assert (len(caught), caught[0].filename, first.u(0), last.u(0)) == (1, __file__, 1, 1)


def test_a_membrane_held_at_its_rim():
    rim = {("delta", "left"): 0, ("delta", "right"): 0}
    problem = Acoustic(Domain.rectangle(0.2), on="top", dirichlet=rim)
    first, *_, last = steps(problem, 0, 1, t_end=1, dt=0.1)
    assert last["delta"]([[0, 1], [1, 1]]).tolist() == [0, 0]
    assert last["delta"]((0.5, 1)) < -0.05
    assert last.u((0, 1)) > 0.5
    assert last.energy == pytest.approx(first.energy, rel=1e-12)


def test_everything_held():
    problem = Kinetic(Domain.interval(2), dirichlet={("left", "right"): lambda x, t: t**2})
    final = solve(problem, t_end=1, dt=0.5).final
    assert (final.u(0.5), final.v(0.5)) == pytest.approx((1, 2))


def test_the_whole_boundary_has_a_name():
    disc = Domain.disc(0.5)
    assert len(Kinetic(disc, dirichlet={"boundary": 0}).system().free) == 37 - 18
    flux = Kinetic(disc, 2, on=[], f_surface={"boundary": 1}).discretisation.load(0)
    assert flux.sum() == pytest.approx(2 * np.pi, rel=1e-4)

import numpy as np
import pytest

from dynbc import Domain, solve
from dynbc.problems import Absorbing


@pytest.mark.parametrize("degrees", [0, 30, 60])
def test_reflection_of_a_plane_wave(degrees):
    """The wave and its predicted reflection start in the square and are fed in on three sides."""
    c, s, k = np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 5

    def error(R):
        def wave(x, t, f=np.cos):
            return f(k * (c * (x[0] - 1) + s * x[1] - t)) + R * f(
                k * (-c * (x[0] - 1) + s * x[1] - t)
            )

        problem = Absorbing(Domain.rectangle(0.2), 4, dirichlet={("left", "top", "bottom"): wave})
        final = solve(
            problem, lambda x: wave(x, 0), lambda x: k * wave(x, 0, np.sin), t_end=1, dt=0.02
        ).final
        return final.u.error(lambda x: wave(x, 1))

    theory = (c - 1) / (c + 1)
    assert error(theory) < 1e-5
    assert error(theory + 0.01) > 1e-3


def test_a_sphere_lets_a_radial_wave_out_exactly():
    def left_behind(**keywords):
        problem = Absorbing(Domain.ball(0.55), 3, **keywords)
        return solve(
            problem, 0, lambda x: np.exp(-10 * (x**2).sum(axis=0)), t_end=3, dt=0.1
        ).final.u.norm()

    assert left_behind() < 0.01 * left_behind(curvature=0)


def test_the_curvature_term_on_a_circle_and_none_round_a_hole():
    def energy(**keywords):
        problem = Absorbing(Domain.disc(0.3, 2), 3, **keywords)
        return solve(
            problem, lambda x: x[0] * np.exp(-5 * (x**2).sum(axis=0)), t_end=3.5, dt=0.05
        ).final.energy

    assert energy() == pytest.approx(energy(curvature=0.5), rel=1e-6)
    assert energy() < 0.3 * energy(curvature=0)
    assert Absorbing(Domain.annulus(0.2, 0.5, 1), 2).A.sum() == pytest.approx(np.pi, rel=1e-5)

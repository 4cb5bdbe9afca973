"""The absorbing condition against what theory says that it reflects."""

import numpy as np
import pytest

from dynbc import Domain, solve
from dynbc.problems import Absorbing


@pytest.mark.parametrize("degrees", [0, 30, 60])
def test_reflection_of_a_plane_wave(degrees):
    """The wave and its predicted reflection start in the square and are fed in on three sides."""
    cos_angle = np.cos(np.radians(degrees))
    sin_angle = np.sin(np.radians(degrees))
    k = 5

    def error(reflection):
        def wave(x, t, profile=np.cos):
            across = cos_angle * (x[0] - 1)  # the absorbing side is x = 1
            along = sin_angle * x[1] - t
            return profile(k * (along + across)) + reflection * profile(k * (along - across))

        problem = Absorbing(Domain.rectangle(0.2), 4, dirichlet={("left", "top", "bottom"): wave})
        solution = solve(
            problem,
            u0=lambda x: wave(x, 0),
            v0=lambda x: k * wave(x, 0, profile=np.sin),
            t_end=1,
            dt=0.02,
        )
        return solution.final.u.error(lambda x: wave(x, 1))

    predicted = (cos_angle - 1) / (cos_angle + 1)
    assert error(predicted) < 1e-5
    assert error(predicted + 0.01) > 1e-3


def test_a_sphere_lets_a_radial_wave_out_exactly():
    def push(x):
        return np.exp(-10 * (x**2).sum(axis=0))

    def left_behind(**keywords):
        problem = Absorbing(Domain.ball(0.55), 3, **keywords)
        final = solve(problem, u0=0, v0=push, t_end=3, dt=0.1).final
        return final.u.norm()

    assert left_behind() < 0.01 * left_behind(curvature=0)


def test_the_curvature_term_on_a_circle():
    def dipole(x):
        return x[0] * np.exp(-5 * (x**2).sum(axis=0))

    def energy_left(**keywords):
        problem = Absorbing(Domain.disc(0.3, radius=2), 3, **keywords)
        return solve(problem, dipole, t_end=3.5, dt=0.05).final.energy

    by_default = energy_left()
    assert by_default == pytest.approx(energy_left(curvature=0.5), rel=1e-6)
    assert by_default < 0.3 * energy_left(curvature=0)


def test_no_curvature_term_round_a_hole():
    """The entries of A add up to a(1, 1) = ∫_Γ H/2, which is π on the outer circle alone."""
    problem = Absorbing(Domain.annulus(0.2, 0.5, 1), 2)
    assert problem.A.sum() == pytest.approx(np.pi, rel=1e-5)

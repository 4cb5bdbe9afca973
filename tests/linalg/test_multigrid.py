"""The V-cycle, alone and as the preconditioner of AMG."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from dynbc import Domain, solve
from dynbc.integrators import AMG, Direct, Gauss, RadauIIA
from dynbc.linalg.multigrid import VCycle
from dynbc.problems import Kinetic

from support import distance, each_model, pulse


@each_model
@pytest.mark.parametrize(("degree", "h"), [(1, 0.04), (2, 0.08)])
def test_amg_iterations_do_not_grow(model, degree, h):
    coarse, fine = (
        solve(
            model(Domain.disc(w), degree), pulse, t_end=1, dt=0.5, integrator=RadauIIA(3, AMG())
        ).stats.max_iterations
        for w in (h, h / 2)
    )
    assert 0 < fine <= min(60, 1.25 * coarse)


@pytest.mark.parametrize("dt", [1e-3, 1])
def test_amg_in_3d(dt):
    runs = [
        solve(Kinetic(Domain.ball(0.25)), pulse, t_end=dt, dt=dt, integrator=Gauss(1, s))
        for s in (AMG(), Direct())
    ]
    assert distance(runs[0].final, runs[1].final) < 1e-8
    assert runs[0].stats.max_iterations <= 15


def test_v_cycle_is_a_symmetric_approximate_inverse():
    problem = Kinetic(Domain.disc(0.04))
    matrix = csr_array(problem.M + problem.A)
    random = np.random.default_rng(0)
    scale = 1 + random.random(problem.n_dofs)
    x, y = random.random((2, problem.n_dofs))
    cycle = VCycle(matrix, scale, np.float64, np.float64)

    assert y @ cycle(x) == pytest.approx(x @ cycle(y), rel=1e-10)

    def energy_norm(vector):
        return np.sqrt((scale * vector) @ (matrix @ (scale * vector)))

    error = x - cycle(scale * (matrix @ (scale * x)))
    assert energy_norm(error) < 0.5 * energy_norm(x)

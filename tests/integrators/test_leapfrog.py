import re

import numpy as np
import pytest
from scipy.linalg import eigh

from dynbc import Domain, DynbcError, solve
from dynbc.analysis import convergence
from dynbc.integrators import Leapfrog
from dynbc.problems import ExactMode, Kinetic

from support import distance, each_model, pulse


@each_model
def test_order_two_on_the_modes(model):
    table = convergence(
        lambda h: model(Domain.disc(h)),
        lambda p: ExactMode(p, 2),
        h=[0.15, 0.075],
        dt=lambda h: h / 5,
        t_end=1,
        integrator=Leapfrog(),
    )
    assert table.order() == pytest.approx(2, abs=0.15)


def test_order_two_in_time_with_walls_sources_and_a_force():
    problem = Kinetic(
        Domain.interval(0.2),
        dirichlet={"left": lambda x, t: np.sin(t) ** 2},
        f_bulk=lambda x, t: x[0] * np.cos(t),
        g_surface=lambda u, v, x, t: -v - u**3,
    )
    a, b, c = (
        solve(problem, t_end=2, dt=dt, integrator=Leapfrog()).final for dt in (0.02, 0.01, 0.005)
    )
    assert np.log2(distance(a, b) / distance(b, c)) == pytest.approx(2, abs=0.1)


def test_the_stated_limit_is_sharp_and_stable():
    problem = Kinetic(Domain.disc(0.15))
    with pytest.raises(DynbcError, match="stability limit") as refusal:
        solve(problem, pulse, t_end=1, dt=0.2, integrator=Leapfrog())
    limit = float(re.search(r"limit of (\S+)", str(refusal.value))[1])
    true = 2 / np.sqrt(
        eigh(problem.A.toarray(), np.diag(problem.M.sum(axis=1)), eigvals_only=True)[-1]
    )
    assert 0.99 * true < limit < true
    assert (
        solve(problem, pulse, t_end=2000 * limit, dt=limit, integrator=Leapfrog()).final.u.norm()
        < 1
    )


@pytest.mark.parametrize(
    "domain", [Domain.interval(0.3), Domain.disc(0.5), Domain.ball(1)], ids=repr
)
@pytest.mark.parametrize("degree", [2, 3])
def test_higher_degrees_are_refused(domain, degree):
    with pytest.raises(DynbcError, match="degree 1 only"):
        solve(Kinetic(domain, degree), t_end=1, dt=1e-3, integrator=Leapfrog())

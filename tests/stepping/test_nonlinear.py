import numpy as np
import pytest
import skfem

from dynbc import Domain, SolverError, solve, steps
from dynbc.integrators import Gauss, Jacobi, RadauIIA
from dynbc.problems import Acoustic, Advective, Kinetic

from support import distance, order, pulse

DISC = Domain.disc(0.6)


def test_semilinear_case():
    """From Jiao, Li and Zhao, arXiv 2410.20784."""
    w = 2 * np.pi

    def U(x, t):
        return np.sin(w * t) * x[0] * x[1]

    problem = Kinetic(
        Domain.disc(0.1),
        2,
        g_bulk=lambda u, v, x, t: abs(u) * u - v / (1 + t),
        g_surface=lambda u, v, x, t: u**3,
        f_bulk=lambda x, t: (
            -(w**2 + abs(U(x, t))) * U(x, t) + w * np.cos(w * t) * x[0] * x[1] / (1 + t)
        ),
        f_surface=lambda x, t: (6 - w**2) * U(x, t) - U(x, t) ** 3,
    )
    final = solve(problem, 0, lambda x: w * x[0] * x[1], t_end=0.8, dt=0.02).final
    assert final.u.error(lambda x: U(x, 0.8)) < 1e-5


@pytest.mark.parametrize("stages", [1, 2])
def test_sine_gordon_keeps_its_energy_to_the_methods_order(stages):
    problem = Kinetic(DISC, g_bulk=lambda u, v, x, t: -np.sin(u))
    potential = skfem.Functional(lambda w: 1 - np.cos(w.u))

    def drift(dt):
        states = steps(problem, lambda x: 2 + x[0], t_end=2, dt=dt, integrator=Gauss(stages))
        return np.ptp(
            [s.energy + potential.assemble(problem.bulk.basis, u=s.u.values) for s in states]
        )

    assert order([2, 1], [drift(0.05), drift(0.025)]) == pytest.approx(2 * stages, abs=0.2)


@pytest.mark.parametrize(
    ("method", "dt"), [(Gauss(2), 0.04), (RadauIIA(3), 0.05), (Gauss(3), 0.1)], ids=repr
)
def test_the_order_is_kept(method, dt):
    problem = Kinetic(
        DISC, g_bulk=lambda u, v, x, t: -(v**3) - t * v, g_surface=lambda u, v, x, t: -(u**3)
    )
    a, b, c = (
        solve(problem, lambda x: x[0], t_end=1, dt=dt / k, integrator=method).final
        for k in (1, 2, 4)
    )
    assert np.log2(distance(a, b) / distance(b, c)) == pytest.approx(method.order, abs=0.25)


@pytest.mark.parametrize("solver", [None, Jacobi()], ids=repr)
def test_a_linear_force_equals_its_term(solver):
    def drag(u, v, x, t):
        return -0.7 * v - 2 * u

    for forced, plain in [
        (Kinetic(DISC, g_surface=drag), Advective(DISC, alpha_surface=0.7, kappa=2)),
        (Acoustic(DISC, g_surface=drag), Acoustic(DISC, alpha_surface=0.7, k_surface=3)),
    ]:
        a, b = (
            solve(p, pulse, t_end=2, dt=0.1, integrator=Gauss(2, solver)).final
            for p in (forced, plain)
        )
        assert distance(a, b) < 1e-8


@pytest.mark.parametrize("g", [lambda u, v, x, t: -1e3 * v, lambda u, v, x, t: -np.sinh(5 * v)])
def test_divergence_gives_the_time_and_the_remedy(g):
    problem = Kinetic(DISC, g_bulk=lambda u, v, x, t: g(u, v, x, t) if t > 0.5 else 0)
    with pytest.raises(SolverError, match=r"t = 0\.5.*smaller dt"):
        solve(problem, 0, 2, t_end=1, dt=0.25)


@pytest.mark.parametrize(
    "domain", [Domain.interval(0.02), Domain.rectangle(0.03, (1, 0.1))], ids=repr
)
def test_damping_on_a_wall_without_mass(domain):
    """∂ₙu = −u̇ halves the speed of the end. The plain iteration diverges at this dt."""
    wall = Kinetic(domain, 2, mu=0, beta=0, on="right", g_surface=lambda u, v, x, t: -v)
    final = solve(wall, v0=1, t_end=0.5, dt=0.02).final
    assert final.u([1, 0.05][: domain.dim]) == pytest.approx(0.25, abs=1e-3)

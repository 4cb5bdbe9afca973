"""Reference values for parabolic, stationary and nonlinear problems.

They are closed forms, or from spectral methods. Each bound is three times the error that another
finite element code reached with the same mesh width, degree and steps: relative for whole fields
and eigenvalues, and absolute for other numbers.
"""

import math

import numpy as np
import pytest
from scipy.sparse.linalg import splu
from scipy.special import iv, jv

from dynbc import Domain, eigenmodes, solve, solve_stationary, steps
from dynbc.integrators import Gauss, Integrator, RadauIIA
from dynbc.problems import Acoustic, Heat, Kinetic

from fields import (
    CATENOID_SOURCES,
    LIGAND_START,
    AllenCahn,
    ElliottRanner,
    Ligand,
    MinimalSurface,
    RelaxingWall,
    Sloshing,
    cahn_hilliard,
    front,
    mixture,
    total,
)

DISC = Domain.disc(0.2)
K = 1.255783711795  # J₀(k) = k J₁(k)
R3 = RadauIIA(3)
G2 = Gauss(2)


def harmonic(radial, m):
    return lambda x: radial(np.hypot(*x)) * np.cos(m * np.arctan2(x[1], x[0]))


MODE = harmonic(lambda r: jv(1, K * r), 1)


def error(field, exact, factor=1):
    return field.error(lambda x: factor * exact(x)) / field.error(0)


def error_of_mode(field, factor):
    """Relative to the exact solution, which matters where the error is large."""
    zero = Heat(DISC, 3).interpolate(0)
    return field.error(lambda x: factor * MODE(x)) / (abs(factor) * zero.error(MODE))


def test_heat():
    final = solve(Heat(DISC, 3), MODE, t_end=1, dt=0.1).final
    assert error(final.u, MODE, 0.2065954531) < 3 * 5.4e-7
    assert error(final.v, MODE, -(K**2) * 0.2065954531) < 1e-5


@pytest.mark.parametrize(
    ("stages", "dt", "first", "order"),
    [(1, 1 / 8, 0.1475, 0.96), (2, 1 / 4, 1.223e-3, 2.94), (3, 1 / 2, 6.002e-5, 4.93)],
)
def test_orders_of_radau_on_heat(stages, dt, first, order):
    problem = Heat(DISC, 5)
    runs = [
        solve(problem, MODE, t_end=1, dt=dt / k, integrator=RadauIIA(stages)) for k in (1, 2, 4)
    ]
    errors = [error_of_mode(run.final.u, math.exp(-(K**2))) for run in runs]
    assert errors[0] == pytest.approx(first, rel=1e-3)
    assert np.log2(errors[1] / errors[2]) == pytest.approx(order, abs=0.04)


def test_stationary_wentzell():
    problem = Heat(DISC, 3, kappa=1, f_surface=lambda x, t: 7 * x[0] * x[1])
    assert error(solve_stationary(problem).u, lambda x: x[0] * x[1]) < 3 * 2.5e-6


def test_elliott_and_ranner():
    angular = harmonic(np.ones_like, 2)
    rest = solve_stationary(
        ElliottRanner(DISC, 3, f_surface=lambda x, t: 1.235595604446 * angular(x))
    )
    assert error(rest.u, harmonic(lambda r: iv(2, r), 2)) < 3 * 2.7e-6
    assert error(rest["w"], angular, 0.188386367997) < 3 * 8.0e-6


@pytest.mark.parametrize(
    ("domain", "beta", "expected", "bound"),
    [
        (DISC, 0, [0, 1, 1, 2, 2, 3, 3], 5.8e-8),
        (DISC, 1, [0, 2, 2, 6, 6, 12, 12], 2.6e-6),
        (
            Domain.rectangle(0.2, (2, 2)),
            0,
            [0, 0.6882527423, 0.6882527423, 1, *[2.3236377534] * 2, *[2.3903892051] * 2],
            2.5e-7,
        ),
    ],
)
def test_steklov_and_wentzell_spectra(domain, beta, expected, bound):
    modes = eigenmodes(Sloshing(domain, 3, beta=beta), len(expected))
    assert [mode.frequency**2 for mode in modes] == pytest.approx(expected, rel=3 * bound)


def test_allen_cahn():
    states = list(steps(AllenCahn(Domain.disc(0.15), 3), front, t_end=0.2, dt=0.025))
    energies = [state.energy for state in states]
    final = states[-1]
    assert energies[0] == pytest.approx(40.1754, rel=1e-3)
    assert (np.diff(energies) < 0).all()
    assert final.energy == pytest.approx(37.903607, abs=3 * 2.9e-4)
    assert final.u.norm() == pytest.approx(1.6040280, abs=3 * 2.3e-6)
    assert final.u.norm(region="surface") == pytest.approx(2.3901244, abs=3 * 4.5e-6)
    assert total(final) == pytest.approx(0.2410706, abs=3 * 4.3e-5)


@pytest.mark.parametrize(
    ("L", "rate", "k1", "k2", "c"),
    [
        (
            0,
            33.50759705,
            3.566766499 + 0.470981168j,
            3.566766499 - 0.470981168j,
            -0.996300350 - 0.085939583j,
        ),
        (1, 23.43059667, 4.330445788, 2.499447795, -6.700382954),
        (math.inf, 18.65424217, 4.520610320, 2.136371301, 0.755331054),
    ],
)
def test_cahn_hilliard_grows_a_mode(L, rate, k1, k2, c):
    problem = cahn_hilliard(DISC, 3, L)
    mode = harmonic(lambda r: 1e-5 * (jv(2, k1 * r) + c * jv(2, k2 * r)).real, 2)
    first, *_, last = steps(problem, mode, t_end=0.05, dt=0.01)
    assert np.log(last.u.norm() / first.u.norm()) / 0.05 == pytest.approx(rate, rel=3 * 7.2e-6)


@pytest.mark.parametrize(
    ("L", "expected"),
    [
        (0, [4.30300661, 0.95423420, -0.65183133, 1.32675263, 0.90394174]),
        (1, [4.19464771, 0.85795989, -0.45928272, 1.32021079, 0.87843597]),
        (math.inf, [5.91260424, 0.31415927, 0.62831853, 1.27534954, 0.34183965]),
    ],
)
def test_cahn_hilliard_separates(L, expected):
    states = list(steps(cahn_hilliard(DISC, 3, L), mixture, t_end=0.2, dt=0.01))
    energies = [state.energy for state in states]
    masses = np.array([(total(state), total(state, region="surface")) for state in states])
    final = states[-1]
    assert energies[0] == pytest.approx(8.91204059, abs=3 * 5.5e-6)
    assert (np.diff(energies) < 0).all()
    assert np.ptp(masses @ [2, 1]) < 3e-13
    assert math.inf > L or np.ptp(masses, axis=0).max() < 3e-13
    found = [final.energy, *masses[-1], final.u.norm(), final["mu"].norm()]
    assert found == pytest.approx(expected, abs=3 * 5.5e-6)


def test_gauss_recomputes_the_potentials():
    """If it carried them along, ‖μ‖ would end at 1.474, or at 0.8763 from a consistent start."""
    problem = cahn_hilliard(Domain.disc(0.3), 2, L=1)
    gauss, radau = (
        solve(problem, mixture, t_end=0.2, dt=0.005, integrator=method).final for method in (G2, R3)
    )
    assert gauss.u.norm() == pytest.approx(radau.u.norm(), abs=3 * 2e-6)
    assert radau["mu"].norm() == pytest.approx(0.8786, abs=1e-4)
    assert abs(gauss["mu"].norm() - 0.8786) < 0.8786 - 0.8763
    afresh = next(steps(problem, gauss.u, t_end=1, dt=1))
    assert gauss["mu"].values == pytest.approx(afresh["mu"].values, abs=1e-9)


@pytest.mark.parametrize("stages", [1, 3])
@pytest.mark.parametrize("dt", [0.02, 0.05, 0.1])
def test_cahn_hilliard_with_steps_that_need_full_newton(stages, dt):
    problem = cahn_hilliard(Domain.disc(0.3), 2, L=1)
    final = solve(problem, mixture, t_end=0.2, dt=dt, integrator=RadauIIA(stages)).final
    assert final.energy == pytest.approx(4.196, rel=0.1 if stages == 1 else 0.01)


@pytest.mark.parametrize(("method", "bound"), [(R3, 2.6e-5), (G2, 3.7e-4)], ids=repr)
def test_cubic_damper(method, bound):
    rod = Kinetic(
        Domain.interval(0.02), 2, mu=0, on="right", g_surface=lambda u, v, x, t: -1000 * v**3
    )
    final = solve(rod, v0=1, t_end=0.5, dt=0.01, integrator=method).final
    assert final.u(1) == pytest.approx(0.0483339712, abs=3 * bound)


def test_nonlinear_acoustic_wall():
    class Porous(Acoustic):
        def g_h(self):
            return self.surface.source(lambda w: w.rate("delta") ** 3)

    rod = Porous(Domain.interval(0.05), 2, a_bulk=0, on="right")
    final = solve(rod, v0=1, t_end=1, dt=0.025).final
    assert final["delta"](1) == pytest.approx(-0.3283746563, abs=3 * 9.5e-8)


def test_quasilinear_rod():
    class Hardening(Kinetic):
        def g_h(self):
            return -self.bulk.flux(lambda w: w.grad("u") ** 3)

        def energy_h(self, state):
            return super().energy_h(state) + state.integral(lambda w: w.grad("u") ** 4 / 4)

    rod = Hardening(Domain.interval(0.1), 3, on="right")
    states = list(steps(rod, v0=lambda x: 0.5 * np.cos(2.028757838110 * x[0]), t_end=1, dt=0.025))
    assert states[-1].u([1, 0]) == pytest.approx([-0.0849928074, 0.2015996140], abs=3 * 6.6e-9)
    assert states[-1].energy == pytest.approx(0.0747169137, rel=1e-6)
    assert abs(states[-1].energy - states[0].energy) < 3 * 9e-11


def test_catenoid():
    rest = solve_stationary(
        MinimalSurface(Domain.annulus(0.2, 0.5, 1), 3, f_surface=CATENOID_SOURCES)
    )
    assert error(rest.u, lambda x: 0.4 * np.arccosh(np.hypot(*x) / 0.4)) < 3 * 6.8e-6


def test_stiffness_that_grows_in_time():
    class Tightening(Kinetic):
        def g_h(self):
            regions = self.bulk, self.surface
            return sum(region.flux(lambda w: -w.t * w.grad("u")) for region in regions)

    final = solve(Tightening(DISC, 3), MODE, t_end=1, dt=0.05).final
    assert error(final.u, MODE, 0.1341563670) < 3 * 1.3e-6


def test_wall_of_first_order():
    rod = RelaxingWall(Domain.interval(0.05), 2, on="right")
    final = solve(rod, v0=1, t_end=1, dt=0.025, integrator=R3).final
    assert final["z"](1) == pytest.approx(0.5959572318, abs=3 * 5.4e-5)
    assert final.u(1) == pytest.approx(0.5191914464, abs=3 * 1.8e-5)

    roots = [-0.464526387 + 1.122508462j, -0.216384804 + 3.751259419j, -0.100872890 + 6.681191889j]
    values = [mode.eigenvalue for mode in eigenmodes(rod, 5)]
    assert values[0] == 0
    for root, bound in zip(roots, [5.7e-9, 6.7e-7, 7.8e-6], strict=True):
        assert min(abs(value / root - 1) for value in values) < 3 * bound


def test_ligand_and_receptor():
    first, *_, last = steps(Ligand(DISC, 3), LIGAND_START, t_end=0.5, dt=0.025)
    found = [total(last), total(last, "w", "surface"), last.u.norm(), last["w"].norm()]
    assert found == pytest.approx([1.0320365, 3.3661932, 0.5888876, 1.3515330], abs=3 * 3.6e-7)
    assert sum(found[:2]) == pytest.approx(total(first) + total(first, "w", "surface"), abs=3e-14)


class LieSplitting(Integrator):
    """The bulk with the boundary values of the last step, and then the boundary."""

    def __init__(self, problem, order_in_time):
        self.problem = problem
        self.order_in_time = order_in_time

    def prepare(self, system, dt, n_steps):
        bulk, surface = self.problem.bulk, self.problem.surface
        p = system.indices("u", "surface")
        i = np.setdiff1d(system.indices("u"), p)
        terms = bulk.mass(), bulk.stiffness(), surface.mass(), surface.stiffness()
        M, A, M_surface, A_surface = map(system.restrict, terms)
        tau = dt**self.order_in_time
        solve_inside = splu((M + tau * A)[i][:, i].tocsc()).solve
        solve_boundary = splu((M_surface + tau * A_surface)[p][:, p].tocsc()).solve
        D = np.zeros(len(system.free))  # the first or the second difference quotient

        def step(t, u, v):
            base = u + dt * v if self.order_in_time == 2 else u
            new = u.copy()
            new[i] = base[i]
            D[i] = 0
            D[i] = solve_inside(-(M @ D + A @ new)[i])
            new[i] += tau * D[i]
            D[p] = solve_boundary(-(M @ D + A @ new + A_surface @ base)[p])
            new[p] = base[p] + tau * D[p]
            return new, (new - u) / dt

        return step


@pytest.mark.parametrize(
    ("model", "order_in_time", "factor", "expected"),
    [
        (Heat, 1, math.exp(-(K**2)), {20: 0.08628, 40: 0.04285, 80: 0.02135, 160: 0.01065}),
        (Kinetic, 2, math.cos(K), {20: 0.1104, 160: 0.01453}),
    ],
)
def test_lie_splitting(model, order_in_time, factor, expected):
    problem = model(DISC, 2)
    method = LieSplitting(problem, order_in_time)
    for n_steps, value in expected.items():
        final = solve(problem, MODE, t_end=1, dt=1 / n_steps, integrator=method).final
        assert error_of_mode(final.u, factor) == pytest.approx(value, rel=0.02)

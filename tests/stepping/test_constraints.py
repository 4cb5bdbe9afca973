"""Unknowns of first order and constraints: what is found, what holds, and what is refused."""

import numpy as np
import pytest
from scipy.linalg import eigvals

from dynbc import Domain, DynbcError, Problem, State, eigenmodes, solve, solve_stationary, steps
from dynbc.analysis import dual_norm
from dynbc.integrators import AMG, Direct, Gauss, Jacobi, Leapfrog, RadauIA, RadauIIA, RungeKutta
from dynbc.output import Checkpoint, Energy
from dynbc.problems import Acoustic, CahnHilliard, Heat, Kinetic

from fields import ElliottRanner, RelaxingWall, Sloshing, cahn_hilliard, mixture
from support import distance, pulse

DISC = Domain.disc(0.5)
ROD = Domain.interval(0.25)
METHODS = [Gauss(1), Gauss(2), Gauss(3), RadauIIA(2), RadauIA(2)]


def model(**members):
    return type("Model", (Problem,), members)


def mass(p):
    return p.bulk.mass()


def stiffness(p):
    return p.bulk.stiffness()


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (Heat(ROD), "(u: first order)"),
        (Sloshing(ROD), "(u: second order at 2 nodes, constraint at 3 nodes)"),
        (RelaxingWall(ROD), "(u: second order; z: first order)"),
        (CahnHilliard(ROD), "(u: first order; mu: constraint; theta: constraint)"),
        (CahnHilliard(ROD).replace(L=0), "(u: first order; mu: constraint)"),
    ],
)
def test_repr_says_what_was_found(problem, words):
    assert words in repr(problem)


def test_repr_leaves_the_problem_open_and_survives_a_mistake():
    problem = Acoustic(ROD, alpha_surface=1)
    assert "delta: second order" in repr(problem)
    problem.mu = 0
    assert "delta: first order" in repr(problem)
    assert "(u)" in repr(model(m_h=lambda p: None, a_h=stiffness)(ROD))


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        (Heat(DISC), RadauIIA(3)),
        (Sloshing(DISC), Gauss(2)),
        (RelaxingWall(DISC), Gauss(2)),
        (model(m_h=lambda p: p.surface.mass(), b_h=mass, a_h=stiffness)(DISC), RadauIIA(3)),
    ],
)
def test_the_default_integrator(problem, method):
    a, b = (solve(problem, pulse, t_end=1, dt=0.5, integrator=m).final for m in (None, method))
    assert distance(a, b) == 0


@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_constraints_hold_in_every_state(method):
    problem = Sloshing(
        Domain.rectangle(0.3),
        2,
        on="top",
        dirichlet={"bottom": lambda x, t: 1 + t**2 * x[0]},
        f_bulk=lambda x, t: np.sin(3 * t) * x[1],
    )
    seen = []
    options = {"integrator": method, "observers": seen.append, "save_at": [0.33]}
    run = solve(problem, pulse, pulse, t_end=1, dt=0.1, **options)
    y = run.final.u.points[1]
    is_inside = (y > 0) & (y < 1)
    load = problem.bulk.mass() @ y
    for state in *seen, *run.states:
        u, v = state.vectors
        assert abs(problem.A @ u - np.sin(3 * state.t) * load)[is_inside].max() < 1e-13
        if not isinstance(method, RadauIIA):  # its rates are those of the last stage
            assert abs(problem.A @ v - 3 * np.cos(3 * state.t) * load)[is_inside].max() < 1e-9


@pytest.mark.parametrize("method", [Gauss(2), RadauIIA(3)], ids=repr)
def test_sloshing_in_closed_form(method):
    """u = x cos t."""
    final = solve(
        Sloshing(Domain.disc(0.2), 3), lambda x: x[0], t_end=1, dt=0.05, integrator=method
    ).final
    assert final.u.error(lambda x: x[0] * np.cos(1)) < 1e-6
    assert final.v.error(lambda x: -x[0] * np.sin(1)) < 1e-5


@pytest.mark.parametrize("problem", [Sloshing(DISC, 2, f_surface=1), Heat(DISC, 2, f_bulk=1)])
def test_gauss_balances_the_energy(problem):
    energy = Energy()
    solve(problem, pulse, t_end=100, dt=0.1, integrator=Gauss(2), observers=energy)
    assert abs(energy.imbalance).max() < 1e-11 * abs(energy.source_work).max()


def test_another_energy_has_no_balance():
    energy = Energy()
    final = solve(cahn_hilliard(DISC, 1, 1), mixture, t_end=0.01, dt=0.01, observers=energy).final
    assert energy.values[-1] == final.energy
    assert np.isnan(energy.imbalance[-1])


@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_a_nonlinear_constraint_on_a_rate(method):
    """ü = 2, and w + w³ = u̇ + 2. So ẇ = 2/(1 + 3w²), with w = 1 at first and 2 at t = 4."""
    own = {"trial": "w", "test": "w"}
    problem = model(
        bulk_fields=("w",),
        m_h=mass,
        b_h=lambda p: -p.bulk.mass(test="w"),
        a_h=lambda p: p.bulk.mass(**own),
        g_h=lambda p: p.bulk.source(lambda w: 2 - w["w"] ** 3, test="w"),
    )(ROD, f_bulk=2)
    first, *_, last = steps(problem, t_end=4, dt=0.1, integrator=method)
    assert (first["w"](0.5), last["w"](0.5)) == pytest.approx((1, 2), rel=1e-10)
    assert first.rate("w")(0.5) == pytest.approx(0.5, rel=1e-6)
    assert last.rate("w")(0.5) == pytest.approx(2 / 13, rel=1e-3 if method.c[-1] == 1 else 1e-6)


@pytest.mark.parametrize("solver", [None, Jacobi(), AMG()], ids=repr)
@pytest.mark.parametrize("make", [Heat, Sloshing, RelaxingWall])
def test_iterative_solvers(make, solver):
    problem = make(Domain.disc(0.04), g_surface=lambda u, v, x, t: -30 * u**3)
    options = {"t_end": 0.2, "dt": 0.1}
    direct = solve(problem, pulse, integrator=RadauIIA(2, Direct()), **options).final
    assert (
        distance(solve(problem, pulse, integrator=RadauIIA(2, solver), **options).final, direct)
        < 1e-8
    )


@pytest.mark.parametrize("length", [1e-9, 1e6])
def test_cahn_hilliard_in_any_units(length):
    """With L = ∞, this scaling of the widths and mobilities leaves u as it is."""

    def final_values(s):
        problem = CahnHilliard(
            Domain.rectangle(0.3 * s, (s, s)),
            2,
            epsilon=0.2 * s,
            delta=0.2,
            kappa=s**2,
            L=np.inf,
            m_bulk=s**3,
            m_surface=s**2,
        )
        return solve(problem, lambda x: x[0] / s - 0.4, t_end=0.02, dt=0.005).final.u.values

    assert final_values(length) == pytest.approx(final_values(1), abs=1e-8)


def test_modes_of_heat_and_cahn_hilliard():
    heat = [mode.eigenvalue for mode in eigenmodes(Heat(Domain.disc(0.2), 3), 3)]
    assert heat == pytest.approx([0, -(1.255783711795**2), -(1.255783711795**2)], rel=1e-6)
    modes = eigenmodes(cahn_hilliard(Domain.disc(0.2), 3, 1), 14)
    assert modes[0].eigenvalue == 0
    assert sum(abs(mode.eigenvalue / 23.43059667 - 1) < 2e-5 for mode in modes) == 2


@pytest.mark.parametrize(
    "problem", [Sloshing(DISC), Heat(DISC), cahn_hilliard(DISC, 1, 1), RelaxingWall(DISC)]
)
def test_all_the_modes_are_the_finite_ones_of_the_pencil(problem):
    system = problem.system()
    M, B, A = (matrix.toarray() for matrix in (system.M, system.B, system.A))
    one, zero = np.eye(len(M)), np.zeros_like(M)
    values = eigvals(np.block([[zero, one], [-A, -B]]), np.block([[one, zero], [zero, M]]))
    values = values[(abs(values) < 1e6) & (abs(values) > 1e-5) & (values.imag > -1e-7)]
    k = np.count_nonzero(system.orders)
    found = np.array([mode.eigenvalue for mode in eigenmodes(problem, k)])
    assert abs(found[1:]) == pytest.approx(np.sort(abs(values))[: k - 1], rel=1e-7)
    with pytest.raises(DynbcError, match=f"k must be at most the {k} "):
        eigenmodes(problem, k + 1)


def test_a_mode_starts_a_run():
    problem = Sloshing(Domain.disc(0.02))
    (mode,) = eigenmodes(problem, 1, near=2)
    assert mode.frequency == pytest.approx(2, rel=1e-3)
    assert distance(solve(problem, start=mode, t_end=0.2, dt=0.02).final, mode.at(0.2)) < 1e-7


EULER = RungeKutta([[0]], [1], [0])
TRAPEZOIDAL = RungeKutta([[0, 0], [0.5, 0.5]], [0.5, 0.5], [0, 1])
WAVE = {"m_h": mass, "a_h": stiffness}


@pytest.mark.parametrize(
    ("problem", "options", "words"),
    [
        (model(**WAVE, bulk_fields=("w",))(DISC), {}, "'w' is in no form"),
        (model(**WAVE, surface_fields=("z",))(DISC), {}, "'z' is in no form"),
        (
            model(m_h=lambda p: p.surface.mass(), a_h=lambda p: p.surface.mass())(DISC),
            {},
            "'u' is in no form at",
        ),
        (
            model(m_h=mass, a_h=lambda p: p.bulk.mass(trial="w"), bulk_fields="w")(DISC),
            {},
            "'w' has no equation",
        ),
        (
            model(m_h=mass, a_h=lambda p: p.bulk.mass(test="w"), bulk_fields="w")(DISC),
            {},
            "'w' stands in no",
        ),
        (ElliottRanner(DISC), {}, "no time derivative.*solve_stationary"),
        (model(m_h=lambda p: -p.bulk.mass(), a_h=stiffness)(DISC), {}, "'u' a negative mass"),
        (model(m_h=lambda p: -p.surface.mass(), a_h=stiffness)(DISC), {}, "'u' a negative mass"),
        (model(b_h=lambda p: -p.bulk.mass(), a_h=stiffness)(DISC), {}, "b_h.*negative mass"),
        (model(b_h=lambda p: -mass(p), g_h=lambda p: p.bulk.source(1))(DISC), {}, "negative mass"),
        (
            model(b_h=mass, a_h=lambda p: p.bulk.stiffness(trial="c", test="c"), bulk_fields="c")(
                DISC
            ),
            {},
            "constant can be added to 'c',",
        ),
        (Heat(DISC), {"v0": 1}, "v0 gives 'u' an initial velocity"),
        (RelaxingWall(DISC), {"v0": {"u": 1, "z": pulse}}, "v0 gives 'z'"),
        (CahnHilliard(DISC), {"v0": {"mu": 1}}, "v0 gives 'mu'"),
        (Heat(DISC), {"integrator": Leapfrog()}, "Leapfrog needs mass"),
        (Sloshing(DISC), {"integrator": EULER}, "explicit stage"),
        (Sloshing(DISC), {"integrator": TRAPEZOIDAL}, "explicit stage"),
        (
            Sloshing(DISC),
            {"integrator": RungeKutta([[0.3]], [1], [0.3])},
            "cannot keep constraints",
        ),
        (Sloshing(DISC, g_bulk=lambda u, v, x, t: -v), {}, "rate of 'u'.*constraint"),
        (model(b_h=stiffness, a_h=mass)(DISC), {}, "singular.*'u'"),
    ],
)
def test_what_is_refused(problem, options, words):
    with pytest.raises(DynbcError, match=words):
        solve(problem, t_end=1, dt=0.5, **options)


@pytest.mark.parametrize("name", ["mh", "M_h", "m_H", "a_hh", "ah", "_b_h", "gh", "h_g", "g_h_"])
def test_a_form_whose_name_just_misses(name):
    with pytest.raises(DynbcError, match=rf"Slip\.{name} is no form.*[mabg]_h"):
        type("Slip", (Kinetic,), {name: mass})(DISC)


def test_a_doubtful_name():
    with pytest.warns(UserWarning, match="Slip.b_j.*b_h"):
        type("Slip", (Kinetic,), {"b_j": mass})(DISC)
    with pytest.raises(DynbcError, match=r"Model\.m .*m_h"):
        model(m=mass, b_h=mass, a_h=stiffness)(DISC)
    helpers = dict.fromkeys(["g", "b", "m", "B", "g_0", "a_0", "m_s"], mass)
    assert type("Helped", (Kinetic,), helpers)(ROD).a_0().sum() == pytest.approx(1)


def test_a_state_keeps_the_sources_of_its_run():
    """u = f x (1 − x)/2 between held ends. The lambda sees whichever f is the latest."""
    rod = Domain.rectangle(0.5)
    states = []
    for f in 8, 16:
        source = {"f_bulk": lambda x, t: f, "dirichlet": {("left", "right"): 0}}  # noqa: B023
        problem = Sloshing(rod, 2, on="top", **source)
        states.append(list(steps(problem, lambda x: f * x[0] * (1 - x[0]) / 2, t_end=2, dt=1))[1])  # noqa: B023
    assert [state.u((0.5, 0.5)) for state in states] == pytest.approx([1, 2])


def test_gauss_takes_no_step_whose_constraint_has_no_solution(tmp_path):
    """u = 0.95 − t, and c² = u."""
    problem = model(
        bulk_fields=("c",),
        b_h=mass,
        g_h=lambda p: p.bulk.source(-1) + p.bulk.source(lambda w: w["u"] - w["c"] ** 2, test="c"),
    )(ROD)
    options = {"integrator": Gauss(1), "observers": Checkpoint(tmp_path / "run.npz")}
    with pytest.raises(DynbcError, match=r"step from t = 0\.8") as caught:
        solve(problem, {"u": 0.95, "c": 1}, t_end=2, dt=0.2, **options)
    for state in caught.value.solution.final, State.load(tmp_path / "run.npz", problem):
        assert state["c"](0.5) == pytest.approx(np.sqrt(0.15))


def test_sources_that_jump_or_are_singular_at_the_start():
    first = next(steps(Sloshing(DISC, f_bulk=lambda x, t: 1.0 * (t > 0)), t_end=1, dt=0.1))
    assert first.v.norm() == 0
    heat = Heat(ROD, mu=0, f_bulk=lambda x, t: t**-0.5)
    assert solve(heat, t_end=1, dt=0.01).final.u(0.5) == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize("wall", ["multiplier", "massless"])
def test_no_infinite_eigenvalue_beyond_the_index_1(wall):
    tied = model(
        surface_fields=("z",),
        m_h=mass,
        a_h=lambda p: stiffness(p) + p.surface.mass(trial="z") + p.surface.mass(test="z"),
    )(ROD)
    problem, n_finite = (tied, 3) if wall == "multiplier" else (Acoustic(ROD, mu=0), 5)
    assert max(mode.frequency for mode in eigenmodes(problem, n_finite)) < 20
    with pytest.raises(DynbcError, match="eigenmodes"):
        eigenmodes(problem, n_finite + 2)


def test_helpers_may_have_such_names():
    class Helped(Kinetic):
        def _b_h(self):
            return self.bulk.mass()

        def a_s(self):
            return self.bulk.mass()

        def a_h(self):
            return super().a_h() + self._b_h()

        def k_h(self):
            return self.bulk.mass()

        def g(self, x):
            return x

    assert Helped(ROD).A.sum() == pytest.approx(1)
    with pytest.raises(TypeError, match="no a_h"):
        model(m_h=mass)(ROD)


def test_other_questions_that_have_no_answer():
    with pytest.raises(DynbcError, match="time derivative"):
        eigenmodes(ElliottRanner(DISC))
    with pytest.raises(DynbcError, match="needs mass"):
        dual_norm(Heat(DISC), 1)
    with pytest.raises(DynbcError, match=r"singular.*'u', 'w'"):
        solve_stationary(TiedTogether(Domain.disc(0.02)), solver=Jacobi())
    with pytest.raises(DynbcError, match=r"singular.*about u0.*another u0"):
        solve_stationary(Heat(DISC, f_bulk=1, g_bulk=lambda u, v, x, t: -(u**3)))
    with pytest.raises(DynbcError, match=r"Newton.*no state of rest"):
        solve_stationary(
            Heat(ROD, dirichlet={"boundary": 0}, g_bulk=lambda u, v, x, t: 4 * np.exp(u))
        )


class TiedTogether(Problem):
    """Only differences of u and w count."""

    surface_fields = ("w",)

    def a_h(self):
        across = self.surface.mass(trial="w")
        own = self.surface.mass() + self.surface.mass(trial="w", test="w")
        return self.bulk.stiffness() + own - across - across.T

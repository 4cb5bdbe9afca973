import gc
import io
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import factorized

from dynbc import Domain, DynbcError, Separable, SolverError, solve, steps
from dynbc.integrators import Gauss, Integrator, RadauIA, RadauIIA, RungeKutta
from dynbc.problems import Acoustic, Kinetic

from support import distance, each_model, pulse

DISC = Kinetic(Domain.disc(0.5))


class Newmark(Integrator):
    def prepare(self, system, dt, n_steps):
        M, B, A = system.M, system.B, system.A
        inverse = factorized((M + dt / 2 * B + dt**2 / 4 * A).tocsc())

        def step(t, u, v):
            a = inverse(
                (system.load(t + dt / 2) if system.load else 0) - B @ v - A @ (u + dt / 2 * v)
            )
            return u + dt * v + dt**2 / 2 * a, v + dt * a

        return step


@given(st.integers(1, 40), st.floats(1e-3, 10), st.sampled_from([0, -0.7, 0.1]))
def test_round_off_never_adds_a_step(n, dt, t_start):
    times = [state.t for state in steps(DISC, t_start=t_start, t_end=t_start + n * dt, dt=dt)]
    assert (len(times), times[0], times[-1]) == (n + 1, t_start, t_start + n * dt)


def test_the_result():
    solution = solve(DISC, pulse, t_end=1, dt=0.3)
    assert (solution.states, solution.final.t, solution.stats.steps, solution.stats.solver) == (
        (),
        1,
        4,
        "Direct",
    )
    assert set(solution.stats.seconds) == {"assembly", "setup", "stepping", "observers"}
    assert repr(solution).startswith("<Solution: t=1 after 4 steps with Direct")
    assert repr(DISC) == "<Kinetic: degree 1, 37 unknowns (u: second order), on 54 cells in 2D>"


def test_forms_of_initial_data():
    problem = Acoustic(Domain.disc(0.5))
    field = problem.interpolate(pulse)
    runs = [
        solve(problem, u0, t_end=1, dt=1).final
        for u0 in (pulse, field, field.values, {"u": pulse, "delta": 0})
    ]
    assert max(distance(run, runs[0]) for run in runs) == 0
    first = next(steps(problem, {"delta": 2}, {"u": 3, "delta": lambda x: x[0]}, t_end=1, dt=1))
    assert (first["delta"]((1, 0)), first.v((0, 0)), first.rate("delta")((1, 0))) == pytest.approx(
        (2, 3, 1)
    )


def test_states_never_change():
    u0 = DISC.interpolate(pulse).values.copy()
    run = steps(DISC, u0, t_end=1, dt=0.1)
    u0[:] = 0
    late = [state.u.values for state in list(run)]
    assert np.array_equal(
        late, [state.u.values.copy() for state in steps(DISC, pulse, t_end=1, dt=0.1)]
    )


def test_memory_does_not_grow_with_the_steps():
    used = []

    def measure(state):
        if round(state.t) in (50, 400):
            gc.collect()
            sys._clear_type_cache()  # it keeps the names of attributes alive
            used.append(tracemalloc.get_traced_memory()[0])

    tracemalloc.start()
    try:
        solve(
            Kinetic(Domain.disc(0.1)),
            pulse,
            t_end=400,
            dt=1,
            observers=[measure, lambda s: s.energy],
        )
    finally:
        tracemalloc.stop()
    assert used[1] - used[0] < 30_000  # a state takes 11 kB


@each_model
@pytest.mark.parametrize("method", [RadauIA(1), RadauIA(3), RadauIIA(1), RadauIIA(2)], ids=repr)
def test_radau_never_gains_energy(model, method):
    energies = [
        s.energy for s in steps(model(Domain.disc(0.3)), pulse, t_end=5, dt=0.1, integrator=method)
    ]
    assert np.diff(energies).max() < 0


@each_model
def test_a_users_integrator(model):
    problem = model(Domain.disc(0.5), f_bulk=lambda x, t: t)
    mine, midpoint = (
        solve(problem, pulse, t_end=1, dt=0.1, integrator=m).final for m in (Newmark(), Gauss(1))
    )
    assert distance(mine, midpoint) < 1e-12


def test_an_integrator_that_drops_the_force_is_refused():
    with pytest.raises(DynbcError, match=r"Newmark ignores system\.force"):
        solve(
            Kinetic(DISC.domain, g_bulk=lambda u, v, x, t: u), t_end=1, dt=0.1, integrator=Newmark()
        )


def test_an_unstable_run_is_an_error():
    with pytest.raises(SolverError, match="ceased to be finite"):
        solve(DISC, pulse, t_end=1e4, dt=10, integrator=RungeKutta([[0]], [1], [0]))


def test_a_separable_source_equals_the_plain_one():
    a, b = (
        solve(Acoustic(DISC.domain, 2, f_bulk=f, f_surface=f), t_end=1, dt=0.1).final
        for f in (Separable(pulse, np.sin), lambda x, t: pulse(x) * np.sin(t))
    )
    assert distance(a, b) < 1e-13


@pytest.mark.parametrize(
    ("method", "order"),
    [(Gauss(1), 2), (Gauss(3), 4), (RadauIIA(2), 3), (RadauIA(3), 4), (Newmark(), 2)],
    ids=repr,
)
def test_save_at_interpolates(method, order):
    def error(dt):
        times = dt * (np.arange(round(1 / dt)) + 0.3)
        problem = Kinetic(
            Domain.interval(2), f_bulk=lambda x, t: -np.sin(t), f_surface=lambda x, t: -np.sin(t)
        )
        solution = solve(problem, 0, 1, t_end=1, dt=dt, integrator=method, save_at=times[::-1])
        assert np.array_equal(solution.times, times)
        assert max(abs(state.v(0.5) - np.cos(state.t)) for state in solution.states) < dt**2
        return max(abs(state.u(0.5) - np.sin(state.t)) for state in solution.states)

    assert np.log2(error(0.1) / error(0.05)) == pytest.approx(order, abs=0.2)


def test_save_at_takes_the_ends_and_the_steps():
    solution = solve(DISC, pulse, t_end=0.9, dt=0.1, save_at=[0, 0.1 * 3, 0.9])
    states = list(steps(DISC, pulse, t_end=0.9, dt=0.1))
    assert [distance(a, states[n]) for a, n in zip(solution.states, (0, 3, 9), strict=True)] == [
        0,
        0,
        0,
    ]


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError])
def test_an_interrupted_run_keeps_its_result_and_closes_its_observers(failure):
    class Stopper:
        closed = 0

        def __call__(self, state):
            if state.t > 0.45:
                raise failure

        def close(self):
            self.closed += 1

    observers = [Stopper(), Stopper()]
    with pytest.raises(failure) as caught:
        solve(DISC, pulse, t_end=1, dt=0.1, save_at=[0.2, 0.8], observers=observers)
    assert (caught.value.solution.final.t, caught.value.solution.times.tolist()) == (0.5, [0.2])
    assert [observer.closed for observer in observers] == [1, 1]


def test_progress(capsys, monkeypatch):
    solve(DISC, t_end=1, dt=0.1)
    assert capsys.readouterr() == ("", "")
    solve(DISC, t_end=1, dt=0.1, progress=True)
    assert "10/10 [00:00<00:00" in capsys.readouterr().err

    import time

    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda _: True})()
    monkeypatch.setattr(sys, "stderr", terminal)
    solve(DISC, t_end=1, dt=0.5, observers=[lambda _: time.sleep(0.3)])
    assert "1/2" in terminal.getvalue()

import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

from dynbc import Domain, DynbcError, SolverError, solve
from dynbc.integrators import (
    AMG,
    Auto,
    Direct,
    Gauss,
    Jacobi,
    RadauIIA,
    StageSystem,
    System,
)
from dynbc.linalg import algebra
from dynbc.linalg import auto as choice
from dynbc.problems import Advective, Kinetic

from support import MODELS, distance, each_model, pulse, python


@each_model
@pytest.mark.parametrize("dt", [0.02, 0.4])
def test_solvers_agree(model, dt):
    problem = model(Domain.disc(0.15), 2)
    direct, *others = (
        solve(problem, pulse, t_end=12 * dt, dt=dt, integrator=RadauIIA(3, solver)).final
        for solver in (Direct(), Jacobi(), AMG(), Auto())
    )
    assert max(distance(other, direct) for other in others) < 1e-7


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


def test_jacobi_needs_few_iterations_when_steps_resolve_the_waves():
    domain = Domain.disc(0.03)
    stats = solve(
        Kinetic(domain), pulse, t_end=0.3, dt=domain.h / 3, integrator=Gauss(1, Jacobi())
    ).stats
    assert 0 < stats.max_iterations <= 14


@pytest.mark.parametrize("name", ["kinetic", "acoustic"])
@pytest.mark.parametrize(
    ("solver", "bound"), [(Direct(), 1e-11), (Jacobi(), 1e-8), (AMG(), 1e-8)], ids=repr
)
def test_gauss_conserves_energy(name, solver, bound):
    energies = []
    solve(
        MODELS[name](Domain.disc(0.15)),
        pulse,
        t_end=50,
        dt=0.05,
        integrator=Gauss(2, solver),
        observers=[lambda s: energies.append(s.energy)],
    )
    assert len(energies) == 1001
    assert abs(np.array(energies) / energies[0] - 1).max() < bound


@pytest.mark.parametrize("solver", [Jacobi(), AMG()], ids=repr)
def test_a_stall_is_an_error(solver):
    problem = Advective(Domain.disc(0.05), v_bulk=(1e5, 0))
    with pytest.raises(SolverError, match=r"t = 0.*stalled.*Direct"):
        solve(problem, pulse, t_end=0.5, dt=0.5, integrator=Gauss(1, solver))


def test_auto_moves_on_from_a_stall(monkeypatch):
    monkeypatch.setattr(choice, "_plan", lambda stage: [Jacobi(), AMG(), Direct()])
    problem = Advective(Domain.disc(0.05), v_bulk=(1e5, 0))
    auto, direct = (
        solve(problem, pulse, t_end=0.5, dt=0.5, integrator=Gauss(1, s)) for s in (None, Direct())
    )
    assert auto.stats.solver == "Direct"
    assert auto.stats.iterations > 0
    assert distance(auto.final, direct.final) == 0


@pytest.mark.parametrize(
    ("domain", "dt", "expected"),
    [
        (lambda: Domain.disc(0.1), 0.01, Direct),
        (lambda: Domain.interval(1e-5), 0.01, Direct),
        (lambda: Domain.disc(0.01), 0.003, Jacobi),
        (lambda: Domain.disc(0.01), 0.3, Direct),
        (lambda: Domain.ball(0.08), 0.03, Jacobi),
        (lambda: Domain.ball(0.08), 3, AMG),
    ],
)
def test_auto_chooses_from_the_matrices(domain, dt, expected):
    problem = Kinetic(domain())
    assert (
        type(choice._plan(StageSystem(System(problem.M, problem.B, problem.A), dt / 2, 200))[0])
        is expected
    )


@pytest.mark.parametrize("solver", [Jacobi(), AMG()], ids=repr)
def test_runs_repeat_and_leave_the_global_random_state(solver):
    before = np.random.get_state()[1:3]  # noqa: NPY002
    first, second = (
        solve(Kinetic(Domain.disc(0.05)), pulse, t_end=1, dt=0.2, integrator=Gauss(2, solver)).final
        for _ in "12"
    )
    assert distance(first, second) == 0
    np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002


@pytest.mark.parametrize("size", [0, 1e-120, 1e120])
def test_single_precision_sweeps_serve_any_magnitude(size):
    problem, method = Kinetic(Domain.disc(0.2)), Gauss(1, Jacobi())
    unit, scaled = (
        solve(problem, lambda x, c=c: c * pulse(x), t_end=0.5, dt=0.05, integrator=method).final
        for c in (1, size)
    )
    assert abs(scaled.u.values - size * unit.u.values).max() <= 1e-8 * size


@each_model
def test_compiled_stepping_equals_numpy(model, monkeypatch):
    problem = model(Domain.disc(0.06), f_bulk=1)
    plain = solve(problem, pulse, t_end=0.2, dt=0.05, integrator=RadauIIA(3, Direct())).final
    monkeypatch.setattr(algebra, "LONG", 0)
    assert (
        distance(
            solve(problem, pulse, t_end=0.2, dt=0.05, integrator=RadauIIA(3, Direct())).final, plain
        )
        < 1e-12
    )


@given(st.integers(1, 2100), st.integers(1, 9), st.integers(0, 99))
def test_sliced_product_equals_scipy(rows, columns, seed):
    from dynbc.linalg import kernels

    random = np.random.default_rng(seed)
    matrix = csr_array(random.random((rows, columns)) * (random.random((rows, columns)) < 0.4))
    x, z, y = random.random(columns), random.random(rows), np.full(rows + 4, 7.0)
    dot = kernels.product(y[:rows], kernels.sliced(matrix), x, z, z)
    assert np.allclose(y, np.r_[matrix @ x + z, [7] * 4], 1e-14, 0)
    assert dot == pytest.approx(z @ y[:rows])


def test_kernels_keep_to_the_thread_limit():
    code = """
import dynbc, numba, threadpoolctl
from dynbc.integrators import Gauss, Jacobi
def run():
    seen = []
    g = lambda u, v, x, t: seen.append(numba.get_num_threads()) or 0
    problem = dynbc.problems.Kinetic(dynbc.Domain.disc(1), g_bulk=g)
    dynbc.solve(problem, t_end=1, dt=1, integrator=Gauss(1, Jacobi()))
    return seen[-1]
free = run()
with threadpoolctl.threadpool_limits(1):
    print(free, run(), numba.get_num_threads())
"""
    env = os.environ | {"NUMBA_NUM_THREADS": "2", "NUMBA_THREADING_LAYER": "omp"}
    assert python(code, env=env | {"OMP_NUM_THREADS": "2"}) == "2 1 2"
    assert python(code, env=env | {"OMP_NUM_THREADS": "1"}) == "1 1 2"


def test_kernels_work_without_a_folder_for_their_cache():
    code = """
import numba.core.caching, numpy as np
numba.core.caching.CacheImpl._locator_classes = []
from dynbc.linalg import kernels
print(kernels.update(np.ones(3), 1.0, 1.0, np.ones(3)), kernels.update.stats.cache_path)
"""
    assert python(code) == "(12.0, 12.0) None"


@pytest.mark.parametrize("rtol", [0, 1, np.nan, "tight"])
def test_bad_tolerance(rtol):
    with pytest.raises(DynbcError, match="rtol"):
        Jacobi(rtol)


@each_model
@pytest.mark.parametrize(
    ("domain", "degree"),
    [(Domain.annulus(0.7, 0.5, 1), 6), (Domain.ball(2), 6), (Domain.interval(0.2), 18)],
    ids=repr,
)
def test_condensation_is_exact_and_leaves_a_smaller_system(model, domain, degree):
    from scipy.sparse.linalg import splu

    from dynbc.linalg.condensation import condensed

    problem, sizes = (
        model(
            domain,
            degree,
            **(
                {"v_bulk": (1,), "v_surface": None}
                if domain.dim == 1 and "v_bulk" in model.keywords
                else {}
            ),
        ),
        [],
    )
    matrix = StageSystem(System(problem.M, problem.B, problem.A), 0.1 + 0.1j, 1).matrix
    x = np.random.default_rng(0).random(problem.n_dofs) + 0j
    solve = condensed(matrix, lambda rest: sizes.append(rest.shape[0]) or splu(rest).solve)
    assert np.allclose(solve(matrix @ x), x, 0, 1e-9)
    assert sizes[0] < 0.75 * problem.n_dofs

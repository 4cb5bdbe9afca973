import numpy as np
import pytest
from scipy.linalg import eigh

from dynbc import Domain, DynbcError, eigenmodes, solve
from dynbc.integrators import Gauss
from dynbc.problems import Absorbing, Advective, ExactMode, Kinetic

from support import MODELS, distance, each_model

DISC = Domain.disc(0.3)


@each_model
@pytest.mark.parametrize("m", [0, 2])
def test_exact_modes_are_found(model, m):
    problem = model(DISC, 4)
    exact = ExactMode(problem, m)
    modes = eigenmodes(problem, 4, near=exact.frequency)
    assert min(abs(mode.eigenvalue - exact.eigenvalue) for mode in modes) < 1e-7
    assert np.diff([abs(mode.eigenvalue - 1j * exact.frequency) for mode in modes]).min() > -1e-12


def test_a_singular_stiffness_gives_the_constant_once():
    modes = eigenmodes(Kinetic(DISC, 4))
    assert [mode.frequency for mode in modes] == pytest.approx(
        [0, 1.255783711795, 1.255783711795, 2.247494041877, 2.247494041877, 2.734621844635],
        abs=1e-6,
    )
    assert np.allclose(modes[0].u.values, 1)


@pytest.mark.parametrize(
    "problem",
    [MODELS["kinetic"](Domain.ball(0.5)), Kinetic(Domain.ball(0.5)), Kinetic(Domain.disc(1))],
    ids=repr,
)
def test_no_copy_of_a_multiple_eigenvalue_is_missed(problem):
    k = min(20, problem.n_dofs)
    modes = eigenmodes(problem, k)
    dense = eigh(problem.A.toarray(), problem.M.toarray(), eigvals_only=True)[:k]
    assert [mode.frequency**2 for mode in modes] == pytest.approx(dense, abs=1e-9)
    shapes = np.array([mode.u.values for mode in modes])
    gram = shapes @ problem.M @ shapes.T
    assert abs(gram - np.diag(gram.diagonal())).max() < 1e-6


def test_dirichlet_parts():
    domain = Domain.rectangle(0.2, (1, 2))
    modes = eigenmodes(Kinetic(domain, 4, dirichlet=dict.fromkeys(domain.parts, 5)), 3)
    assert [mode.frequency for mode in modes] == pytest.approx(
        np.pi * np.sqrt([1.25, 2, 3.25]), rel=1e-6
    )
    assert modes[0].u([[0.5, 0], [1, 1]]) == pytest.approx([1, 0], abs=0.01)


def test_overdamped_modes_are_real():
    modes = eigenmodes(Advective(DISC, alpha_bulk=0.5, alpha_surface=0.5), 2)
    assert [mode.eigenvalue for mode in modes] == pytest.approx([0, -0.5], abs=1e-9)


@pytest.mark.parametrize("model", [*MODELS.values(), Absorbing])
def test_a_mode_is_a_solution(model):
    problem = model(DISC, 2)
    mode = eigenmodes(problem, 3, near=2)[1]
    final = solve(problem, start=mode, t_end=1, dt=0.02, integrator=Gauss(4)).final
    assert distance(final, mode.at(1)) < 1e-8
    assert abs(mode.plot().get_array()).max() > 0.1


@pytest.mark.parametrize("keywords", [{"k": 0}, {"k": 99}, {"near": -1}, {"near": np.nan}])
def test_mistakes(keywords):
    with pytest.raises(DynbcError, match=next(iter(keywords))):
        eigenmodes(Kinetic(Domain.disc(1)), **keywords)

"""The methods on small matrices, against the matrix exponential."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.sparse import csr_array

from dynbc.integrators import Direct, Gauss, RadauIA, RadauIIA, RungeKutta, StageSolver, System

M = np.array([[2.0, 0.5, 0], [0.5, 1, 0.2], [0, 0.2, 3]])
B = np.array([[0.1, 0.7, 0], [-0.7, 0, 0.3], [0, -0.3, 0.2]])
A = np.array([[4.0, -1, 0], [-1, 3, -1], [0, -1, 5]])
F, START = np.array([1.0, 0, -1]), np.array([1.0, 0, 0.5, 0, 1, 0])
G = (3 + np.sqrt(3)) / 6
R = np.array([[1, 1], [0, 1]]) @ np.array([[0.5, 0], [1, 0.5]]) @ np.array([[1, -1], [0, 1]])
USERS = {
    "classical": (
        RungeKutta(np.diag([0.5, 0.5, 1], -1), np.array([1, 2, 2, 1]) / 6, [0, 0.5, 0.5, 1]),
        4,
    ),
    "sdirk": (RungeKutta([[G, 0], [1 - 2 * G, G]], [0.5, 0.5], [G, 1 - G]), 3),
    "lobatto": (
        RungeKutta(
            np.array([[0, 0, 0], [5, 8, -1], [4, 16, 4]]) / 24, np.array([1, 4, 1]) / 6, [0, 0.5, 1]
        ),
        4,
    ),
    "defective": (RungeKutta(R, [0.5, 0.5], R.sum(axis=1)), 2),
}


def error(method, n, t_end=4.0):
    """With the load F cos t, which two more unknowns make autonomous."""
    L, inverse = np.zeros((8, 8)), np.linalg.inv(M)
    L[:3, 3:6], L[3:6, :3], L[3:6, 3:6], L[3:6, 6] = (
        np.eye(3),
        -inverse @ A,
        -inverse @ B,
        inverse @ F,
    )
    L[6, 7], L[7, 6] = -1, 1
    step = method.prepare(System(*map(csr_array, (M, B, A)), lambda t: F * np.cos(t)), t_end / n, n)
    u, v = np.split(START, 2)
    for k in range(n):
        u, v = step(k * t_end / n, u, v)
    return np.linalg.norm(np.r_[u, v] - (expm(t_end * L) @ np.r_[START, 1, 0])[:6])


@pytest.mark.parametrize("kind", [Gauss, RadauIA, RadauIIA])
@pytest.mark.parametrize(("stages", "n"), [(1, 800), (2, 60), (3, 24), (4, 12), (5, 7)])
def test_classical_order(kind, stages, n):
    method = kind(stages)
    assert np.log2(error(method, n) / error(method, 2 * n)) == pytest.approx(method.order, abs=0.15)


@pytest.mark.parametrize(("method", "order"), USERS.values(), ids=USERS)
def test_user_tableaux(method, order):
    assert np.log2(error(method, 200) / error(method, 400)) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize(("stages", "kinds"), [(1, "f"), (2, "c"), (3, "cf"), (5, "ccf")])
def test_one_small_system_for_each_eigenvalue_or_pair_is_prepared_once(stages, kinds):
    prepared = []

    class Counting(StageSolver):
        def prepare(self, stage):
            prepared.append((stage.matrix.shape, stage.matrix.dtype.kind))
            return Direct().prepare(stage)

    assert error(RadauIIA(stages, Counting()), 2000 // stages**3) < 0.05
    assert sorted(prepared) == [((3, 3), kind) for kind in kinds]

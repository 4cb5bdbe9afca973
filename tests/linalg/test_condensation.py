"""Static condensation of the unknowns inside cells of high degree."""

import numpy as np
import pytest
from scipy.sparse.linalg import splu

from dynbc import Domain
from dynbc.linalg.condensation import Condensation
from dynbc.linalg.pattern import Pattern

from support import each_model


@each_model
@pytest.mark.parametrize(
    ("domain", "degree"),
    [(Domain.annulus(0.7, 0.5, 1), 7), (Domain.ball(2), 9), (Domain.interval(0.2), 18)],
    ids=repr,
)
def test_condensation_is_exact_and_leaves_a_smaller_system(model, domain, degree):
    velocities = {}
    if domain.dim == 1 and "v_bulk" in model.keywords:
        velocities = {"v_bulk": (1,), "v_surface": None}
    problem = model(domain, degree, **velocities)
    z = 0.1 + 0.1j
    matrix = problem.M + z * problem.B + z**2 * problem.A
    matrix.sort_indices()
    condensation = Condensation.find(Pattern.of(matrix))
    assert condensation.pattern.size < 0.55 * problem.n_dofs

    def factorise(values):
        return splu(condensation.pattern.matrix(values).tocsc()).solve

    solve = condensation.solver(matrix.data, factorise)
    x = np.random.default_rng(0).random((problem.n_dofs, 2)) + 0j
    assert np.allclose(solve(matrix @ x), x, rtol=0, atol=1e-9)
    assert np.allclose(solve(matrix @ x[:, 0]), x[:, 0], rtol=0, atol=1e-9)

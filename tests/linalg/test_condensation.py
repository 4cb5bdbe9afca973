"""Static condensation of the unknowns inside cells of high degree."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from dynbc import Domain
from dynbc.linalg.condensation import condensed

from support import each_model


@each_model
@pytest.mark.parametrize(
    ("domain", "degree"),
    [(Domain.annulus(0.7, 0.5, 1), 6), (Domain.ball(2), 6), (Domain.interval(0.2), 18)],
    ids=repr,
)
def test_condensation_is_exact_and_leaves_a_smaller_system(model, domain, degree):
    velocities = {}
    if domain.dim == 1 and "v_bulk" in model.keywords:
        velocities = {"v_bulk": (1,), "v_surface": None}
    problem = model(domain, degree, **velocities)
    z = 0.1 + 0.1j
    matrix = csr_array(problem.M + z * problem.B + z**2 * problem.A)
    factorised_sizes = []

    def factorise(schur_complement):
        factorised_sizes.append(schur_complement.shape[0])
        return splu(schur_complement).solve

    solve = condensed(matrix, factorise)
    x = np.random.default_rng(0).random(problem.n_dofs) + 0j
    assert np.allclose(solve(matrix @ x), x, rtol=0, atol=1e-9)
    assert factorised_sizes[0] < 0.75 * problem.n_dofs

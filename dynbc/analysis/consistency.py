"""Two properties of the discrete forms that enter the error bound."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, eigsh

from dynbc.analysis.dual import whole_system
from dynbc.forms import Problem
from dynbc.forms.problem import check_problem, on_space
from dynbc.linalg.factorisation import is_positive_definite
from dynbc.linalg.operator import Solve, operator_of
from dynbc.linalg.solvers import Direct

_NORM_TOLERANCE = 1e-5  # orders of convergence need few digits

# The search for ρ lies between these multiples of the largest row sum of |B| over M_ii. The lower
# is round-off, and the upper allows for the condition of M at high degrees.
_LEAST_RHO = 1e-13
_LARGEST_RHO = 1e4
_RHO_TOLERANCE = 1e-8


def geometric_errors(problem: Problem) -> dict[str, float]:
    """How far the forms on the mesh are from those on the true domain.

    Δm(w, φ) = m(lifted w, lifted φ) − m_h(w, φ). Its norm is the supremum for w and φ of norm 1
    in H¹(Ω) ∩ H¹(Γ).

    Args:
        problem: Has the forms.

    Returns:
        The norms of Δm, Δa and Δb, under "m", "a" and "b". All are zero without a geometry.
    """
    check_problem(problem)
    true_problem = on_space(problem, problem.discretisation.space.lifted)
    differences = {
        "m": true_problem.M - problem.M,
        "a": true_problem.A - problem.A,
        "b": true_problem.B - problem.B,
    }
    gram = _h1_gram_matrix(problem)
    solve_with_gram = Direct().prepare(operator_of(gram))
    return {name: _form_norm(form, gram, solve_with_gram) for name, form in differences.items()}


def quasi_monotonicity(problem: Problem) -> float:
    """How fast transport can feed energy in: it grows no faster than exp(2ρt).

    Args:
        problem: Has the forms.

    Returns:
        The least ρ ≥ 0 with b_h(u, u) + ρ m_h(u, u) ≥ 0 for all u, to seven digits.
    """
    system = whole_system(problem)
    symmetric_B = (system.B + system.B.T) / 2

    def is_enough(rho: float) -> bool:
        return is_positive_definite(symmetric_B + rho * system.M)

    scale = (abs(system.B).sum(axis=1) / system.M.diagonal()).max(initial=0)
    low = _LEAST_RHO * scale
    high = _LARGEST_RHO * scale
    if scale == 0 or is_enough(low):
        return 0.0
    # Bisection, since the eigenvalues next to ρ are often too clustered for Lanczos' method.
    while high > low * (1 + _RHO_TOLERANCE):
        middle = math.sqrt(low) * math.sqrt(high)
        if is_enough(middle):
            high = middle
        else:
            low = middle
    return float(high)


def _h1_gram_matrix(problem: Problem) -> csr_array:
    """The inner product of H¹(Ω) ∩ H¹(Γ), for each field where it lives."""
    unknowns = problem.discretisation.unknowns
    boundary = problem.boundary()
    gram = csr_array((unknowns.n_entries, unknowns.n_entries))
    for name, unknown in unknowns.items():
        for region in [boundary] if unknown.on_facets else [problem.bulk, boundary]:
            gram += region.mass(trial=name, test=name) + region.stiffness(trial=name, test=name)
    return gram


def _form_norm(form: csr_array, gram: csr_array, solve_with_gram: Solve) -> float:
    """For the form D and the Gram matrix G: the root of the largest μ in DᵀG⁻¹D w = μ G w."""
    size = abs(form.data).max(initial=0)
    if size == 0:
        return 0.0
    D = form / size  # ARPACK's test of convergence is partly absolute
    (largest,) = eigsh(
        LinearOperator(gram.shape, lambda w: D.T @ solve_with_gram(D @ w), dtype=float),
        k=1,
        M=gram,
        Minv=LinearOperator(gram.shape, solve_with_gram, dtype=float),
        v0=np.random.default_rng(0).random(gram.shape[0]),
        tol=_NORM_TOLERANCE,
        return_eigenvectors=False,
    )
    return float(size * np.sqrt(largest))

"""The terms of the error analysis: how the discrete forms differ from those on the true domain."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.sparse import block_diag, csr_array
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from dynbc.analysis.dual import definite_factors, elliptic
from dynbc.analysis.exact import Exact
from dynbc.checks import instance
from dynbc.forms import Field, Problem
from dynbc.forms.problem import check_problem


def ritz_map(problem: Problem, u: Any) -> Any:
    """R u, with a_h(R u, φ) = a(u, lifted φ) for all φ; where a is singular, with a + m.

    `u` is a function of x, which gives a field, or a mapping from field names to those, which gives
    a mapping. Either serves as initial data. The right side comes from the problem's own forms on
    the true domain, applied to an interpolant of u with two degrees more.
    """
    vector = _Ritz(problem)(u)
    fields = _fields(problem, vector)
    return fields if isinstance(u, Mapping) else fields["u"]


def defect(problem: Problem, exact: Exact, t: float = 0.0) -> dict[str, Field]:
    """The d with M d = M Rü + B Ru̇ + A Ru − F. Its `dual_norm` bounds the L² error."""
    instance("exact", exact, Exact, "an Exact, as from manufactured or ExactMode")
    problem = exact.driving(problem)
    ritz, free = _Ritz(problem), problem.discretisation.free
    u, v, a = (ritz(exact.at(t, what)) for what in ("value", "rate", "acceleration"))
    residual = problem.M @ a + problem.B @ v + problem.A @ u
    residual -= problem.discretisation.load(t) + problem.discretisation.force(t, u, v)
    d = np.zeros(problem.n_dofs)
    d[free] = splu(problem.M[free][:, free].tocsc(), "MMD_AT_PLUS_A", 0.0).solve(residual[free])
    return _fields(problem, d)


def geometric_errors(problem: Problem) -> dict[str, float]:
    """The norms of Δm, Δa and Δb, under "m", "a" and "b". All are zero without a geometry.

    Δm(w, φ) = m(lifted w, lifted φ) − m_h(w, φ). Its norm is the supremum for w and φ of norm 1
    in H¹(Ω) ∩ H¹(Γ).
    """
    check_problem(problem)
    discretisation, whole = problem.discretisation, problem.boundary()
    true = discretisation.variant(discretisation.space.lifted)
    differences = {"m": true.M - problem.M, "a": true.A - problem.A, "b": true.B - problem.B}
    gram = problem.bulk.mass() + problem.bulk.stiffness()
    for name in discretisation.unknowns:
        gram += whole.mass(trial=name, test=name) + whole.stiffness(trial=name, test=name)
    solve = splu(gram.tocsc(), "MMD_AT_PLUS_A", 0.0).solve
    inverse, start = (
        LinearOperator(gram.shape, solve),
        np.random.default_rng(0).random(problem.n_dofs),
    )

    def norm(difference: csr_array) -> float:
        if not (size := abs(difference.data).max(initial=0)):
            return 0.0
        unit = difference / size
        square = LinearOperator(gram.shape, lambda w: unit.T @ solve(unit @ w))
        return float(size * np.sqrt(eigsh(square, 1, gram, Minv=inverse, v0=start, tol=1e-5)[0][0]))

    return {name: norm(difference) for name, difference in differences.items()}


def quasi_monotonicity(problem: Problem) -> float:
    """The least ρ ≥ 0 with b_h(u, u) + ρ m_h(u, u) ≥ 0, to seven digits.

    The energy grows no faster than exp(2ρt). It is found by bisection on the signs of the pivots,
    since the eigenvalues next to it are often clustered.
    """
    check_problem(problem)
    free = problem.discretisation.free
    M, B = problem.M[free][:, free], problem.B[free][:, free]
    low = 1e-13 * (abs(B).sum(axis=1) / M.diagonal()).max(initial=0)
    symmetric = (B + B.T) / 2
    if low == 0 or definite_factors(symmetric + low * M):
        return 0.0
    high = 1e17 * low
    while high > low * (1 + 1e-8):
        middle = float(np.sqrt(low * high))
        low, high = (low, middle) if definite_factors(symmetric + middle * M) else (middle, high)
    return float(high)


class _Ritz:
    def __init__(self, problem: Problem) -> None:
        self.elliptic, coarse = elliptic(problem), problem.discretisation
        space, shift = coarse.space, self.elliptic.shift
        true = coarse.variant(space.lifted.of_degree(space.degree + 2))
        self.coarse, self.fine = coarse, true.discretisation
        self.K = problem.A + shift * problem.M
        # Each coarse shape function as a sum of fine ones, read off the first cell at each node.
        cell, local = np.divmod(self.fine.space.keys, len(self.fine.space.element.indices))
        weights = space.element.values(self.fine.space.element.doflocs.T)[:, local]
        rows = np.broadcast_to(np.arange(len(cell)), weights.shape)
        embedding = csr_array(
            (weights.ravel(), (rows.ravel(), space.dofs.element_dofs[:, cell].ravel()))
        )
        pairs = zip(self.fine.unknowns.values(), coarse.unknowns.values(), strict=True)
        embedding = block_diag([embedding[a.nodes][:, b.nodes] for a, b in pairs], "csr")
        self.tested = embedding.T @ (true.A + true.M if shift else true.A)

    def __call__(self, u: Any) -> np.ndarray:
        vector, free = self.coarse.vector("u", u), self.coarse.free
        residual = self.tested @ self.fine.vector("u", u) - self.K @ vector
        vector[free] += self.elliptic.solve(residual[free])
        return vector


def _fields(problem: Problem, vector: np.ndarray) -> dict[str, Field]:
    return {n: Field(f, vector[f.entries]) for n, f in problem.discretisation.unknowns.items()}

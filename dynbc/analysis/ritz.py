"""The Ritz map, and the defect that its images leave in the discrete equations."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.sparse import block_diag, csr_array

from dynbc.analysis.dual import elliptic_form, whole_system
from dynbc.analysis.exact import Exact
from dynbc.checks import instance
from dynbc.fem.space import Space
from dynbc.fem.unknowns import MAIN_FIELD, Unknowns
from dynbc.forms import Field, Problem
from dynbc.forms.assembly import force_of
from dynbc.forms.interpolation import as_vector
from dynbc.forms.problem import on_space
from dynbc.linalg.operator import Operator
from dynbc.linalg.solvers import Direct
from dynbc.typing import InitialValues, SpaceFunction

_EXTRA_DEGREE = 2  # of the interpolant that stands for u, whose error is then of a higher order


def ritz_map(
    problem: Problem, u: SpaceFunction | Mapping[str, SpaceFunction]
) -> Field | dict[str, Field]:
    """R u, with a_h(R u, φ) = a(u, lifted φ) for all φ; where a is singular, with a + m.

    The right side comes from the problem's own forms on the true domain, applied to an interpolant
    of u with two degrees more.

    Args:
        problem: Has the forms.
        u: A function of x, or a mapping from the names of fields to those.

    Returns:
        A field, or for a mapping the fields by name. Either serves as initial data.
    """
    fields = _as_fields(_RitzMap(problem)(u), problem.discretisation.unknowns)
    return fields if isinstance(u, Mapping) else fields[MAIN_FIELD]


def defect(problem: Problem, exact: Exact, t: float = 0.0) -> dict[str, Field]:
    """What the Ritz map of an exact solution leaves of the discrete equations.

    Args:
        problem: Has the forms. Its sources are replaced by those of `exact`.
        exact: A solution that knows its acceleration.
        t: The time.

    Returns:
        The fields of the d with M d = M Rü + B Ru̇ + A Ru − F. Its `dual_norm` bounds the L² error.
    """
    instance("exact", exact, Exact, "an Exact, as from manufactured or ExactMode")
    problem = exact.driving(problem)
    discretisation = problem.discretisation
    ritz = _RitzMap(problem)
    u = ritz(exact.at(t, "value"))
    v = ritz(exact.at(t, "rate"))
    acceleration = ritz(exact.at(t, "acceleration"))
    residual = problem.M @ acceleration + problem.B @ v + problem.A @ u
    residual -= discretisation.load(t) + force_of(problem)(t, u, v)

    system = whole_system(problem)
    solve_with_mass = Direct().prepare(Operator(system, m=1))
    d = np.zeros_like(residual)
    d[system.free] = solve_with_mass(residual[system.free])
    return _as_fields(d, discretisation.unknowns)


class _RitzMap:
    def __init__(self, problem: Problem) -> None:
        self._form = elliptic_form(problem)
        space = problem.discretisation.space
        true_problem = on_space(problem, space.lifted.of_degree(space.degree + _EXTRA_DEGREE))
        self._coarse = problem.discretisation.unknowns
        self._fine = true_problem.discretisation.unknowns
        self._discrete_form = self._matrix_of(problem)
        self._true_form = _embedding(self._coarse, self._fine).T @ self._matrix_of(true_problem)
        """With a fine trial function, and a coarse test function."""

    def __call__(self, u: InitialValues) -> np.ndarray:
        """The interpolant, corrected in its free entries."""
        interpolant = as_vector(self._coarse, u, "u")
        fine_interpolant = as_vector(self._fine, u, "u")
        residual = self._true_form @ fine_interpolant - self._discrete_form @ interpolant
        return interpolant + self._form.solve(residual)

    def _matrix_of(self, problem: Problem) -> csr_array:
        return problem.A + problem.M if self._form.shift else problem.A


def _embedding(coarse: Unknowns, fine: Unknowns) -> csr_array:
    """Takes the vector of some fields to that of the same functions in a higher degree."""
    by_nodes = _nodal_embedding(coarse.space, fine.space)
    blocks = [by_nodes[fine[name].nodes][:, coarse[name].nodes] for name in coarse]
    return block_diag(blocks, "csr")


def _nodal_embedding(coarse: Space, fine: Space) -> csr_array:
    """Entry (i, j) is coarse shape function j at fine node i, read off that node's first cell."""
    cells, local_nodes = np.divmod(fine.node_keys, len(fine.cell_nodes))
    values = coarse.element.values(fine.element.doflocs.T)[:, local_nodes]
    rows = np.broadcast_to(np.arange(fine.n_nodes), values.shape)
    columns = coarse.cell_nodes[:, cells]
    return csr_array((values.ravel(), (rows.ravel(), columns.ravel())))


def _as_fields(vector: np.ndarray, unknowns: Unknowns) -> dict[str, Field]:
    return {name: Field(unknown, vector[unknown.entries]) for name, unknown in unknowns.items()}

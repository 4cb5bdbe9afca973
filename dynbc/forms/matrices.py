"""The matrices of a model's forms: their checks, and the energy that they define."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from scipy.sparse import csr_array, issparse

from dynbc.domain.simplex import place
from dynbc.errors import InputError, InputTypeError
from dynbc.forms.discretisation import Discretisation
from dynbc.linalg.matrices import is_symmetric
from dynbc.parallel import Layout, collective

FormName = Literal["m_h", "b_h", "a_h"]

_MASS_ROUND_OFF = 1e-13  # in the sum of a field's block of M, relative to its trace


class Matrices(NamedTuple):
    """M, B and A over this process's cells, with the held entries."""

    M: csr_array
    B: csr_array
    A: csr_array


def energy(M: csr_array, A: csr_array, u: np.ndarray, v: np.ndarray, layout: Layout) -> float:
    """½ (vᵀ M v + uᵀ A u)."""
    return (layout.dot(v, M @ v) + layout.dot(u, A @ u)) / 2


@collective
def assemble_form(
    discretisation: Discretisation, form: Callable[[], csr_array], name: FormName, model_name: str
) -> csr_array:
    """Call a model's method `form`, and check its matrix."""
    culprit = f"{model_name}.{name}"
    n = discretisation.unknowns.n_entries
    matrix = form()
    if not issparse(matrix) or np.iscomplexobj(matrix):
        raise InputTypeError(
            f"{culprit} must return a real sparse matrix, such as a sum of terms like "
            f"self.bulk.mass(), not {matrix!r:.80}."
        )
    if matrix.shape != (n, n):
        raise InputError(
            f"{culprit} returned a matrix of shape {matrix.shape}, not {(n, n)}. Assemble a "
            "scikit-fem form with a region's assemble(form), which gives it the right size."
        )
    matrix = csr_array(matrix, dtype=float)
    if not np.isfinite(matrix.data).all():
        raise InputError(f"{culprit} returned a matrix with entries that are not finite.")
    if name != "b_h" and not is_symmetric(matrix):
        raise InputError(
            f"{culprit} returned a matrix that is not symmetric. Only b_h may hold such terms."
        )
    if name == "m_h":
        _check_mass(matrix, discretisation, culprit)
    return matrix


def _check_mass(M: csr_array, discretisation: Discretisation, culprit: str) -> None:
    """Two cheap signs that M is not definite: a free node without mass, or a field without any."""
    unknowns = discretisation.unknowns
    layout = unknowns.layout
    diagonal = M.diagonal()
    is_own = layout.owns(np.arange(unknowns.n_entries))
    is_massless = is_own & discretisation.is_free & (layout.summed(diagonal) <= 0)
    for name, field in unknowns.items():
        ones = np.zeros(unknowns.n_entries)
        ones[field.entries] = discretisation.is_free[field.entries]
        total_mass = layout.dot(ones, M @ ones)
        trace = layout.dot(ones, diagonal)
        massless_nodes = np.flatnonzero(is_massless[field.entries])
        if len(massless_nodes) or total_mass < _MASS_ROUND_OFF * trace:
            where = (
                f" at {place(field.points[:, massless_nodes[0]])}" if len(massless_nodes) else ""
            )
            raise InputError(
                f"{culprit}: the mass matrix is singular or indefinite, since the field {name!r} "
                f"has no positive mass{where}. Every field needs a mass term with a positive "
                "coefficient (mu, for a surface field) wherever it lives."
            )

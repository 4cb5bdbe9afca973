"""The matrices of a problem's forms, assembled once and checked."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import csr_array, issparse

from dynbc.checks import is_symmetric
from dynbc.domain.simplex import place
from dynbc.errors import InputError, InputTypeError

if TYPE_CHECKING:
    from dynbc.forms.discretisation import Discretisation


class Matrices:
    """M, B and A over this rank's cells. Those of the whole mesh are the sums over the ranks."""

    def __init__(self, discretisation: "Discretisation") -> None:
        self.discretisation, self.team = discretisation, discretisation.space.grid.team
        self.is_assembling = False

    @property
    def are_final(self) -> bool:
        """Whether a change to the model would come too late."""
        return not self.is_assembling and any(name in vars(self) for name in "MBA")

    @cached_property
    def M(self) -> csr_array:
        with self.team.together():
            matrix = self._assembled("m_h", symmetric=True)
            self._check_definite(matrix)
        return matrix

    @cached_property
    def B(self) -> csr_array:
        with self.team.together():
            return self._assembled("b_h", symmetric=False)

    @cached_property
    def A(self) -> csr_array:
        with self.team.together():
            return self._assembled("a_h", symmetric=True)

    def _assembled(self, method: str, symmetric: bool) -> csr_array:
        model, n = self.discretisation.model, self.discretisation.unknowns.size
        culprit, was_assembling, self.is_assembling = (
            f"{type(model).__name__}.{method}",
            self.is_assembling,
            True,
        )
        try:
            matrix: Any = getattr(model, method)()
        finally:
            self.is_assembling = was_assembling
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
        if symmetric and not is_symmetric(matrix):
            raise InputError(
                f"{culprit} returned a matrix that is not symmetric. Only b_h may hold such terms."
            )
        return matrix

    def _check_definite(self, M: csr_array) -> None:
        """Each free unknown needs mass, and so does the constant function of each field."""
        discretisation, diagonal = self.discretisation, M.diagonal()
        is_free = np.zeros(len(diagonal), bool)
        is_free[discretisation.free] = True
        is_massless = discretisation.owned & is_free & (discretisation.summed(diagonal) <= 0)
        for name, unknown in discretisation.unknowns.items():
            free = np.zeros(len(diagonal))
            free[unknown.entries] = is_free[unknown.entries]
            massless = np.flatnonzero(is_massless[unknown.entries])
            is_singular = discretisation.dot(free, M @ free) < 1e-13 * discretisation.dot(
                free, diagonal
            )
            if len(massless) or is_singular:
                where = f" at {place(unknown.points[:, massless[0]])}" if len(massless) else ""
                raise InputError(
                    f"{type(discretisation.model).__name__}.m_h: the mass matrix is singular or "
                    f"indefinite, since the field {name!r} has no positive mass{where}. Every "
                    "field "
                    "needs a mass term with a positive coefficient (mu, for a surface field) "
                    "wherever it lives."
                )

"""The matrices of a model's forms: their checks, and the energy that they define."""

import threading
from collections.abc import Callable
from typing import Literal, NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from scipy.sparse import csr_array, issparse

from dynbc.domain.simplex import place
from dynbc.errors import InputError, InputTypeError
from dynbc.forms.discretisation import Discretisation
from dynbc.linalg.matrices import is_symmetric
from dynbc.linalg.threads import solver_threads
from dynbc.parallel import Layout, collective

FormName = Literal["m_h", "b_h", "a_h"]

_MASS_ROUND_OFF = 1e-13  # in the sum of a field's block of M, relative to its trace


class Matrices(NamedTuple):
    """M, B and A over this process's cells, with the held entries."""

    M: csr_array
    B: csr_array
    A: csr_array


class MatrixStore:
    """A problem's matrices. Each is assembled once, also if several threads ask for it."""

    def __init__(self, are_fixed: bool = False) -> None:
        self.are_fixed = are_fixed
        """Whether one has been assembled, so that the problem's attributes must stay."""
        self._matrices: dict[FormName, csr_array] = {}
        self._users_copies: WeakValueDictionary[FormName, csr_array] = WeakValueDictionary()
        self._lock = threading.RLock()
        self._assembling_thread: int | None = None

    @property
    def is_assembling(self) -> bool:
        """Whether the caller is within `m_h`, `a_h` or `b_h`."""
        return self._assembling_thread == threading.get_ident()

    def matrix(self, name: FormName, assemble: Callable[[], csr_array]) -> csr_array:
        """The library's own matrix, which no caller may change."""
        with self._lock:
            if name not in self._matrices:
                outer_thread = self._assembling_thread  # one form may use another's matrix
                self._assembling_thread = threading.get_ident()
                try:
                    self._matrices[name] = assemble()
                finally:
                    self._assembling_thread = outer_thread
                self.are_fixed = True
            return self._matrices[name]

    def users_copy(self, name: FormName) -> csr_array:
        """A copy of an assembled matrix: the last one, if that still exists and is unchanged."""
        matrix = self._matrices[name]
        duplicate = self._users_copies.get(name)
        if duplicate is None or not _are_identical(duplicate, matrix):
            duplicate = self._users_copies[name] = matrix.copy()
        return duplicate

    def shared(self) -> "MatrixStore":
        """Another store, which starts with the same matrices."""
        store = MatrixStore(self.are_fixed)
        store._matrices = dict(self._matrices)
        return store

    def __reduce__(self) -> tuple[type, tuple[bool]]:
        """The matrices are assembled again, which keeps a pickle small."""
        return MatrixStore, (self.are_fixed,)


def _are_identical(first: csr_array, second: csr_array) -> bool:
    arrays = "data", "indices", "indptr"
    are_equal = (np.array_equal(getattr(first, name), getattr(second, name)) for name in arrays)
    return first.shape == second.shape and first.dtype == second.dtype and all(are_equal)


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
    with solver_threads(discretisation.layout):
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
    matrix = csr_array(matrix, dtype=float, copy=True)  # the model may keep and change its own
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

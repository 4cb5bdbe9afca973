"""The matrices of a model's forms: their assembly, and the energy that they define."""

import threading
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeVar, cast, get_args
from weakref import WeakValueDictionary

import numpy as np
from scipy.sparse import csr_array, issparse

from dynbc.errors import InputError, InputTypeError
from dynbc.forms.discretisation import Discretisation
from dynbc.linalg.threads import solver_threads
from dynbc.parallel import Layout, collective
from dynbc.system import NonlinearTerm

FormName = Literal["m_h", "b_h", "a_h"]
Part = TypeVar("Part")


class Matrices(NamedTuple):
    """M, B and A over this process's cells, with the held entries."""

    M: csr_array
    B: csr_array
    A: csr_array


class MatrixStore:
    """A problem's matrices, and the rest that its forms give. Each is made once, in one thread."""

    def __init__(self, are_fixed: bool = False) -> None:
        self.are_fixed = are_fixed
        """Whether one has been assembled, so that the problem's attributes must stay."""
        self._parts: dict[str, object] = {}
        self._users_copies: WeakValueDictionary[FormName, csr_array] = WeakValueDictionary()
        self._lock = threading.RLock()
        self._assembling_thread: int | None = None

    @property
    def is_assembling(self) -> bool:
        """Whether the caller is within one of the forms."""
        return self._assembling_thread == threading.get_ident()

    def __contains__(self, name: str) -> bool:
        return name in self._parts

    def once(self, name: str, assemble: Callable[[], Part]) -> Part:
        """The library's own copy of what `assemble` gives, which no caller may change."""
        with self._lock:
            if name not in self._parts:
                outer_thread = self._assembling_thread  # one form may use another's matrix
                self._assembling_thread = threading.get_ident()
                try:
                    self._parts[name] = assemble()
                finally:
                    self._assembling_thread = outer_thread
                self.are_fixed = True
            return cast(Part, self._parts[name])

    def users_copy(self, name: FormName) -> csr_array:
        """A copy of an assembled matrix: the last one, if that still exists and is unchanged."""
        matrix = cast(csr_array, self._parts[name])
        duplicate = self._users_copies.get(name)
        if duplicate is None or not _are_identical(duplicate, matrix):
            duplicate = self._users_copies[name] = matrix.copy()
        return duplicate

    def shared(self) -> "MatrixStore":
        """Another store, which starts with the same matrices."""
        store = MatrixStore(self.are_fixed)
        store._parts = {name: self._parts[name] for name in get_args(FormName) if name in self}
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
    discretisation: Discretisation, form: Callable[[], csr_array], culprit: str
) -> csr_array:
    """Call a model's method `form`, which errors call `culprit`, and check that it is a matrix."""
    n = discretisation.unknowns.n_entries
    with solver_threads(discretisation.layout):
        matrix = form()
    if isinstance(matrix, NonlinearTerm):
        raise InputTypeError(f"{culprit} returned a source or a flux, but those belong in g_h.")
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
    return matrix

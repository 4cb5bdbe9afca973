"""The discrete system M ü + B u̇ + A u = F(t) + G(t, u, u̇), on the unknowns that are not held.

It knows no mesh, no time step and no integrator. A problem's vectors have *entries* for all the
nodes of all its fields. The system has the *free* entries alone, in an order that suits the cache,
and an `IndexMap` leads from one numbering to the other.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csr_array, issparse

from dynbc.checks import refuse_masked
from dynbc.errors import InputError, InputTypeError
from dynbc.linalg.matrices import submatrix
from dynbc.linalg.orders import orders_of
from dynbc.parallel import SERIAL, Layout
from dynbc.stats import Stats
from dynbc.typing import Names

Load: TypeAlias = Callable[[float], np.ndarray]
"""t ↦ F(t)."""

Force: TypeAlias = Callable[[float, np.ndarray, np.ndarray], np.ndarray]
"""(t, u, u̇) ↦ G(t, u, u̇)."""


class Jacobian(NamedTuple):
    """The derivatives of G."""

    by_values: csr_array
    """∂G/∂u."""
    by_rates: csr_array
    """∂G/∂u̇."""


class NonlinearTerm(ABC):
    """What `Region.source` and `Region.flux` give. Such terms can be added and scaled."""

    __array_ufunc__ = None  # so that NumPy's numbers leave a product to this class

    @abstractmethod
    def __call__(self, t: float, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Its vector, for u and v = u̇ with all the problem's entries."""

    @abstractmethod
    def __add__(self, other: NonlinearTerm | int) -> NonlinearTerm: ...

    @abstractmethod
    def __mul__(self, factor: float) -> NonlinearTerm: ...

    def __radd__(self, other: int) -> NonlinearTerm:
        return self + other

    def __rmul__(self, factor: float) -> NonlinearTerm:
        return self * factor

    def __truediv__(self, divisor: float) -> NonlinearTerm:
        return self * (1 / divisor)

    def __neg__(self) -> NonlinearTerm:
        return self * -1

    def __sub__(self, other: NonlinearTerm) -> NonlinearTerm:
        return self + -other

    def __rsub__(self, other: int) -> NonlinearTerm:
        return -self + other


class IndexMap:
    """Takes a problem's vectors and matrices to the system's, and back. It holds no matrix.

    Args:
        free: The entries that become the system's unknowns, in their order there.
        held: The others, which Dirichlet conditions hold, ascending.
        layout: That of the entries.
        entries_of: Gives the entries of a field in a region.
        field_entries: All those of each field.
    """

    def __init__(
        self,
        free: np.ndarray,
        held: np.ndarray,
        layout: Layout,
        entries_of: Callable[[str, Names | None], np.ndarray],
        field_entries: Sequence[slice],
    ) -> None:
        self.n_entries = len(free) + len(held)
        self.held = held
        self.entries_of = entries_of
        self._halo = layout.halo(free)  # on one process, its exchanges do nothing
        self.free = self._halo.own
        """The entry of each of the system's unknowns that this process owns."""
        self.layout = self._halo.layout
        """That of the system's unknowns."""
        self._field_entries = field_entries

    @cached_property
    def field_places(self) -> list[np.ndarray]:
        """For each field, the places of its unknowns."""
        free = self.free
        return [np.flatnonzero((f.start <= free) & (free < f.stop)) for f in self._field_entries]

    def held_columns(self, matrix: csr_array) -> csr_array:
        """The free rows in the held columns. A product with them must go through `summed`."""
        return submatrix(matrix, self._halo.local, self.held)

    def summed(self, product: np.ndarray) -> np.ndarray:
        """The system's vector that is the sum of all the processes' products."""
        return self._halo.summed(product)

    def restrict_matrix(self, matrix: csr_array) -> csr_array:
        """The free rows and columns."""
        local = self._halo.local
        return self._halo.assembled(submatrix(matrix, local, local))

    def restrict_load(self, load: np.ndarray) -> np.ndarray:
        """The free rows of a vector of integrals."""
        return self._halo.summed(load.take(self._halo.local))

    def restrict_rows(self, functionals: csr_array) -> csr_array:
        """The same for each row of a matrix."""
        return self._halo.summed_rows(functionals[:, self._halo.local])

    def expand(self, free_values: np.ndarray, held_values: np.ndarray | float) -> np.ndarray:
        """The problem's vector with these values of the system's unknowns and of the held ones."""
        padded = np.append(self._halo.spread(free_values), 0)
        vector = padded.take(self._places)  # several times as fast as assigning to the entries
        vector[self.held] = held_values
        return vector

    @cached_property
    def _places(self) -> np.ndarray:
        """Of each entry in a local vector, or −1."""
        places = np.full(self.n_entries, -1, np.intp)
        places[self._halo.local] = np.arange(len(self._halo.local))
        return places


@dataclass(frozen=True, eq=False)
class System:
    """M ü + B u̇ + A u = load(t) + force(t, u, u̇), for the unknowns that are not held.

    `problem.system()` gives one, and `Integrator.prepare` gets one. Its unknowns are not in the
    order of `problem.M`: `free`, `indices` and `restrict` say which is which.

    Args:
        M: The mass matrix: symmetric, and positive definite among the unknowns that have mass.
        B: The matrix of damping, transport and coupling.
        A: The stiffness matrix, symmetric among the unknowns that have mass.
        load: Gives the sources at the time t, with the effect of the Dirichlet data. It is None
            where it would be zero. The vector that it returns must not be changed.
        stats: Where solvers count their iterations.
        force: Gives the nonlinear terms for t, u and u̇, likewise.
        team: The processes of a run under MPI. If it `is_distributed`, vectors hold one rank's
            rows, the matrices offer `@` and `diagonal()` only, and `team.total(x)` adds a number
            or an array over the ranks.
        jacobian: Gives the matrices ∂force/∂u and ∂force/∂u̇, for the arguments of `force`.

    Example:
        >>> import dynbc
        >>> rod = dynbc.Domain.interval(0.25)
        >>> problem = dynbc.problems.Kinetic(rod, mu=3, dirichlet={"left": 0})
        >>> system = problem.system()
        >>> sorted(system.free.tolist())  # node 0 is held
        [1, 2, 3, 4]
        >>> (tip,) = system.indices("u", "surface")
        >>> float(system.restrict(problem.surface.mass(problem.mu))[tip, tip])
        3.0
    """

    M: csr_array
    B: csr_array
    A: csr_array
    load: Load | None = None
    stats: Stats = field(default_factory=Stats)
    force: Force | None = None
    team: Layout = SERIAL
    jacobian: Callable[[float, np.ndarray, np.ndarray], Jacobian] | None = None
    _index_map: IndexMap | None = field(default=None, kw_only=True, repr=False)
    """None for a system that was made from bare matrices, as are the next two."""
    _orders: np.ndarray | None = field(default=None, kw_only=True, repr=False)
    _restrict_force: Callable[[NonlinearTerm], Force] | None = field(
        default=None, kw_only=True, repr=False
    )

    @property
    def layout(self) -> Layout:
        """`team`, under the name that the library's other layers use."""
        return self.team

    @property
    def field_places(self) -> Sequence[np.ndarray]:
        """For the solvers: the places of each field's unknowns, as far as they are known."""
        return () if self._index_map is None else self._index_map.field_places

    @property
    def free(self) -> np.ndarray:
        """For each unknown, its index in `problem.M` and in `state.vectors`."""
        if self._index_map is None:
            return np.arange(self.M.shape[0])
        return self._index_map.free.copy()

    @property
    def orders(self) -> np.ndarray:
        """For each unknown: 2 if it has mass, 1 if it is of first order, and 0 for a constraint."""
        return orders_of(self.M, self.B) if self._orders is None else self._orders.copy()

    def indices(self, field: str, region: Names | None = None) -> np.ndarray:
        """The places of a field's unknowns in this system.

        Args:
            field: Its name, such as "u" or "delta".
            region: "surface", or the names of parts, for the nodes there alone. By default all
                the field's nodes.

        Returns:
            The places, ascending. Held nodes have none. Sorted by `free[places]`, they are in the
            order of the field's `values`.
        """
        if self._index_map is None:
            raise InputError("This system has no fields, since it is not from problem.system().")
        entries = self._index_map.entries_of(field, region)
        return np.flatnonzero(np.isin(self._index_map.free, entries))

    def restrict(
        self, term: csr_array | np.ndarray | NonlinearTerm
    ) -> csr_array | np.ndarray | Force:
        """A term or a vector of the problem, in this system's numbering.

        Args:
            term: A sparse matrix of the size of `problem.M`, such as `problem.bulk.mass()`, or a
                vector of that length. Under MPI it is one rank's share, and the shares are summed.
                Or a nonlinear term, such as `problem.surface.source(f)`.

        Returns:
            A new matrix of its free rows and columns, or a new vector of its free entries. For a
            nonlinear term, a function like `force`.
        """
        if isinstance(term, NonlinearTerm) and self._restrict_force is not None:
            return self._restrict_force(term)
        index_map = self._index_map
        n = self.M.shape[0] if index_map is None else index_map.n_entries
        refuse_masked("term", term)
        term = csr_array(term) if issparse(term) else np.asarray(term)
        if term.dtype.kind not in "biufc":
            raise InputTypeError(f"term must be a sparse matrix or a vector, not {term!r:.80}.")
        if term.shape != ((n, n) if issparse(term) else (n,)):
            raise InputError(
                f"term must be a sparse matrix of the shape {(n, n)}, or a vector of that length, "
                f"but has the shape {term.shape}."
            )
        if index_map is None:
            return term.copy()
        return index_map.restrict_matrix(term) if issparse(term) else index_map.restrict_load(term)


def linearised(system: System, jacobian: Jacobian) -> System:
    """The system with the linear part of G moved to the left: the matrices of Newton's method."""
    return replace(system, B=system.B - jacobian.by_rates, A=system.A - jacobian.by_values)

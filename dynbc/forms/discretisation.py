"""What a problem's keywords come to on its mesh: patches, unknowns, held entries and loads."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from dynbc.checks import finite_array
from dynbc.domain import simplex
from dynbc.domain.grid import as_names
from dynbc.errors import InputError, InputTypeError
from dynbc.fem.space import Patch, Space
from dynbc.fem.unknowns import Unknown, Unknowns, boundary
from dynbc.forms.data import Datum
from dynbc.forms.dirichlet import Dirichlet, conditions
from dynbc.forms.field import Field
from dynbc.forms.layout import describe, keys
from dynbc.forms.loads import Force, Load, Source, bulk_sources, surface_sources
from dynbc.forms.matrices import Matrices
from dynbc.typing import Names


class Discretisation:
    """The side of a `Problem` that the library's other layers read.

    Whatever depends on the fields waits for first use, since a subclass may name its fields after
    the base's constructor has run.
    """

    def __init__(
        self, model: Any, space: Space, on: Names | None, dirichlet: Any, sources: Mapping[str, Any]
    ) -> None:
        self.model, self.space, self.sources = model, space, sources
        team = self.team = space.grid.team
        self.conditions = conditions(space, dirichlet, model.surface_fields)
        held = np.hstack([-1, *(c.facets for c in self.conditions if c.field == "u")])
        on = None if on is None else as_names(on, "on")
        self.on, self.given_dirichlet = on, dirichlet
        for name in on or []:
            if not team.total((~np.isin(space.grid.select(name, "on"), held)).sum()):
                raise InputError(
                    f"on and dirichlet both name {name!r}, but a part can have only one condition."
                )
        surface = boundary(space, on, "on")
        self.surface = surface.where(~np.isin(surface.members, held))
        self.bulk = Patch(space, np.arange(space.grid.n_cells, dtype=np.int32), False)
        self.matrices, self._sizes = Matrices(self), dict[str, dict[str, int]]()
        if team.is_distributed:
            _ = self.sizes  # now that all ranks are here, so that one alone may print them

    @cached_property
    def unknowns(self) -> Unknowns:
        return Unknowns(self.bulk, self.surface, self.model.surface_fields)

    @property
    def sizes(self) -> dict[str, int]:
        """The number of nodes of each field, on all ranks together."""
        if not self.team.is_distributed:
            return {name: len(field.nodes) for name, field in self.unknowns.items()}
        if (fields := repr(self.model.surface_fields)) not in self._sizes:
            is_own = self.space.owners == self.team.rank
            unknowns = Unknowns(self.bulk, self.surface, self.model.surface_fields)
            self._sizes[fields] = {
                n: int(self.team.total(is_own[f.nodes].sum())) for n, f in unknowns.items()
            }
        return self._sizes[fields]

    @cached_property
    def dirichlet(self) -> Dirichlet:
        return Dirichlet(self.conditions, self.unknowns)

    @cached_property
    def free(self) -> np.ndarray:
        """The entries that no Dirichlet condition holds."""
        return np.delete(np.arange(self.unknowns.size), self.dirichlet.entries)

    @cached_property
    def load(self) -> Load:
        return Load(self._terms("f_bulk", "f_surface"), self.unknowns.size)

    @cached_property
    def force(self) -> Force:
        return Force(self._terms("g_bulk", "g_surface"))

    def _terms(self, in_bulk: str, on_surface: str) -> list[Source]:
        unknowns = self.unknowns
        driven = unknowns.named(self.model.driven_field, "driven_field")
        return [
            *bulk_sources(in_bulk, self.sources[in_bulk], unknowns),
            *surface_sources(on_surface, self.sources[on_surface], unknowns, driven),
        ]

    def variant(self, space: Space | None = None, dirichlet: Any = None, **sources: Any) -> Any:
        """A copy of the problem on another space of its mesh, or with other data."""
        model = copy(self.model)
        for name in list(vars(model)):
            if isinstance(getattr(type(model), name, None), cached_property):
                delattr(model, name)
        space, dirichlet = space or self.space, dirichlet or self.given_dirichlet
        del model.discretisation
        model.discretisation = Discretisation(
            model, space, self.on, dirichlet, {**self.sources, **sources}
        )
        if space is self.space:
            model.discretisation.matrices = self.matrices
        return model

    @cached_property
    def owners(self) -> np.ndarray:
        """The rank that answers for each entry; −1 where none of this rank's cells is."""
        return np.concatenate([self.space.owners[field.nodes] for field in self.unknowns.values()])

    @property
    def owned(self) -> np.ndarray:
        """Which entries this rank answers for."""
        return self.owners == self.team.rank

    def summed(self, shares: np.ndarray) -> np.ndarray:
        """In the owned entries, the sum of all ranks' shares."""
        if not self.team.is_distributed:
            return shares
        foreign, names, total = (self.owners >= 0) & ~self.owned, keys(self), shares.copy()
        asked, values = self.team.deliver(self.owners[foreign], names[foreign], shares[foreign])
        np.add.at(total, simplex.find(asked[None], names[None]), values)
        return total

    @cached_property
    def layout(self) -> dict[str, Any]:
        """What the meaning of a vector depends on."""
        return describe(self)

    def dot(self, x: np.ndarray, y: np.ndarray) -> float:
        """x·y, summed over the ranks."""
        # einsum, since the threads of a BLAS dot would spin on through the next step
        return float(self.team.total(np.einsum("i,i", x, y)))

    def energy(self, u: np.ndarray, v: np.ndarray) -> float:
        """½ (vᵀ M v + uᵀ A u)."""
        return (self.dot(v, self.matrices.M @ v) + self.dot(u, self.matrices.A @ u)) / 2

    def vector(self, name: str, given: Any) -> np.ndarray:
        """Initial data as a vector of the whole system. What is not given is zero."""
        vector = np.zeros(self.unknowns.size)
        if (
            isinstance(given, np.ndarray)
            and given.shape == vector.shape
            and not self.team.is_distributed
        ):
            return finite_array(name, given).copy()
        if isinstance(given, Mapping):
            parts = {key: (f"{name}[{key!r}]", value) for key, value in given.items()}
        else:
            parts = {given.unknown.name if isinstance(given, Field) else "u": (name, given)}
        for key, (label, value) in parts.items():
            unknown = self.unknowns.named(key, name)
            vector[unknown.entries] = nodal_values(label, value, unknown)
        return vector


def nodal_values(name: str, given: Any, unknown: Unknown) -> np.ndarray:
    """A number, function of x, array or field, as its values at the nodes of `unknown`."""
    n = len(unknown.nodes)
    if hasattr(given, "shares") or hasattr(given, "final"):
        raise InputTypeError(
            f"{name} must be one field's values, such as state.u. To go on from a whole state, "
            "pass it as start=."
        )
    if hasattr(given, "free_symbols") or hasattr(given, "u0"):
        raise InputTypeError(
            f"{name} must be a number, a function of x, an array or a field, such as exact.u0, "
            f"not {given!r:.80}."
        )
    if not callable(given) and np.ndim(finite_array(name, given)):
        unknown.home.space.grid.team.serial_only(f"{name} as an array", "Give a function of x.")
    if n == 0:
        return np.zeros(0)
    if isinstance(given, Field) and _same_nodes(given.unknown, unknown):
        return given.share
    if callable(given):
        return np.broadcast_to(Datum(name, given)(unknown.points), n).copy()
    values = finite_array(name, given)
    if values.shape not in ((), (n,)):
        raise InputError(
            f"{name} must have one value for each of the {n} nodes of {unknown.name!r}, not the "
            f"shape {values.shape}. A function of x needs no knowledge of the nodes."
        )
    return np.broadcast_to(values, n).copy()


def _same_nodes(a: Unknown, b: Unknown) -> bool:
    return a is b or np.array_equal(a.points, b.points)

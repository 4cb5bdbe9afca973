"""What a problem's keywords come to on its mesh: patches, unknowns, held entries and loads."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from dynbc.checks import finite_array
from dynbc.domain.grid import Names, as_names
from dynbc.errors import InputError
from dynbc.forms.data import Datum
from dynbc.forms.dirichlet import Dirichlet, conditions
from dynbc.forms.field import Field
from dynbc.forms.layout import describe
from dynbc.forms.loads import Force, Load, Source, bulk_sources, surface_sources
from dynbc.forms.space import Patch, Space
from dynbc.forms.unknowns import Unknown, Unknowns, boundary


class Discretisation:
    """The side of a `Problem` that the library's other layers read.

    Whatever depends on the fields waits for first use, since a subclass may name its fields after
    the base's constructor has run.
    """

    def __init__(
        self, model: Any, space: Space, on: Names | None, dirichlet: Any, sources: Mapping[str, Any]
    ) -> None:
        self.model, self.space, self.sources = model, space, sources
        self.conditions = conditions(space, dirichlet, model.surface_fields)
        held = np.hstack([-1, *(c.facets for c in self.conditions if c.field == "u")])
        on = None if on is None else as_names(on, "on")
        self.on, self.given_dirichlet = on, dirichlet
        for name in on or []:
            if np.isin(space.grid.select(name, "on"), held).all():
                raise InputError(
                    f"on and dirichlet both name {name!r}, but a part can have only one condition."
                )
        surface = boundary(space, on, "on")
        self.surface = surface.where(~np.isin(surface.members, held))
        self.bulk = Patch(space, np.arange(space.grid.n_cells, dtype=np.int32), False)

    @cached_property
    def unknowns(self) -> Unknowns:
        return Unknowns(self.bulk, self.surface, self.model.surface_fields)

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
        for name in set(vars(model)) - (set() if space else {"M", "B", "A"}):
            if isinstance(getattr(type(model), name, None), cached_property):
                delattr(model, name)
        space, dirichlet = space or self.space, dirichlet or self.given_dirichlet
        model.discretisation = Discretisation(
            model, space, self.on, dirichlet, {**self.sources, **sources}
        )
        return model

    @cached_property
    def used(self) -> np.ndarray:
        """Which entries this rank's cells touch."""
        return np.ones(self.unknowns.size, bool)

    @cached_property
    def owned(self) -> np.ndarray:
        """Which entries this rank answers for."""
        return self.used

    @cached_property
    def layout(self) -> dict[str, Any]:
        """What the meaning of a vector depends on."""
        return describe(self)

    def dot(self, x: np.ndarray, y: np.ndarray) -> float:
        """x·y, summed over the ranks."""
        # einsum, since the threads of a BLAS dot would spin on through the next step
        return float(self.space.grid.team.total(np.einsum("i,i", x, y)))

    def energy(self, u: np.ndarray, v: np.ndarray) -> float:
        """½ (vᵀ M v + uᵀ A u)."""
        return (self.dot(v, self.model.M @ v) + self.dot(u, self.model.A @ u)) / 2

    def vector(self, name: str, given: Any) -> np.ndarray:
        """Initial data as a vector of the whole system. What is not given is zero."""
        vector = np.zeros(self.unknowns.size)
        if isinstance(given, np.ndarray) and given.shape == vector.shape:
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
    if n == 0:
        return np.zeros(0)
    if isinstance(given, Field) and _same_nodes(given.unknown, unknown):
        return given.values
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

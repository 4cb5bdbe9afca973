"""Which entries of the system's vectors belong to which field."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from dynbc.domain.grid import as_names
from dynbc.errors import InputError, InputTypeError, UnknownNameError, listing
from dynbc.fem.locate import Locator
from dynbc.fem.space import Patch, Space
from dynbc.typing import Names


@dataclass(frozen=True, eq=False)
class Unknown:
    """One field: `u` on the bulk, or a surface field with its own copy of the boundary nodes."""

    name: str
    home: Patch
    surface: Patch
    """The problem's surface."""
    start: int

    @cached_property
    def nodes(self) -> np.ndarray:
        """The nodes of the space that carry this field."""
        space = self.home.space
        return space.nodes_on(self.home.members) if self.home.on_boundary else np.arange(space.size)

    @property
    def entries(self) -> slice:
        """Its place in a vector of the whole system."""
        return slice(self.start, self.start + len(self.nodes))

    @cached_property
    def entry_of(self) -> np.ndarray:
        """For each node of the space, this field's entry in the system, or −1."""
        entries = np.full(self.home.space.size, -1, np.int32)
        entries[self.nodes] = np.arange(self.entries.start, self.entries.stop)
        return entries

    @property
    def points(self) -> np.ndarray:
        points = self.home.space.points
        return points[:, self.nodes] if self.home.on_boundary else points

    @cached_property
    def locator(self) -> Locator:
        home = self.home.own
        return Locator(home.space.mapping, home.cells, home.sides)

    @cached_property
    def lifted(self) -> "Unknown":
        """This field on the true domain."""
        return replace(self, home=self.home.lifted(), surface=self.surface.lifted())

    def region(self, region: Names | None) -> Patch:
        """A user's argument `region`, as far as this field lives there."""
        if region is None or (region == "bulk" and not self.home.on_boundary):
            return self.home
        if region == "surface":
            return self.home if self.home.on_boundary else self.surface
        if region == "bulk":
            raise InputError(f"region: {self.name!r} lives on the boundary alone, not in the bulk.")
        argument = 'region (which is "bulk", "surface" or parts)'
        return self.within(boundary(self.home.space, region, argument))

    def region_to_draw(self, region: Names | None) -> Patch:
        """The same for a picture, which needs the whole field in one place."""
        self.home.space.grid.team.serial_only(
            "A picture", "Write a VTKSeries, and open it in ParaView."
        )
        return self.region(region)

    def within(self, patch: Patch) -> Patch:
        """The piece of `patch` on which this field lives."""
        if not self.home.on_boundary:
            return patch
        if not patch.on_boundary:
            raise InputError(f"{self.name!r} lives on the boundary alone, not in the bulk.")
        piece = patch.where(np.isin(patch.members, self.home.members))
        asked, found = patch.space.grid.team.total([len(patch.members), len(piece.members)])
        if asked and not found:
            raise InputError(f"{self.name!r} does not live on this part of the boundary.")
        return piece


class Unknowns(Mapping[str, Unknown]):
    """The fields of a problem: `u` first, then the surface fields."""

    def __init__(self, bulk: Patch, surface: Patch, surface_fields: Any) -> None:
        self._fields = {"u": Unknown("u", bulk, surface, 0)}
        self.size = bulk.space.size
        by_parts = isinstance(surface_fields, Mapping)
        names = [surface_fields] if isinstance(surface_fields, str) else surface_fields
        for name in names:
            if not isinstance(name, str):
                raise InputTypeError(f"surface_fields must hold names, not {name!r}.")
            if name in ("", "v", *self._fields):
                raise InputError(f"surface_fields: the name {name!r} is taken; u and v always are.")
            parts = surface_fields[name] if by_parts else None
            home = surface if parts is None else boundary(bulk.space, parts, "surface_fields")
            self._fields[name] = Unknown(name, home, surface, self.size)
            self.size = self._fields[name].entries.stop

    def named(self, name: str, argument: str) -> Unknown:
        """The field of this name. An error speaks of the caller's `argument`."""
        if not isinstance(name, str) or name not in self._fields:
            raise UnknownNameError(
                f"{argument}: there is no field {name!r}. The fields are: {listing(self)}."
            )
        return self._fields[name]

    def __getitem__(self, name: str) -> Unknown:
        return self.named(name, "name")

    def __iter__(self) -> Any:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)


def boundary(space: Space, parts: Names | None, argument: str) -> Patch:
    """The facets of the named parts; all the boundary for None."""
    grid = space.grid
    if parts is None:
        return Patch(space, np.arange(len(grid.boundary.cell)), True)
    return Patch(space, grid.select(as_names(parts, argument), argument), True)

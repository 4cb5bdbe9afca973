"""The arrays behind a `Domain`: vertices, cells, boundary facets and their names."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dynbc.domain import simplex
from dynbc.domain.facets import Facets, cell_batches
from dynbc.domain.names import as_names
from dynbc.errors import InputError, UnknownNameError, listing
from dynbc.parallel import SERIAL, Layout
from dynbc.snapshots import read_only
from dynbc.typing import Geometry, Names

WHOLE_BOUNDARY = "boundary"
"""The name for all of the boundary, unless the mesh has a part of that name."""


class MeshSizes(NamedTuple):
    """What a `Domain` reports of its mesh."""

    n_cells: int
    n_vertices: int
    h: float


@dataclass(frozen=True, eq=False)
class Grid:
    """A valid mesh of simplices, or one process's share of it."""

    points: np.ndarray
    """The vertices, as (dim, vertex)."""
    cells: np.ndarray
    """Their vertices, as (local vertex, cell). Each cell lists them in ascending order."""
    boundary: Facets
    parts: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Named sets of facets, as indices into `boundary`."""
    subdomains: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Named sets of cells."""
    interior_groups: tuple[str, ...] = ()
    """The names of a file's groups of facets that do not reach the boundary."""
    bulges: np.ndarray | None = None
    """For a quadratic mesh, each edge's node less its midpoint, as (dim, local edge, cell)."""
    geometries: tuple[tuple[Geometry, np.ndarray], ...] = ()
    """Each geometry, with the boundary facets that approximate it."""
    layout: Layout = SERIAL
    """That of the cells."""
    whole_sizes: MeshSizes | None = None
    """Those of the whole mesh, if this is a share of it."""
    axis_parts: tuple[str, ...] | None = None
    """For a body of revolution, the names of the parts that were on the axis; otherwise None."""

    def __post_init__(self) -> None:
        for name in "points", "cells":  # scikit-fem logs a warning about any other memory order
            object.__setattr__(self, name, np.ascontiguousarray(getattr(self, name)))
        for array in self.points, self.cells, *self.parts.values(), *self.subdomains.values():
            read_only(array)

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self.__post_init__()  # pickle forgets that arrays are read-only

    @property
    def dim(self) -> int:
        return len(self.points)

    @property
    def is_axisymmetric(self) -> bool:
        return self.axis_parts is not None

    @property
    def n_cells(self) -> int:
        return self.cells.shape[1]

    @property
    def n_boundary_facets(self) -> int:
        return len(self.boundary.cell)

    @cached_property
    def facets(self) -> np.ndarray:
        """The vertices of each boundary facet, ascending, as (local vertex, facet)."""
        local_vertices = simplex.local_facets(self.dim)[self.boundary.side].T
        return self.cells[local_vertices, self.boundary.cell]

    @cached_property
    def diameters(self) -> np.ndarray:
        """The longest edge of each cell."""
        diameters = np.empty(self.n_cells)
        for batch in cell_batches(self.n_cells):
            edges = simplex.edge_vectors(self.points, self.cells[:, batch])
            diameters[batch] = simplex.longest_edges(edges)
        return diameters

    def select(self, parts: Names, argument: str) -> np.ndarray:
        """The boundary facets of some parts, ascending. An error speaks of the `argument`."""
        facets = [self._part(name, argument) for name in as_names(parts, argument)]
        return np.unique(np.concatenate([np.zeros(0, int), *facets]))

    def select_cells(self, subdomains: Names, argument: str) -> np.ndarray:
        """The same for the cells of some subdomains."""
        is_selected = np.zeros(self.n_cells, bool)
        for name in as_names(subdomains, argument):
            if name not in self.subdomains:
                raise UnknownNameError(
                    f"{argument}: there is no subdomain {name!r}. The subdomains are: "
                    f"{listing(self.subdomains)}. Domain.with_subdomain names a new one."
                )
            is_selected[self.subdomains[name]] = True
        return np.flatnonzero(is_selected)

    def _part(self, name: str, argument: str) -> np.ndarray:
        if name in self.parts:
            return self.parts[name]
        if name in self.interior_groups:
            raise InputError(
                f"{argument}: {name!r} lies inside the domain, not on its boundary. "
                f"The boundary parts are: {listing(self.parts)}."
            )
        if name in (self.axis_parts or ()):
            raise InputError(
                f"{argument}: {name!r} lies on the axis, which is no boundary of the body of "
                "revolution, and takes no condition."
            )
        if name == WHOLE_BOUNDARY:
            return np.arange(self.n_boundary_facets)
        raise UnknownNameError(
            f"{argument}: there is no boundary part {name!r}. The parts are: "
            f"{listing(self.parts)}. {WHOLE_BOUNDARY!r} is all of it, and Domain.with_part names "
            "a new one."
        )

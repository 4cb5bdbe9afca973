"""The Lagrange space on a mesh, and the patches of the mesh that terms are integrated over."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from math import comb

import numpy as np
import skfem

from dynbc.domain import simplex
from dynbc.domain.facets import Facets
from dynbc.domain.grid import Grid
from dynbc.domain.interfaces import vertices_of
from dynbc.domain.limits import check_cells
from dynbc.domain.skfem_mesh import to_skfem
from dynbc.fem.curving import cell_map, lifted, unfolded
from dynbc.fem.element import lagrange
from dynbc.fem.mapping import CellMap
from dynbc.parallel import Layout, collective
from dynbc.snapshots import read_only
from dynbc.typing import Names

_CELLS_PER_BATCH = 2**13  # so that their nodes stay in the cache while they are mapped


class Space:
    """Continuous piecewise polynomials on mapped cells. The vertices are its first nodes.

    Args:
        mapping: Takes the reference cell to each cell of its grid.
        mesh: That grid for scikit-fem.
        dofs: scikit-fem's numbering of the nodes, for a Lagrange element.
    """

    def __init__(self, mapping: CellMap, mesh: skfem.Mesh, dofs: skfem.assembly.Dofs) -> None:
        self.mapping = mapping
        self.mesh = mesh
        self.dofs = dofs
        self.grid = mapping.grid
        self.layout = self.grid.layout
        """That of the cells."""
        self.element = dofs.element
        self.degree: int = self.element.degree
        self.n_nodes = int(dofs.N)
        self.cell_nodes: np.ndarray = dofs.element_dofs
        """The nodes of each cell, as (local node, cell)."""

    @classmethod
    @collective
    def isoparametric(cls, grid: Grid, degree: int) -> Space:
        """The space whose cells are curved to the same degree as its polynomials have."""
        nodes_per_cell = comb(degree + grid.dim, degree)
        matrix_growth = (nodes_per_cell / (grid.dim + 1)) ** 2  # memory follows the cell matrices
        check_cells(grid.n_cells, f"degree={degree} on this mesh", weight=matrix_growth)
        mapping = unfolded(cell_map(grid, degree))
        mesh = to_skfem(grid)
        return cls(mapping, mesh, skfem.assembly.Dofs(mesh, lagrange(grid.dim, degree)))

    @cached_property
    def lifted(self) -> Space:
        """The same functions, carried onto the true domain. Without a geometry, nothing moves."""
        return Space(lifted(self.mapping, self.degree), self.mesh, self.dofs)

    def of_degree(self, degree: int) -> Space:
        """Polynomials of another degree on the same cells."""
        element = lagrange(self.grid.dim, degree)
        return Space(self.mapping, self.mesh, skfem.assembly.Dofs(self.mesh, element))

    @cached_property
    def points(self) -> np.ndarray:
        """The places of the nodes, as (dim, node)."""
        grid = self.grid
        points = np.empty((grid.dim, self.n_nodes))
        if self.degree > 1:
            reference_nodes = self.element.doflocs.T[:, None]
            for start in range(0, grid.n_cells, _CELLS_PER_BATCH):
                cells = np.arange(start, min(start + _CELLS_PER_BATCH, grid.n_cells))
                nodes = self.cell_nodes[:, cells].T
                points[:, nodes] = self.mapping.points(reference_nodes, cells)
        points[:, : grid.points.shape[1]] = grid.points  # exactly, without the map's round-off
        return read_only(points)

    @cached_property
    def node_keys(self) -> np.ndarray:
        """cL + l for each node, which is node l of the L in its first cell c."""
        return self.layout.node_keys(self.cell_nodes)

    @cached_property
    def node_layout(self) -> Layout:
        n_facets = len(self.grid.all_facets.cell)
        facets = Patch(self, np.arange(n_facets), self.grid.all_facets).own
        beyond = facets.where(facets.has_other_side).nodes_beyond()
        return self.layout.of_nodes(self.cell_nodes, also_used=beyond[beyond >= 0])

    @property
    def bulk(self) -> Patch:
        """All the cells."""
        return Patch(self, np.arange(self.grid.n_cells, dtype=np.int32))

    @property
    def boundary(self) -> Patch:
        """All the boundary facets."""
        return Patch(self, np.arange(self.grid.n_boundary_facets), self.grid.all_facets)

    @property
    def facets(self) -> Patch:
        """Those of the boundary and of the interfaces, each once."""
        _, firsts = np.unique(self.grid.all_facets.number, return_index=True)
        return Patch(self, np.sort(firsts), self.grid.all_facets)

    def parts(self, names: Names | None, argument: str) -> Patch:
        """The named parts or interfaces; for None all the boundary. Errors name the `argument`."""
        if names is None:
            return self.boundary
        return Patch(self, self.grid.select(names, argument), self.grid.all_facets)

    def subdomains(self, names: Names, argument: str) -> Patch:
        """The cells of the named subdomains. An error speaks of the `argument`."""
        return Patch(self, self.grid.select_cells(names, argument))


@dataclass(frozen=True, eq=False)
class Patch:
    """Some cells, or some facets, of a space's mesh."""

    space: Space
    members: np.ndarray
    """The cells; or for a patch of facets, indices into `facets`."""
    facets: Facets | None = None
    """The grid's `all_facets`, or others. Functions are taken from the cell that each names."""

    @property
    def on_facets(self) -> bool:
        return self.facets is not None

    @property
    def dim(self) -> int:
        """That of the members."""
        grid = self.space.grid
        return grid.dim - 1 if self.on_facets else grid.dim

    @property
    def layout(self) -> Layout:
        return self.space.layout

    @property
    def cells(self) -> np.ndarray:
        """The cell of each member."""
        return self.members if self.facets is None else self.facets.cell[self.members]

    @property
    def sides(self) -> np.ndarray | None:
        """For each facet, its cell's local vertex that is opposite; None for a patch of cells."""
        return None if self.facets is None else self.facets.side[self.members]

    @property
    def cell_nodes(self) -> np.ndarray:
        """The nodes of each member's cell, as (local node, member)."""
        return self.space.cell_nodes[:, self.cells]

    @property
    def touches(self) -> np.ndarray:
        """For each of `cell_nodes`, whether it lies on the member. The others vanish there."""
        multi_indices = self.space.element.indices
        if self.facets is None:
            return np.ones((len(multi_indices), len(self.members)), bool)
        return multi_indices[:, self.sides] == 0

    @property
    def nodes(self) -> np.ndarray:
        """The nodes on the members, ascending."""
        if self.is_whole_bulk:
            return np.arange(self.space.n_nodes)
        return np.unique(self.cell_nodes[self.touches])

    @property
    def is_whole_bulk(self) -> bool:
        return not self.on_facets and len(self.members) == self.space.grid.n_cells

    @property
    def own(self) -> Patch:
        """The members that this process integrates over."""
        return self.where(self.layout.owns(self.cells))

    @property
    def vertices(self) -> np.ndarray:
        """Those of each member, ascending, as (local vertex, member)."""
        cells = self.space.grid.cells
        return (
            cells[:, self.members]
            if self.sides is None
            else vertices_of(cells, self.cells, self.sides)
        )

    @property
    def has_other_side(self) -> np.ndarray:
        """For each member, whether it is a facet of an interface."""
        grid = self.space.grid
        if self.facets is not grid.all_facets:
            return np.zeros(len(self.members), bool)
        return grid.two_sided.other_cell[self.members] >= 0

    def nodes_beyond(self) -> np.ndarray:
        """For facets of interfaces: `cell_nodes` as the side + has them, and −1 off the facet."""
        facets = self.space.grid.two_sided.where(self.members)
        indices = self.space.element.indices
        nodes = np.full((len(indices), len(self.members)), -1)
        for side, other_side in set(zip(facets.side, facets.other_side, strict=True)):
            chosen = np.flatnonzero((facets.side == side) & (facets.other_side == other_side))
            on_facet = np.flatnonzero(indices[:, side] == 0)
            # Both sides have the facet's vertices in the same order.
            beyond = np.insert(np.delete(indices[on_facet], side, axis=1), other_side, 0, axis=1)
            local_nodes = simplex.find(beyond.T, indices.T)
            cells = facets.other_cell[chosen]
            nodes[np.ix_(on_facet, chosen)] = self.space.cell_nodes[np.ix_(local_nodes, cells)]
        return nodes

    def is_empty(self) -> bool:
        """Whether no process has a member."""
        return self.layout.total(len(self.members)) == 0

    def where(self, chosen: np.ndarray | slice) -> Patch:
        """The members that a mask, some indices or a slice choose."""
        return replace(self, members=self.members[chosen])

    def lies_in(self, other: Patch) -> np.ndarray:
        """For each member, whether it lies in another patch. Cells lie in no patch of facets."""
        if other.facets is None:
            is_inside = np.isin(self.cells, other.members)
            if self.facets is self.space.grid.all_facets:  # an interface lies in both its cells
                is_inside |= np.isin(self.space.grid.joined_cells[self.members], other.members)
            return is_inside
        if self.facets is None:
            return np.zeros(len(self.members), bool)
        return np.isin(self.facets.number[self.members], other.facets.number[other.members])

    def within(self, other: Patch) -> Patch:
        """The members that lie in another patch."""
        return self if other.is_whole_bulk else self.where(self.lies_in(other))

    def on(self, space: Space) -> Patch:
        """The same members, with another space on their mesh."""
        return replace(self, space=space)

    def lifted(self) -> Patch:
        """The same members on the true domain."""
        return self.on(self.space.lifted)

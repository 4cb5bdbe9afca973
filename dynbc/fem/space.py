"""The Lagrange space on a mesh, and the pieces of the mesh to integrate over."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb
from typing import Self

import numpy as np
from skfem.assembly import Dofs

from dynbc.domain.grid import Grid
from dynbc.domain.limits import check_cells
from dynbc.domain.skfem_mesh import to_skfem
from dynbc.fem.bases import Basis, Cells, Facets
from dynbc.fem.curving import cell_map, lifted, unfolded
from dynbc.fem.element import lagrange
from dynbc.fem.quadrature import rule

_BATCH = 2**18  # numbers in the largest array of a batch, so that it stays in the cache


class Space:
    """Continuous piecewise polynomials on isoparametric cells. The vertices are its first nodes."""

    def __init__(self, grid: Grid, degree: int) -> None:
        # Memory follows the entries of the cell matrices.
        entries = (comb(degree + grid.dim, degree) / (grid.dim + 1)) ** 2
        check_cells(grid.n_cells, f"degree={degree} on this mesh", weight=entries)
        self.grid, self.degree = grid, degree
        self.element = lagrange(grid.dim, degree)
        self.mapping = unfolded(cell_map(grid, degree))
        self.mesh = to_skfem(grid)
        self.dofs = Dofs(self.mesh, self.element)
        self.size = int(self.dofs.N)

    @cached_property
    def points(self) -> np.ndarray:
        """The nodes, as (dim, node)."""
        points = np.empty((self.grid.dim, self.size))
        for cells in _split(np.arange(self.grid.n_cells if self.degree > 1 else 0), 2**13):
            nodes = self.dofs.element_dofs[:, cells].T
            points[:, nodes] = self.mapping.F(self.element.doflocs.T, cells)
        points[:, : self.grid.points.shape[1]] = self.grid.points
        points.flags.writeable = False
        return points

    @property
    def boundary(self) -> "Patch":
        """All the boundary facets."""
        return Patch(self, np.arange(len(self.grid.boundary.cell)), True)

    @property
    def cell_nodes(self) -> np.ndarray:
        """The nodes of each cell, as (local node, cell)."""
        return self.dofs.element_dofs

    @cached_property
    def keys(self) -> np.ndarray:
        """For each node, its first place in the list of the whole mesh's cells' nodes."""
        nodes, keys = self.dofs.element_dofs, np.full(self.size, np.iinfo(np.int64).max)
        for local, row in enumerate(nodes):
            np.minimum.at(keys, row, self.grid.cell_numbers * len(nodes) + local)
        return keys

    @cached_property
    def owners(self) -> np.ndarray:
        """For each node, the rank of its first cell; −1 if none of this rank's own cells has it."""
        share, nodes = self.grid.share, self.dofs.element_dofs
        if share is None:
            return np.zeros(self.size, np.int8)
        is_used = np.zeros(self.size, bool)
        is_used[nodes[:, share.owners == self.grid.team.rank]] = True
        return np.where(
            is_used, share.owners[np.searchsorted(share.numbers, self.keys // len(nodes))], -1
        )

    @cached_property
    def lifted(self) -> Self:
        """The same functions, carried onto the true domain. Without a geometry, nothing moves."""
        space = copy(self)
        vars(space).pop("points", None)
        space.mapping = lifted(self.mapping, self.degree)
        return space

    def of_degree(self, degree: int) -> Self:
        """Polynomials of another degree on the same cells."""
        space = copy(self)
        for cached in "points", "keys", "owners", "lifted":
            vars(space).pop(cached, None)
        space.degree, space.element = degree, lagrange(self.grid.dim, degree)
        space.dofs = Dofs(self.mesh, space.element)
        space.size = int(space.dofs.N)
        return space

    def nodes_on(self, facets: np.ndarray) -> np.ndarray:
        """The nodes of some boundary facets, ascending."""
        cell, side, _ = self.grid.boundary
        on_facet = self.element.indices[:, side[facets]] == 0
        return np.unique(self.dofs.element_dofs[:, cell[facets]][on_facet])


@dataclass(frozen=True, eq=False)
class Patch:
    """Some cells, or some boundary facets, of a space's mesh."""

    space: Space
    members: np.ndarray
    on_boundary: bool

    @property
    def cells(self) -> np.ndarray:
        """The cell of each member."""
        return self.space.grid.boundary.cell[self.members] if self.on_boundary else self.members

    @property
    def sides(self) -> np.ndarray | None:
        """For each facet, its cell's local vertex that is opposite; None for a patch of cells."""
        return self.space.grid.boundary.side[self.members] if self.on_boundary else None

    @property
    def own(self) -> Self:
        """The members that are no ghosts. Only these are integrated over."""
        grid = self.space.grid
        return (
            self
            if grid.share is None
            else self.where(grid.share.owners[self.cells] == grid.team.rank)
        )

    def where(self, chosen: np.ndarray) -> Self:
        return replace(self, members=self.members[chosen])

    def lifted(self) -> Self:
        return replace(self, space=self.space.lifted)

    def basis(self, order: int) -> Basis:
        """One basis for the whole patch, exact for polynomials of degree `order`."""
        return (Facets if self.on_boundary else Cells)(self.space, self.own.members, order)

    def batches(self, order: int, straight_order: int | None = None) -> Iterator[Basis]:
        """Bases that cover the patch. Each has one kind of cell and one set of reference points."""
        space, dim, own = self.space, self.space.grid.dim, self.own
        kinds = (space.mapping.slots[own.cells] >= 0).astype(np.int8)
        if self.on_boundary:
            kinds = kinds + 2 * space.grid.boundary.side[own.members]
        for kind in np.flatnonzero(np.bincount(kinds)):
            exact = order if kind % 2 or straight_order is None else straight_order
            n_points, n_nodes = (
                len(rule(dim - self.on_boundary, exact)[1]),
                len(space.element.indices),
            )
            size = _BATCH // (n_nodes * max(n_nodes, dim * n_points))
            for members in _split(own.members[kinds == kind], max(size, 16)):
                yield replace(self, members=members).basis(exact)


def _split(members: np.ndarray, size: int) -> Iterator[np.ndarray]:
    return (members[start : start + size] for start in range(0, len(members), size))

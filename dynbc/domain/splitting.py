"""Cutting a mesh into overlapping shares, at a cost that does not grow with their number.

A share has its own cells, and as a layer round them all the cells that touch those. Vertices and
cells keep their order, so that all shares number the nodes of a cell alike.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from dynbc.domain.grid import Grid
from dynbc.domain.interfaces import Interface, inner_facets, vertices_of


def shares(grid: Grid, owners: np.ndarray, wanted: range) -> Iterator[tuple[np.ndarray, Grid]]:
    """For each wanted owner: the cells of its share, and their grid. The cuts are no boundary."""
    n_vertices = grid.points.shape[1]
    cell_of_corner = np.repeat(np.arange(grid.n_cells, dtype=np.int32), len(grid.cells))
    vertices_of_cell = _relation(cell_of_corner, grid.cells.T.ravel(), (grid.n_cells, n_vertices))
    del cell_of_corner

    # A product of two relations follows one and then the other, for all the owners at once.
    cells = np.flatnonzero((wanted.start <= owners) & (owners < wanted.stop))
    own_cells = _relation(owners[cells] - wanted.start, cells, (len(wanted), grid.n_cells))
    touched = own_cells @ vertices_of_cell
    if grid.interfaces:
        touched = touched @ _same_places(grid)
    share_cells = touched @ vertices_of_cell.T
    share_vertices = share_cells @ vertices_of_cell
    del vertices_of_cell

    cutter = _Cutter(grid)
    for row in range(len(wanted)):
        cells = _columns(share_cells, row)
        yield cells, cutter.cut(cells, _columns(share_vertices, row))


def neighbour_graph(grid: Grid) -> csr_array:
    """The symmetric matrix that links cells with a common facet."""
    n = grid.n_cells
    cells, _, neighbours, _ = inner_facets(grid.cells, np.arange(n))
    links = csr_array((np.ones(len(cells)), (cells, neighbours)), shape=(n, n))
    return csr_array(links + links.T)


def _same_places(grid: Grid) -> csr_array:
    """Relates each vertex to itself, and to its copies across any slits."""
    n = grid.points.shape[1]
    facets = grid.two_sided.where(grid.two_sided.other_cell >= 0)
    first = vertices_of(grid.cells, facets.cell, facets.side).ravel()
    second = vertices_of(grid.cells, facets.other_cell, facets.other_side).ravel()
    _, place = connected_components(_relation(first, second, (n, n)), directed=False)
    place_of_vertex = _relation(np.arange(n), place, (n, n))
    return csr_array(place_of_vertex @ place_of_vertex.T)


def _among(interface: Interface, cells: np.ndarray) -> Interface:
    """Its facets whose side − is in these ascending cells, with the cells' places there."""
    interface = interface.where(np.isin(interface.cell, cells))
    others = np.searchsorted(cells, interface.other_cell)
    return interface._replace(
        cell=np.searchsorted(cells, interface.cell),
        other_cell=np.where(np.isin(interface.other_cell, cells), others, -1),
    )


class _Cutter:
    """Makes the grid of some cells, with work in proportion to their number."""

    def __init__(self, grid: Grid) -> None:
        n_facets = grid.n_boundary_facets
        self._grid = grid
        self._facets_of_cell = _relation(
            grid.boundary.cell, np.arange(n_facets), (grid.n_cells, n_facets)
        )
        self._parts = _Groups(list(grid.parts.values()), n_facets)
        self._on_geometries = _Groups([facets for _, facets in grid.geometries], n_facets)
        self._subdomains = _Groups(list(grid.subdomains.values()), grid.n_cells)
        self._new_vertex = np.empty(grid.points.shape[1], np.int32)  # scratch for each cut

    def cut(self, cells: np.ndarray, vertices: np.ndarray) -> Grid:
        """The grid of these cells, which have these vertices. Both ascend."""
        grid = self._grid
        self._new_vertex[vertices] = np.arange(len(vertices))
        facets = np.sort(self._facets_of_cell[cells].indices)
        boundary = grid.boundary.where(facets)
        geometries = [geometry for geometry, _ in grid.geometries]
        return replace(
            grid,
            points=grid.points[:, vertices],
            cells=self._new_vertex[grid.cells[:, cells]],
            boundary=boundary._replace(cell=np.searchsorted(cells, boundary.cell)),
            parts=dict(zip(grid.parts, self._parts.among(facets), strict=True)),
            subdomains=dict(zip(grid.subdomains, self._subdomains.among(cells), strict=True)),
            interfaces={name: _among(each, cells) for name, each in grid.interfaces.items()},
            bulges=None if grid.bulges is None else grid.bulges[:, :, cells],
            geometries=tuple(zip(geometries, self._on_geometries.among(facets), strict=True)),
        )


class _Groups:
    """Sets of cells or of facets, looked up by member."""

    def __init__(self, groups: Sequence[np.ndarray], n_members: int) -> None:
        members = np.concatenate([np.zeros(0, int), *groups])
        group_numbers = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        self._groups_of_member = _relation(members, group_numbers, (n_members, len(groups)))

    def among(self, members: np.ndarray) -> list[np.ndarray]:
        """Each group, as places in `members`."""
        places_of_group = self._groups_of_member[members].T.tocsr()
        return [_columns(places_of_group, group) for group in range(places_of_group.shape[0])]


def _relation(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> csr_array:
    """The boolean matrix that is true at these pairs."""
    return csr_array((np.ones(len(rows), bool), (rows, columns)), shape=shape)


def _columns(relation: csr_array, row: int) -> np.ndarray:
    """Those that are true in one row, ascending."""
    start, stop = relation.indptr[row : row + 2]
    return np.sort(relation.indices[start:stop]).astype(np.intp)

"""Uniform refinement that keeps parts, subdomains and curvature."""

from dataclasses import replace

import numpy as np

from dynbc.domain import simplex
from dynbc.domain.grid import Boundary, Grid, checked_boundary
from dynbc.domain.limits import check_cells
from dynbc.domain.true_boundary import snapped
from dynbc.fem.curving import cell_map

# The children of a simplex. Its vertices come first, then its edges as in `simplex.local_edges`.
_CORNER_TETRAHEDRA = [[0, 4, 5, 6], [1, 4, 7, 8], [2, 5, 7, 9], [3, 6, 8, 9]]
_CHILDREN = [
    np.array([[[0]]]),
    np.array([[[0, 2], [1, 2]]]),
    np.array([[[0, 3, 4], [1, 3, 5], [2, 4, 5], [3, 4, 5]]]),
    np.array(  # one way for each diagonal of the inner octahedron
        [
            [*_CORNER_TETRAHEDRA, [4, 9, 5, 6], [4, 9, 6, 8], [4, 9, 8, 7], [4, 9, 7, 5]],
            [*_CORNER_TETRAHEDRA, [5, 8, 4, 6], [5, 8, 6, 9], [5, 8, 9, 7], [5, 8, 7, 4]],
            [*_CORNER_TETRAHEDRA, [6, 7, 4, 5], [6, 7, 5, 9], [6, 7, 9, 8], [6, 7, 8, 4]],
        ]
    ),
]


def refine(grid: Grid) -> Grid:
    """Halve every edge. Cell c has the children 2^dim c, …; the old vertices keep their numbers."""
    dim, n_vertices, everywhere = grid.dim, grid.points.shape[1], np.arange(grid.n_cells)
    check_cells(2**dim * grid.n_cells, "The refined mesh")
    pairs = np.array(simplex.local_edges(dim)).T
    edges, edge_of = simplex.distinct(grid.cells[pairs].reshape(2, -1))
    nodes = np.vstack([grid.cells, n_vertices + edge_of.reshape(-1, grid.n_cells)]).astype(np.int32)
    corners = np.eye(dim + 1)[1:]
    reference = np.hstack([corners, corners[:, pairs].mean(axis=1)])

    mapping = cell_map(grid, 2)
    points = np.hstack([grid.points, grid.points[:, edges].mean(axis=1)])
    midpoints = mapping.points(reference[:, None, dim + 1 :], mapping.curved)
    points[:, nodes[dim + 1 :, mapping.curved].T] = midpoints

    way = np.zeros(grid.n_cells, int)
    if dim == 3:  # the shortest diagonal keeps the quality from falling
        straight = grid.points[:, edges].mean(axis=1)[:, nodes[4:] - n_vertices]
        lengths = np.linalg.norm(straight[:, :3] - straight[:, :2:-1], axis=0)
        way = (lengths.T * [1, 1 + 1e-6, 1 + 2e-6]).argmin(axis=1)  # round-off must not break a tie
    local = _CHILDREN[dim].astype(np.int8)[way].reshape(-1, dim + 1).T
    parent = np.repeat(everywhere, 2**dim)
    local = np.take_along_axis(local, np.argsort(nodes[local, parent], axis=0), axis=0)
    cells = np.ascontiguousarray(nodes[local, parent])
    fine = Grid(points, cells, checked_boundary(points, cells))

    bulges = None
    if grid.bulges is not None:
        bent = np.flatnonzero(mapping.slots[parent] >= 0)
        X = reference[:, local[:, bent][pairs]].mean(axis=1).swapaxes(1, 2)
        chords = points[:, cells[:, bent][pairs]].mean(axis=1)
        bulges = np.zeros((dim, pairs.shape[1], fine.n_cells))
        bulges[:, :, bent] = mapping.points(X, parent[bent]).swapaxes(1, 2) - chords

    old_facet = _parent_facets(grid, fine, edges)
    is_true = old_facet >= 0  # the others are cuts between ranks
    boundary, old_facet = Boundary(*(array[is_true] for array in fine.boundary)), old_facet[is_true]
    return snapped(
        replace(
            fine,
            boundary=boundary,
            team=grid.team,
            parts={name: _children(old_facet, which) for name, which in grid.parts.items()},
            subdomains={name: _children(parent, which) for name, which in grid.subdomains.items()},
            interior_groups=grid.interior_groups,
            bulges=bulges,
            geometries=tuple((g, _children(old_facet, which)) for g, which in grid.geometries),
        )
    )


def _parent_facets(grid: Grid, fine: Grid, edges: np.ndarray) -> np.ndarray:
    """The old boundary facet of each new one: that of the old vertices its own descend from."""
    ancestors = np.hstack([np.tile(np.arange(grid.points.shape[1]), (2, 1)), edges])
    vertices = np.sort(ancestors[:, fine.facets].reshape(2 * grid.dim, -1), axis=0)
    is_new = np.diff(vertices, axis=0, prepend=-1) > 0
    return simplex.find(vertices.T[is_new.T].reshape(-1, grid.dim).T, grid.facets)


def _children(parent: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.isin(parent, chosen))

"""Fitting a mesh to the geometries that describe its true boundary."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from dynbc.domain import simplex
from dynbc.domain.geometry import project
from dynbc.domain.grid import Grid, checked_boundary
from dynbc.errors import InputError, InputTypeError
from dynbc.typing import Geometries, Geometry

_LARGEST_GAP = 0.02  # between a boundary vertex and its geometry, relative to the cell


def attach(grid: Grid, geometry: Geometries) -> Grid:
    """The grid with this geometry, after checking that its boundary vertices lie on it."""
    if geometry is None:
        return grid
    if isinstance(geometry, Mapping):
        pairs = [(g, grid.select(parts, "geometry")) for parts, g in geometry.items()]
    else:
        pairs = [(geometry, np.arange(len(grid.boundary.cell)))]
    for function, facets in pairs:
        if not callable(function):
            raise InputTypeError(
                "geometry must be a Sphere, Ellipsoid, LevelSet or a function that gives the "
                f"closest point, or a mapping from part names to those; not {function!r}."
            )
        corners = grid.points[:, grid.facets[:, facets]]
        gaps = np.linalg.norm(project([function], corners) - corners, axis=0)
        excess = gaps / grid.diameters[grid.boundary.cell[facets]]
        if excess.max(initial=0) > _LARGEST_GAP:
            vertex, facet = np.unravel_index(excess.argmax(), excess.shape)
            raise InputError(
                f"geometry does not fit the mesh: the boundary vertex at "
                f"{simplex.place(corners[:, vertex, facet])} is {gaps[vertex, facet]:.3g} away "
                "from it. If it describes only some of the boundary, give {part: geometry}."
            )
    return snapped(replace(grid, geometries=tuple(pairs)))


def snapped(grid: Grid) -> Grid:
    """The grid with its boundary vertices moved exactly onto their geometries."""
    if not grid.geometries:
        return grid
    points = grid.points.copy()
    vertices, masks = _on_geometries(grid, 1)
    for geometries, chosen in _by_geometries(grid, masks):
        points[:, vertices[0, chosen]] = project(geometries, points[:, vertices[0, chosen]])
    moved = np.linalg.norm(points - grid.points, axis=0) > 1e-12 * abs(points).max()
    if moved.any():
        checked_boundary(points, grid.cells)
    return replace(grid, points=points)


def boundary_pieces(grid: Grid) -> Iterator[tuple[list[int], list[Geometry], np.ndarray]]:
    """Local edges, then faces, with geometries and the cells in which they lie on those."""
    on_boundary = np.zeros(grid.points.shape[1], bool)
    on_boundary[grid.facets] = True
    near = np.flatnonzero(on_boundary[grid.cells].sum(axis=0) >= 2)
    for size in range(2, grid.dim + 1):
        pieces, masks = _on_geometries(grid, size)
        for corners in map(list, combinations(range(grid.dim + 1), size)):
            found = simplex.find(grid.cells[:, near][corners], pieces)
            for geometries, chosen in _by_geometries(grid, masks[:, found[found >= 0]]):
                yield corners, geometries, near[found >= 0][chosen]


def _on_geometries(grid: Grid, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The simplices of `size` vertices that lie on geometries, and for each a mask of which."""
    subsets = np.array(list(combinations(range(grid.dim), size))).T
    groups = [grid.facets[:, facets][subsets].reshape(size, -1) for _, facets in grid.geometries]
    pieces, places = simplex.distinct(np.hstack(groups))
    masks = np.zeros((len(groups), pieces.shape[1]), bool)
    masks[np.repeat(np.arange(len(groups)), [group.shape[1] for group in groups]), places] = True
    return pieces, masks


def _by_geometries(grid: Grid, masks: np.ndarray) -> Iterator[tuple[list[Geometry], np.ndarray]]:
    kinds, kind_of = simplex.distinct(masks)
    for kind, mask in enumerate(kinds.T):
        yield [grid.geometries[i][0] for i in np.flatnonzero(mask)], kind_of == kind

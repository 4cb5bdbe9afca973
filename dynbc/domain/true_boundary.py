"""Fitting a mesh to the geometries that describe its true boundary.

A geometry is a function that gives the closest point on the true boundary. Each belongs to some
boundary facets. A vertex or an edge in which facets of several geometries meet lies on them all.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from dynbc.domain import simplex
from dynbc.domain.facets import checked_boundary
from dynbc.domain.geometry import project, snapshot
from dynbc.domain.grid import Grid
from dynbc.errors import InputError, InputTypeError
from dynbc.typing import Geometries, Geometry

# Between a boundary vertex and its geometry, relative to the cell's diameter. It lets rounded
# coordinates pass, but not the geometry of another shape.
_LARGEST_GAP = 0.02
# A shorter move, relative to the largest coordinate, is round-off and calls for no new check.
_NEGLIGIBLE_MOVE = 1e-12


class BoundaryPiece(NamedTuple):
    """The cells in which one local edge or face lies on the same geometries."""

    corners: list[int]
    """The local vertices of the edge or face."""
    geometries: list[Geometry]
    cells: np.ndarray


def attach(grid: Grid, geometry: Geometries) -> Grid:
    """The grid with this geometry, after checking that its boundary vertices lie on it."""
    if geometry is None:
        return grid
    if isinstance(geometry, Mapping):
        geometries = [(each, grid.select(parts, "geometry")) for parts, each in geometry.items()]
    else:
        all_facets = np.arange(len(grid.boundary.cell))
        geometries = [(geometry, all_facets)]
    for each, facets in geometries:
        if (facets >= grid.n_boundary_facets).any():
            raise InputError(
                "geometry names an interface, but only the boundary can have one. An interface is "
                "curved in a quadratic mesh."
            )
        _check_fit(grid, each, facets)
    snapshots = {id(each): snapshot(each) for each, _ in geometries}  # parts may share one
    kept = tuple((snapshots[id(each)], facets) for each, facets in geometries)
    return snapped(replace(grid, geometries=kept))


def snapped(grid: Grid) -> Grid:
    """The grid with its boundary vertices moved exactly onto their geometries."""
    if not grid.geometries:
        return grid
    points = grid.points.copy()
    (vertices,), lies_on = _simplices_on_geometries(grid, n_corners=1)
    for geometries, in_group in _groups_by_geometries(grid, lies_on):
        group = vertices[in_group]
        points[:, group] = project(geometries, points[:, group])

    moves = np.linalg.norm(points - grid.points, axis=0)
    if moves.max() > _NEGLIGIBLE_MOVE * abs(points).max():
        checked_boundary(points, grid.cells)  # raises if a cell has become flat or inverted
    return replace(grid, points=points)


def boundary_pieces(grid: Grid, n_corners: int) -> list[BoundaryPiece]:
    """Where the cells have edges (2 corners) or faces (3 corners) on the grid's geometries.

    In 3D that includes the cells which touch the boundary with an edge alone.
    """
    if n_corners > grid.dim:
        return []
    is_boundary_vertex = np.zeros(grid.points.shape[1], bool)
    is_boundary_vertex[grid.facets] = True
    candidates = np.flatnonzero(is_boundary_vertex[grid.cells].sum(axis=0) >= n_corners)
    candidate_vertices = grid.cells[:, candidates]
    simplices, lies_on = _simplices_on_geometries(grid, n_corners)

    pieces = []
    for corners in map(list, combinations(range(grid.dim + 1), n_corners)):
        matches = simplex.find(candidate_vertices[corners], simplices)
        is_found = matches >= 0
        cells = candidates[is_found]
        for geometries, in_group in _groups_by_geometries(grid, lies_on[:, matches[is_found]]):
            pieces.append(BoundaryPiece(corners, geometries, cells[in_group]))
    return pieces


def _check_fit(grid: Grid, geometry: Geometry, facets: np.ndarray) -> None:
    """Refuse a geometry that is no function, or that passes far from a vertex of its facets."""
    if not callable(geometry):
        raise InputTypeError(
            "geometry must be a Sphere, Ellipsoid, LevelSet or a function that gives the "
            f"closest point, or a mapping from part names to those; not {geometry!r}."
        )
    corners = grid.points[:, grid.facets[:, facets]]
    gaps = np.linalg.norm(project([geometry], corners) - corners, axis=0)
    relative_gaps = gaps / grid.diameters[grid.boundary.cell[facets]]
    if relative_gaps.max(initial=0) > _LARGEST_GAP:
        corner, facet = np.unravel_index(relative_gaps.argmax(), relative_gaps.shape)
        raise InputError(
            f"geometry does not fit the mesh: the boundary vertex at "
            f"{simplex.place(corners[:, corner, facet])} is {gaps[corner, facet]:.3g} away "
            "from it. If it describes only some of the boundary, give {part: geometry}."
        )


def _simplices_on_geometries(grid: Grid, n_corners: int) -> tuple[np.ndarray, np.ndarray]:
    """The vertices, edges or faces of all facets that have a geometry, each once.

    Returns:
        Their vertices, as (corner, simplex), and booleans (geometry, simplex) that say on which
        geometries each lies.
    """
    corners_in_facet = np.array(list(combinations(range(grid.dim), n_corners))).T
    listed = []
    geometry_numbers = []
    for number, (_, facets) in enumerate(grid.geometries):
        vertices = grid.facets[:, facets][corners_in_facet].reshape(n_corners, -1)
        listed.append(vertices)
        geometry_numbers.append(np.full(vertices.shape[1], number))

    simplices, simplex_numbers = simplex.distinct(np.hstack(listed))
    lies_on = np.zeros((len(grid.geometries), simplices.shape[1]), bool)
    lies_on[np.concatenate(geometry_numbers), simplex_numbers] = True
    return simplices, lies_on


def _groups_by_geometries(
    grid: Grid, lies_on: np.ndarray
) -> Iterator[tuple[list[Geometry], np.ndarray]]:
    """Each set of geometries that occurs in `lies_on`, with a mask of the simplices on it."""
    geometries = [geometry for geometry, _ in grid.geometries]
    distinct_columns, group_numbers = simplex.distinct(lies_on)
    for group, column in enumerate(distinct_columns.T):
        yield [geometries[number] for number in np.flatnonzero(column)], group_numbers == group

"""Named sets of facets inside a mesh, each seen from both of its cells."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dynbc.domain import simplex
from dynbc.signs import linked_signs

_CLOSED = 1e-6  # a sheet whose normals sum to less than this share of their lengths is closed


class Interface(NamedTuple):
    """Facets with a side "−" and a side "+". A side is a cell, and its vertex that is opposite.

    The normal points from − to +. Where the mesh is slit, the two cells have different vertices
    there, but in the same order.
    """

    cell: np.ndarray
    side: np.ndarray
    other_cell: np.ndarray
    """It is −1 at the fringe of one process's share, and for a facet on the boundary."""
    other_side: np.ndarray

    def where(self, chosen: np.ndarray) -> "Interface":
        """The facets that a mask or some indices choose."""
        return Interface(*(array[chosen] for array in self))


def concatenated(interfaces: Iterable[Interface]) -> Interface:
    """The facets of each in turn."""
    return Interface(*map(np.concatenate, zip(*interfaces, strict=True)))


def side_names(name: str) -> tuple[str, str]:
    """Those of the sides − and +, of a slit or of a field."""
    return f"{name}-", f"{name}+"


def vertices_of(cells: np.ndarray, cell: np.ndarray, side: np.ndarray) -> np.ndarray:
    """Those of one side of each of some cells, ascending, as (local vertex, facet)."""
    return cells[simplex.local_facets(len(cells) - 1)[side].T, cell]


def inner_facets(cells: np.ndarray, chosen: np.ndarray) -> Interface:
    """All the facets between two of the chosen cells, with their sides in no particular order."""
    side, cell = (each.ravel() for each in np.meshgrid(np.arange(len(cells)), chosen))
    keys = simplex.keys(vertices_of(cells, cell, side))
    order = np.argsort(keys, kind="stable")
    pairs = np.flatnonzero(np.diff(keys[order]) == 0)
    first, second = order[pairs], order[pairs + 1]
    return Interface(cell[first], side[first], cell[second], side[second])


def with_vertices(cells: np.ndarray, facets: np.ndarray) -> Interface:
    """Those of some facets, given as columns of ascending vertices, that lie between two cells."""
    is_used = np.zeros(cells.max() + 1, bool)
    is_used[facets] = True
    near = np.flatnonzero(is_used[cells].sum(axis=0) >= len(facets))
    if len(near) == 0:
        return Interface(*np.zeros((4, 0), int))
    inner = inner_facets(cells, near)
    if len(inner.cell) == 0:
        return inner
    return inner.where(simplex.find(vertices_of(cells, inner.cell, inner.side), facets) >= 0)


def oriented(points: np.ndarray, cells: np.ndarray, facets: Interface) -> Interface:
    """The same facets, with their normals all to one side of each connected sheet.

    They point out of a closed sheet. Otherwise their sum has a positive largest component.
    """
    vertices = vertices_of(cells, facets.cell, facets.side)
    corners = points[:, vertices]
    sheet, signs = _sheets(vertices)
    normals = signs * _normals(corners)

    n_sheets = sheet.max() + 1
    totals = np.array([np.bincount(sheet, component) for component in normals])
    areas = np.bincount(sheet, np.linalg.norm(normals, axis=0))
    centres = corners.mean(axis=1)
    volumes = np.bincount(sheet, (normals * (centres - centres[:, :1])).sum(axis=0))
    largest = totals[abs(totals).argmax(axis=0), np.arange(n_sheets)]
    normals *= np.sign(np.where(abs(largest) > _CLOSED * areas, largest, volumes))[sheet]

    into_cell = points[:, cells[facets.side, facets.cell]] - centres
    is_reversed = (normals * into_cell).sum(axis=0) > 0
    swapped = facets.other_cell, facets.other_side, facets.cell, facets.side
    return Interface(*np.where(is_reversed, swapped, facets))


def _normals(corners: np.ndarray) -> np.ndarray:
    """By the order of the corners (dim, corner, facet), with lengths in proportion to the areas."""
    edges = corners[:, 1:] - corners[:, :1]
    if len(corners) == 3:
        return np.cross(edges[:, 0], edges[:, 1], axis=0)
    if len(corners) == 2:
        return np.array([edges[1, 0], -edges[0, 0]])
    return np.ones((1, corners.shape[-1]))


def _sheets(vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sheet of each facet, and a sign that turns its `_normals` like those of its neighbours.

    Two facets are neighbours if they alone share a ridge. They are turned alike if they run through
    that ridge in opposite directions.
    """
    dim, n = vertices.shape
    if dim == 1:
        return np.arange(n), np.ones(n)
    omitted, facet = np.divmod(np.arange(dim * n), n)
    ridges = vertices[simplex.local_facets(dim - 1)[omitted].T, facet]
    _, ridge, counts = np.unique(simplex.keys(ridges), return_inverse=True, return_counts=True)
    shared = np.flatnonzero(counts[ridge] == 2)
    first, second = shared[np.argsort(ridge[shared], kind="stable")].reshape(-1, 2).T

    run_alike = (omitted[first] + omitted[second]) % 2 == 0
    return linked_signs(n, facet[first], facet[second], are_opposite=run_alike)

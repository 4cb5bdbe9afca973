"""The boundary of a plane domain as connected curves, parametrised by arc length."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from dynbc.domain import simplex
from dynbc.errors import InputError
from dynbc.fem.sampling import LINE_BUDGET, Pieces, pieces
from dynbc.fem.space import Patch


class Curve(NamedTuple):
    """A connected stretch of the boundary, which runs with the domain on its left."""

    indices: np.ndarray
    """Its points among those of the pieces, in order."""
    arc_length: np.ndarray
    """The length of the curve up to each of these points."""


def boundary_curves(patch: Patch) -> tuple[Pieces, list[Curve]]:
    """Cut a patch of facets into straight pieces, and join those into curves, longest first.

    An open curve runs from end to end. A closed one starts at its rightmost vertex.
    """
    grid = patch.space.grid
    if grid.dim != 2:
        raise InputError(f"Arc length needs a domain in 2D, but this one is in {grid.dim}D.")
    segments = pieces(patch, LINE_BUDGET)
    n_points = segments.points.shape[1]
    facet_points = np.arange(n_points).reshape(len(patch.members), -1)  # a row for each facet

    # Turn round the facets that have the domain on their right.
    ends, is_reversed = _ends_and_orientations(patch)
    ends[:, is_reversed] = ends[::-1, is_reversed]
    facet_points[is_reversed] = facet_points[is_reversed, ::-1]

    curves = []
    for facets in _paths(ends, grid.points):
        # The last point of a facet is also the first of the next, and is taken once.
        last_point = facet_points[facets[-1], -1]
        indices = np.append(facet_points[facets, :-1], last_point)
        lengths = np.linalg.norm(np.diff(segments.points[:, indices]), axis=0)
        curves.append(Curve(indices, np.append(0, np.cumsum(lengths))))
    curves.sort(key=lambda curve: curve.arc_length[-1], reverse=True)
    return segments, curves


def _ends_and_orientations(patch: Patch) -> tuple[np.ndarray, np.ndarray]:
    """The two vertices of each facet, as (end, facet), and whether its cell lies on its right."""
    grid = patch.space.grid
    local_ends = simplex.local_facets(2)[patch.sides].T
    ends = grid.cells[local_ends, patch.cells]
    opposite_vertices = grid.cells[patch.sides, patch.cells]
    triangles = np.vstack([ends, opposite_vertices])
    is_clockwise = simplex.determinant(simplex.edge_vectors(grid.points, triangles)) < 0
    return ends, is_clockwise


def _paths(ends: np.ndarray, points: np.ndarray) -> list[list[int]]:
    """Join directed facets, which run from the vertices `ends[0]` to `ends[1]`, into paths."""
    tails, heads = ends
    unused_facets_from = defaultdict(list)
    for facet, vertex in enumerate(tails.tolist()):
        unused_facets_from[vertex].append(facet)

    # Start where no facet arrives, so that an open curve is not entered in its middle. The loops
    # that remain start at their rightmost vertex, and at the lowest of several.
    has_predecessor = np.isin(tails, heads)
    x, y = points[:, tails]
    starts = tails[np.lexsort([y, -x, has_predecessor])]  # the last key counts most

    paths = []
    for vertex in starts.tolist():
        path = []
        while unused_facets_from[vertex]:
            facet = unused_facets_from[vertex].pop()
            path.append(facet)
            vertex = int(heads[facet])
        if path:
            paths.append(path)
    return paths

"""The slice that a plane cuts from a mesh in 3D: triangles from cells, segments from facets."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from dynbc.checks import finite, finite_array
from dynbc.domain import simplex
from dynbc.errors import InputError
from dynbc.fem.sampling import AREA_BUDGET, Pieces, pieces
from dynbc.fem.space import Patch

Slice: TypeAlias = str | tuple[str, float] | tuple[ArrayLike, ArrayLike]
"""A user's plane: "z" for the middle one across that axis, ("z", 0.5), or (point, normal)."""

# A plane along facets would only touch the cells. It is moved by this fraction of the mesh's
# extent, which is well above round-off and too little to see.
_PLANE_SHIFT = 1e-9
# A curved cell may bulge beyond its vertices. This fraction of its diameter is allowed for that.
_BULGE_ALLOWANCE = 0.25
# The plane meets only some of the pieces of the cells that it crosses, so there may be more.
_SOLID_BUDGET = 4 * AREA_BUDGET

# How a plane cuts a simplex whose corners are numbered from the lowest up. Each entry is a number
# of corners below the plane, and a simplex of the slice. That is given by the edges that hold its
# corners, each as (corner below, corner above).
_TRIANGLE_CUTS = [
    (1, [(0, 1), (0, 2)]),
    (2, [(0, 2), (1, 2)]),
]
_TETRAHEDRON_CUTS = [
    (1, [(0, 1), (0, 2), (0, 3)]),
    (2, [(0, 2), (0, 3), (1, 3)]),  # a quadrilateral, in two halves
    (2, [(0, 2), (1, 3), (1, 2)]),
    (3, [(0, 3), (1, 3), (2, 3)]),
]


class Plane(NamedTuple):
    """A plane in space, with two coordinates on it."""

    point: np.ndarray
    normal: np.ndarray
    """Of length 1."""
    tangents: np.ndarray
    """Two orthonormal rows: the directions of the coordinates."""
    labels: str
    """A letter for each coordinate."""

    def heights(self, points: np.ndarray) -> np.ndarray:
        """The signed distances of points (3, n) from the plane."""
        return self.normal @ (points - self.point[:, None])


def as_plane(slice: Slice, vertices: np.ndarray) -> Plane:
    """The plane that a user's argument `slice` means, for a mesh with these vertices."""
    first: Any = slice
    second: Any = None
    if isinstance(slice, tuple | list) and len(slice) == 2:
        first, second = slice

    if isinstance(first, str) and first in ("x", "y", "z"):
        return _coordinate_plane(first, second, vertices)
    if np.shape(first) == np.shape(second) == (3,) and np.any(second):
        point, normal = finite_array("slice", slice)
        # The first right singular vector of a single row is along it, and the others are across.
        _, _, directions = np.linalg.svd(normal[None])
        return Plane(point, normal / np.linalg.norm(normal), directions[1:], "ξη")
    raise InputError(f'slice must be like "z", ("z", 0.5) or (point, normal), not {slice!r}.')


def _coordinate_plane(name: str, position: float | None, vertices: np.ndarray) -> Plane:
    """The plane on which the coordinate `name` is `position`; by default the middle one."""
    axis = "xyz".index(name)
    point = (vertices.min(axis=1) + vertices.max(axis=1)) / 2
    if position is not None:
        point[axis] = finite("slice", position)
    unit_vectors = np.eye(3)
    tangents = np.delete(unit_vectors, axis, axis=0)
    return Plane(point, unit_vectors[axis], tangents, "xyz".replace(name, ""))


def slice_pieces(patch: Patch, plane: Plane) -> Pieces:
    """What a plane cuts from a patch, as straight pieces in the plane's own two coordinates.

    The members near the plane are cut into straight simplices first. The corners of the slice lie
    on the edges of those, and points and values are interpolated linearly along these edges.
    """
    grid = patch.space.grid
    vertex_heights = plane.heights(grid.points)
    shift = _shift_towards_middle(vertex_heights)
    is_near = _may_be_cut(patch, vertex_heights - shift)
    if not is_near.any():
        raise _missed(plane)

    solid = pieces(patch.where(is_near), _SOLID_BUDGET)
    heights = plane.heights(solid.points) - shift
    below, above = _cut_edges(solid.cells, heights)
    if len(below) == 0:
        raise _missed(plane)
    fraction = heights[below] / (heights[below] - heights[above])

    def on_plane(values: np.ndarray) -> np.ndarray:
        return (1 - fraction) * values[..., below] + fraction * values[..., above]

    def sample(nodal: np.ndarray) -> np.ndarray:
        return on_plane(solid.sample(nodal))

    n_corners = len(solid.cells) - 1
    simplices = np.arange(len(below)).reshape(n_corners, -1)
    return Pieces(on_plane(plane.tangents @ solid.points), simplices, sample)


def _shift_towards_middle(vertex_heights: np.ndarray) -> float:
    """How far to raise the plane. Moving towards the middle keeps one on the boundary inside."""
    distance = _PLANE_SHIFT * np.ptp(vertex_heights)
    is_middle_above = vertex_heights.max() >= -vertex_heights.min()
    return distance if is_middle_above else -distance


def _may_be_cut(patch: Patch, vertex_heights: np.ndarray) -> np.ndarray:
    """For each member of the patch, whether its cell may reach the height zero."""
    grid = patch.space.grid
    mapping = patch.space.mapping
    cells = patch.cells
    is_curved = mapping.is_curved(cells)
    bulges = np.where(is_curved, _BULGE_ALLOWANCE * grid.diameters[cells], 0)
    heights = vertex_heights[grid.cells[:, cells]]
    return (heights.min(axis=0) <= bulges) & (heights.max(axis=0) >= -bulges)


def _cut_edges(simplices: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each corner of the slice, the ends of its edge: the point below, and the point above.

    Both arrays are the flattened form of (corner, simplex of the slice).
    """
    # With the corners sorted by height, the number below the plane says which edges are cut.
    order = np.argsort(heights[simplices], axis=0)
    corners = np.take_along_axis(simplices, order, axis=0)
    n_below = np.count_nonzero(heights[corners] < 0, axis=0)

    cuts = _TRIANGLE_CUTS if len(corners) == 3 else _TETRAHEDRON_CUTS
    below = []
    above = []
    for count, edges in cuts:
        matching = corners[:, n_below == count]
        lower_ends, upper_ends = np.transpose(edges)
        below.append(matching[lower_ends])
        above.append(matching[upper_ends])
    return np.hstack(below).ravel(), np.hstack(above).ravel()


def _missed(plane: Plane) -> InputError:
    return InputError(f"slice: the plane through {simplex.place(plane.point)} misses the domain.")

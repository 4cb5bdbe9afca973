"""Curved cells cut into small straight pieces, on which a field is close to linear."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dynbc.checks import finite, finite_array
from dynbc.domain import simplex
from dynbc.domain.shapes import subdivision
from dynbc.errors import InputError
from dynbc.fem.space import Patch

_PIECES = 40_000  # that a picture can show
# How a plane cuts a triangle or a tetrahedron: the corners below it, and the ends of the cut edges.
_CUTS = {
    3: [(1, [0, 0], [1, 2]), (2, [0, 1], [2, 2])],
    4: [
        (1, [0, 0, 0], [1, 2, 3]),
        (2, [0, 0, 1], [2, 3, 3]),
        (2, [0, 1, 1], [2, 3, 2]),
        (3, [0, 1, 2], [3, 3, 3]),
    ],
}


class Pieces(NamedTuple):
    """Simplices, as columns of indices into `points`."""

    points: np.ndarray
    cells: np.ndarray
    sample: Callable[[np.ndarray], np.ndarray]
    """From values at the nodes of the space to values at `points`."""


def pieces(patch: Patch, budget: float = _PIECES, cuts: int | None = None) -> Pieces:
    """The cells or facets of a patch, each cut into equal parts."""
    space, dim = patch.space, patch.space.grid.dim - patch.on_boundary
    if len(patch.members) == 0:
        raise InputError("There is nothing to draw: this piece of the boundary is empty.")
    if cuts is None:
        least = 1 if space.degree == 1 else space.degree + 1
        cuts = int(np.clip((budget / len(patch.members)) ** (1 / max(dim, 1)), least, 6 * least))
    weights, cells = subdivision(dim, cuts)
    sides = space.grid.boundary.side[patch.members] if patch.on_boundary else 0 * patch.members
    points = np.empty((space.grid.dim, len(sides), weights.shape[1]))
    tables = []
    for side in np.unique(sides):
        chosen = np.flatnonzero(sides == side)
        X = (np.insert(weights, side, 0, axis=0) if patch.on_boundary else weights)[1:] / cuts
        points[:, chosen] = space.mapping.F(X, patch.cells[chosen])
        tables.append(
            (chosen, space.dofs.element_dofs[:, patch.cells[chosen]].T, space.element.values(X))
        )

    def sample(nodal: np.ndarray) -> np.ndarray:
        values = np.empty(points.shape[1:])
        for chosen, nodes, table in tables:
            values[chosen] = nodal[nodes] @ table
        return values.ravel()

    starts = weights.shape[1] * np.arange(len(sides))
    all_cells = (cells[:, None] + starts[:, None]).reshape(len(cells), -1)
    return Pieces(points.reshape(len(points), -1), all_cells, sample)


class Curve(NamedTuple):
    """A stretch of the boundary, with the domain on its left."""

    indices: np.ndarray
    """Its points among those of the pieces, in order."""
    arc_length: np.ndarray


def curves(patch: Patch) -> tuple[Pieces, list[Curve]]:
    """The connected stretches of a plane boundary, longest first. A loop starts on the right."""
    grid = patch.space.grid
    if grid.dim != 2:
        raise InputError(f"Arc length needs a domain in 2D, but this one is in {grid.dim}D.")
    cut = pieces(patch, budget=2_000)
    rows = np.arange(cut.points.shape[1]).reshape(len(patch.members), -1)
    ends = grid.facets[:, patch.members]
    inner = grid.cells[grid.boundary.side[patch.members], patch.cells]
    is_reversed = (
        simplex.determinant(simplex.edge_vectors(grid.points, np.vstack([ends, inner]))) < 0
    )
    rows[is_reversed], ends[:, is_reversed] = rows[is_reversed, ::-1], ends[::-1, is_reversed]

    leaving = defaultdict(list)
    for facet, vertex in enumerate(ends[0].tolist()):
        leaving[vertex].append(facet)
    x, y = grid.points[:, ends[0]]
    result = []
    for vertex in ends[0, np.lexsort([y, -x, np.isin(ends[0], ends[1])])].tolist():
        walk = []
        while leaving[vertex]:
            walk.append(leaving[vertex].pop())
            vertex = int(ends[1, walk[-1]])
        if walk:
            indices = np.r_[rows[walk, :-1].ravel(), rows[walk[-1], -1]]
            lengths = np.linalg.norm(np.diff(cut.points[:, indices]), axis=0)
            result.append(Curve(indices, np.r_[0, np.cumsum(lengths)]))
    return cut, sorted(result, key=lambda curve: -curve.arc_length[-1])


def section(patch: Patch, plane: Any) -> tuple[Pieces, str]:
    """What a plane cuts from cells or facets in 3D, in its own coordinates, and their names."""
    grid = patch.space.grid
    point, normal, axes, labels = _plane(plane, grid.points)
    # A plane along facets is moved off them, towards the middle of the mesh.
    heights = normal @ (grid.points - point[:, None])
    level = 1e-9 * np.ptp(heights) * (1 if heights.max() >= -heights.min() else -1)
    corners = heights[grid.cells[:, patch.cells]] - level
    reach = 0.25 * grid.diameters[patch.cells] * (patch.space.mapping.slots[patch.cells] >= 0)
    near = (corners.min(axis=0) <= reach) & (corners.max(axis=0) >= -reach)
    missed = InputError(f"slice: the plane through {simplex.place(point)} misses the domain.")
    if not near.any():
        raise missed
    solid = pieces(patch.where(near), budget=4 * _PIECES)
    heights = normal @ (solid.points - point[:, None]) - level

    # With the corners sorted by height, the number below the plane says which edges are cut.
    cells = np.take_along_axis(solid.cells, np.argsort(heights[solid.cells], axis=0), axis=0)
    below = (heights[cells] < 0).sum(axis=0)
    kinds = _CUTS[len(cells)]
    low = np.hstack([cells[start][:, below == n] for n, start, _ in kinds]).ravel()
    high = np.hstack([cells[stop][:, below == n] for n, _, stop in kinds]).ravel()
    if len(low) == 0:
        raise missed
    share = heights[low] / (heights[low] - heights[high])

    def cut(values: np.ndarray) -> np.ndarray:
        return (1 - share) * values[..., low] + share * values[..., high]

    flat = Pieces(
        cut(axes @ solid.points),
        np.arange(len(low)).reshape(len(cells) - 1, -1),
        lambda u: cut(solid.sample(u)),
    )
    return flat, labels


def _plane(plane: Any, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, str]:
    """A point, the unit normal, two axes and their names."""
    first: Any
    second: Any
    first, second = plane if isinstance(plane, tuple | list) and len(plane) == 2 else (plane, None)
    if isinstance(first, str) and first in ("x", "y", "z"):
        axis, point = "xyz".index(first), (points.min(axis=1) + points.max(axis=1)) / 2
        point[axis] = point[axis] if second is None else finite("slice", second)
        return point, np.eye(3)[axis], np.delete(np.eye(3), axis, 0), "xyz".replace(first, "")
    if np.shape(first) == np.shape(second) == (3,) and np.any(second):
        point, normal = finite_array("slice", plane)
        return point, normal / np.linalg.norm(normal), np.linalg.svd(normal[None])[2][1:], "ξη"
    raise InputError(f'slice must be like "z", ("z", 0.5) or (point, normal), not {plane!r}.')

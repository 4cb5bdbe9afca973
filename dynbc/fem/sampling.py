"""Curved cells and facets cut into small straight pieces, on which a field is close to linear.

Matplotlib draws only straight segments and triangles, so every picture of a field starts here.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dynbc.domain.shapes import subdivision
from dynbc.errors import InputError
from dynbc.fem.space import Patch

# About as many pieces as a picture can show: of an area, and of a line.
AREA_BUDGET = 40_000
LINE_BUDGET = 2_000
# A coarse mesh does not use up the budget: its edges are cut into at most this multiple of the
# fewest parts that their degree needs.
_MAX_OVERSAMPLING = 6


class Pieces(NamedTuple):
    """Straight simplices, and the way to evaluate a finite element function at their corners."""

    points: np.ndarray
    """The corners, as (dim, point)."""
    cells: np.ndarray
    """The simplices, as columns of indices into `points`."""
    sample: Callable[[np.ndarray], np.ndarray]
    """Takes the values at all the nodes of the space to the values at `points`."""


class _Group(NamedTuple):
    """Members of a patch that are sampled at the same points of the reference cell."""

    members: np.ndarray
    """Their positions in the patch."""
    nodes: np.ndarray
    """The nodes of their cells, as (member, local node)."""
    shape_values: np.ndarray
    """The shape functions at the reference points, as (local node, point)."""


def pieces(patch: Patch, budget: float = AREA_BUDGET) -> Pieces:
    """Cut each member of a patch, a cell or a facet, into equal simplices.

    Each member has its own copy of the points that it shares with its neighbours. The points come
    member by member; on an edge they run from its first vertex to its second.

    Args:
        patch: What is to be drawn.
        budget: The number of pieces to aim at. A fine mesh of a high degree gets more.
    """
    n_members = len(patch.members)
    if n_members == 0:
        raise InputError("There is nothing to draw: this piece of the boundary is empty.")
    space = patch.space
    dim = space.grid.dim
    member_dim = patch.dim

    n_parts = _parts_per_edge(space.degree, member_dim, budget / n_members)
    lattice, local_simplices = subdivision(member_dim, n_parts)
    barycentric = lattice / n_parts
    points_per_member = barycentric.shape[1]

    points = np.empty((dim, n_members, points_per_member))
    groups = []
    for members, X in _reference_points(patch, barycentric):
        cells = patch.cells[members]
        points[:, members] = space.mapping.points(X[:, None], cells)
        groups.append(_Group(members, space.cell_nodes[:, cells].T, space.element.values(X)))

    def sample(nodal: np.ndarray) -> np.ndarray:
        values = np.empty((n_members, points_per_member))
        for group in groups:
            values[group.members] = nodal[group.nodes] @ group.shape_values
        return values.ravel()

    first_points = points_per_member * np.arange(n_members)
    simplices = local_simplices[:, None, :] + first_points[:, None]  # (corner, member, piece)
    return Pieces(points.reshape(dim, -1), simplices.reshape(member_dim + 1, -1), sample)


def _parts_per_edge(degree: int, member_dim: int, pieces_per_member: float) -> int:
    """Into how many parts n to cut each edge. A member then falls into n^member_dim pieces."""
    fewest = 1 if degree == 1 else degree + 1
    # The facets of an interval are points, of dimension 0, for which any n will do.
    within_budget = pieces_per_member ** (1 / max(member_dim, 1))
    return int(np.clip(within_budget, fewest, _MAX_OVERSAMPLING * fewest))


def _reference_points(patch: Patch, barycentric: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Where points with these barycentric coordinates in a member lie in the reference cell.

    For a facet that depends on which side of its cell it is. So the result is a list of pairs:
    positions of members in the patch, and their reference points X, as (dim, point). These are the
    barycentric coordinates in the cell, without the first.
    """
    sides = patch.sides
    if sides is None:
        return [(np.arange(len(patch.members)), barycentric[1:])]
    pairs = []
    for side in np.unique(sides):
        # On a facet, the coordinate of the opposite vertex is zero.
        in_cell = np.insert(barycentric, side, 0, axis=0)
        pairs.append((np.flatnonzero(sides == side), in_cell[1:]))
    return pairs

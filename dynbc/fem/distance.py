"""How far a point is from a patch, to the few digits that a message needs."""

import numpy as np

from dynbc.fem.space import Patch

_MOST_CANDIDATES = 200
_N_ROUNDS = 30  # two of them halve the region that is searched in a member
_POINTS_PER_ROUND = 40
_TINY = 1e-12  # so that not all the coordinates of a point are zero


def distance_from(patch: Patch, point: np.ndarray) -> float:
    """By a search among the members that may be nearest, which follows their curvature."""
    own = patch.own
    grid = patch.space.grid
    distance = np.inf
    if len(own.members):
        first_vertices = grid.points[:, grid.cells[0, own.cells]]
        lower_bounds = np.linalg.norm(first_vertices.T - point, axis=1) - grid.diameters[own.cells]
        distance = _search(own.where(np.argsort(lower_bounds)[:_MOST_CANDIDATES]), point)
    return float(patch.layout.minimum(distance))


def _search(patch: Patch, point: np.ndarray) -> float:
    """Try random barycentric coordinates round the best so far, in a region that shrinks."""
    n_corners = patch.space.grid.dim + 1
    members = np.arange(len(patch.members))
    is_corner = np.ones((n_corners, len(members), 1))
    if patch.sides is not None:
        is_corner[patch.sides, members] = 0
    best = is_corner / is_corner.sum(axis=0)
    random = np.random.default_rng(0)
    for round_number in range(_N_ROUNDS):
        moves = random.uniform(-1, 1, (n_corners, 1, _POINTS_PER_ROUND)) / 2 ** (round_number / 2)
        moves[..., 0] = 0
        lam = np.maximum(best + moves, _TINY) * is_corner
        lam /= lam.sum(axis=0)
        x = patch.space.mapping.points(lam[1:], patch.cells)
        distances = np.linalg.norm(x - point[:, None, None], axis=0)
        best = lam[:, members, distances.argmin(axis=1)][..., None]
    return float(distances.min())

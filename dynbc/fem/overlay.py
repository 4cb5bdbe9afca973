"""How the cells of another mesh of the same domain lie over a patch.

A function on that mesh has kinks inside the patch's members. To integrate it, each member is cut
into pieces: always about as many as the other mesh has cells there, and more within a budget.
"""

from itertools import combinations

import numpy as np

from dynbc.fem.batch import batches
from dynbc.fem.locate import Locator
from dynbc.fem.quadrature import rule
from dynbc.fem.space import Patch

_PIECES_PER_CELL = 32  # wanted across the other mesh's thinnest cell
_AFFORDABLE_POINTS = {1: 50_000, 2: 12_000, 3: 4_000}  # in curved 3D cells, finding one is slow
_SAME_MEASURE = 1e-7  # relative; two lifts of one domain agree better
_MEASURE_ORDER = 6  # of the quadrature for that


class Overlay:
    """Finds the centre of each of the other mesh's cells, or boundary facets, in the patch."""

    def __init__(self, patch: Patch, support: Patch) -> None:
        self._patch = patch
        candidates = support.space.facets.within(support) if patch.on_facets else support
        locator = Locator(patch.space.mapping, patch.cells, patch.sides)
        counts = np.zeros(len(patch.members))
        thinnest = np.full(len(patch.members), np.inf)
        found = [np.zeros(0, int)]
        for batch in batches(candidates, order=0):  # its only point is the centre
            members = locator.members_of(batch.x[..., 0])
            inside = batch.patch.where(members >= 0)
            np.add.at(counts, members[members >= 0], 1)
            np.minimum.at(thinnest, members[members >= 0], _thicknesses(inside))
            found.append(inside.members)

        self.other_patch = Patch(support.space, np.sort(np.concatenate(found)), candidates.facets)
        """Those whose centre was found."""
        self._parts_by_count = 2 ** np.round(np.log2(counts.clip(1)) / patch.dim)
        self._fineness = np.maximum(_thicknesses(patch) / thinnest, 1)
        self.excess_fineness = float((self._fineness / self._parts_by_count).max())
        """How many times thinner than the pieces the other mesh's cells get, as in a layer."""

    def is_same_region(self) -> bool:
        """Whether `other_patch` covers just what the patch does."""
        own = _measure(self._patch)
        return abs(_measure(self.other_patch) - own) <= _SAME_MEASURE * own

    def parts_per_edge(self, order: int) -> np.ndarray:
        """For each member a power of two, so that refinement by halving gives the same pieces."""
        patch = self._patch
        n_points = len(patch.members) * len(rule(patch.dim, order).weights)
        affordable = (_AFFORDABLE_POINTS[patch.space.grid.dim] / n_points) ** (1 / patch.dim)
        wanted = np.minimum(_PIECES_PER_CELL * self._fineness, affordable)
        return np.maximum(2 ** np.floor(np.log2(wanted)), self._parts_by_count).astype(int)


def _thicknesses(patch: Patch) -> np.ndarray:
    """For each member, its least extent, up to a constant factor."""
    grid = patch.space.grid
    vertices = patch.vertices
    corners = grid.points[:, vertices].T  # (member, corner, x)
    edges = np.stack(
        [corners[:, i] - corners[:, j] for i, j in combinations(range(len(vertices)), 2)], axis=1
    )
    return np.linalg.svd(edges, compute_uv=False)[:, patch.dim - 1]


def _measure(patch: Patch) -> float:
    return sum(batch.dx.sum() for batch in batches(patch, _MEASURE_ORDER, straight_order=0))

"""Finding the cell that holds a point."""

from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from dynbc.domain import simplex
from dynbc.fem.curving import cell_map
from dynbc.fem.mapping import CellMap

_CHUNK = 20_000  # points searched at once


class Locator:
    """Finds points in some cells of a mapping, or on some of its boundary facets.

    Where the boundary is curved, the mesh misses it by a gap of up to the bulge of a cell. Points
    in that gap count as inside, so that every point of the true boundary can be found.
    """

    def __init__(
        self, mapping: CellMap, cells: np.ndarray, sides: np.ndarray | None = None
    ) -> None:
        grid = self.grid = mapping.grid
        self.mapping = mapping
        self.cells, self.sides = cells, sides
        local = (
            np.arange(grid.dim + 1)[:, None]
            if sides is None
            else simplex.local_facets(grid.dim)[sides].T
        )
        corners = grid.points[:, grid.cells[local, cells]]
        centres = corners.mean(axis=1)
        radii = np.linalg.norm(corners - centres[:, None], axis=0).max(axis=0)

        self.round_off = 1e-9 * grid.diameters[self.cells] + 2e-15 * abs(grid.points).max()
        bent = mapping if len(mapping.curved) else cell_map(grid, 2)
        bulges = np.zeros(grid.n_cells)
        bulges[bent.curved] = np.linalg.norm(bent.shifts, axis=0).max(axis=1)
        self.gaps = self.round_off + (0.5 if bent is mapping else 1.6) * bulges[self.cells]
        radii += self.round_off + 3 * bulges[self.cells]

        # One tree for each size of cell, so that a search by radius stays local on graded meshes.
        levels = np.floor(np.log2(radii / radii.max(initial=0)) / 2 + 1 - 1e-9)
        self.trees = [
            (KDTree(centres[:, alike].T, balanced_tree=False), alike, radii[alike].max())
            for alike in (np.flatnonzero(levels == level) for level in np.unique(levels))
        ]

    def __call__(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For points (dim, n): the cell (−1 outside), the reference point, and the gap."""
        chunks = [self._search(x[:, i : i + _CHUNK]) for i in range(0, x.shape[1] + 1, _CHUNK)]
        cells, X, gaps = zip(*chunks, strict=True)
        return np.concatenate(cells), np.hstack(X), np.concatenate(gaps)

    def _search(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        n = x.shape[1]
        cells, X, best = np.full(n, -1), np.zeros_like(x), np.full(n, np.inf)

        def consider(points: np.ndarray, entries: np.ndarray) -> None:
            Y, misses = self._misses(x[:, points], entries)
            misses[misses <= self.round_off[entries]] = 0
            near = np.flatnonzero((misses <= self.gaps[entries]) & (misses < best[points]))
            near = near[np.argsort(-misses[near], kind="stable")]  # the best is assigned last
            chosen = points[near]
            cells[chosen], X[:, chosen] = self.cells[entries[near]], Y[:, near]
            best[chosen] = misses[near]

        # The nearest centres settle most points; a search by radius cannot miss the rest.
        for ranks in [1], [2, 3, 4], [5, 6, 7, 8, 9, 10, 11, 12]:
            for tree, members, radius in self.trees:
                pending = np.flatnonzero(best > 0)
                _, nearest = tree.query(x[:, pending].T, k=ranks, distance_upper_bound=radius)
                row, column = np.nonzero(nearest < len(members))
                consider(pending[row], members[nearest[row, column]])
        for tree, members, radius in self.trees:
            pending = np.flatnonzero(best > 0)
            for points in np.array_split(pending, len(pending) // 500 + 1):
                lists = tree.query_ball_point(x[:, points].T, radius)
                entries = members[np.fromiter(chain.from_iterable(lists), int)]
                consider(np.repeat(points, [len(found) for found in lists]), entries)
        return cells, X, best

    def _misses(self, x: np.ndarray, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The reference points, and how far each point lies outside its cell or off its facet."""
        cells, rows = self.cells[entries], np.arange(len(entries))
        inverse = simplex.inverse(simplex.edge_vectors(self.grid.points, self.grid.cells[:, cells]))
        heights = 1 / np.linalg.norm(simplex.barycentric_gradients(inverse), axis=1)
        X = np.einsum("ijc,jc->ic", inverse, x - self.mapping.origins(cells)[..., 0])
        # Newton's method only where the bulge of a curved cell could reach the point.
        straight_miss = (-simplex.barycentric(X) * heights).max(axis=0)
        bent = (self.mapping.slots[cells] >= 0) & (straight_miss <= 6 * self.gaps[entries])
        X[:, bent] = self.mapping.preimages(x[:, bent, None], cells[bent])[..., 0]
        weights = simplex.barycentric(X)
        misses = -weights * heights
        if self.sides is not None:
            opposite = self.sides[entries], rows
            misses[opposite], weights[opposite] = abs(misses[opposite]), 0
            with np.errstate(divide="ignore", invalid="ignore"):
                X = weights[1:] / weights.sum(axis=0)
        return X, misses.max(axis=0)

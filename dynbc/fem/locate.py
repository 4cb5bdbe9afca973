"""Finding the cell or the facet that holds a point."""

from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from dynbc.domain import simplex
from dynbc.domain.quadratic import quadratic_map
from dynbc.fem.mapping import CellMap

# A gap counts as none if round-off explains it: that of a computation within the cell, relative to
# its diameter, plus some ten units in the last place of the mesh's largest coordinate.
_CELL_ROUND_OFF = 1e-9
_COORDINATE_ROUND_OFF = 2e-15

# Lengths in units of a cell's bulge, the largest displacement of a node when the cell is curved.
# Between its nodes, a quadratic cell departs from the straight one by up to 1.5 bulges.
_STRAIGHT_GAP = 1.6  # from a straight cell to the true boundary: that, and a margin
_CURVED_GAP = 0.5  # a curved cell misses the true boundary by a fraction of its bulge only
_REACH = 3  # from a straight cell to any point that it may hold, when curved and with its gap

# The radii in one tree differ by this factor at most.
_RADIUS_RATIO = 4
# Which nearest centres to try, round by round: the first, then the next three, then eight more.
_NEIGHBOUR_ROUNDS = ([1], [2, 3, 4], [5, 6, 7, 8, 9, 10, 11, 12])
_STRAIGHT_CANDIDATES = 8

# These bound the memory for the pairs of point and candidate. A search by radius finds many.
_POINTS_PER_BATCH = 20_000
_POINTS_PER_RADIUS_SEARCH = 500


class Locations(NamedTuple):
    """Where n points lie in a mesh."""

    cells: np.ndarray
    """Each point's cell, or −1 if it was not found."""
    X: np.ndarray
    """Its reference point in that cell, as (dim, n)."""
    gaps: np.ndarray
    """How far it lies outside the cell or off the facet: 0 if not at all, inf if not found."""


class _SizeClass(NamedTuple):
    """Members of about the same size."""

    members: np.ndarray
    tree: KDTree
    """Of their centres."""
    radius: float
    """None of them holds a point that is further from its centre."""


class Locator:
    """Finds points in some cells of a mapping, or on some facets. These are its members.

    Where the boundary is curved, the mesh misses it by a gap of about the bulge of a cell at most.
    Points in that gap count as inside, so that every point of the true boundary can be found.

    Args:
        mapping: The map onto the cells.
        cells: The cell of each member.
        sides: If the members are facets, on the boundary or inside: for each, the local vertex of
            its cell that is opposite.
    """

    def __init__(
        self, mapping: CellMap, cells: np.ndarray, sides: np.ndarray | None = None
    ) -> None:
        self.mapping = mapping
        self.cells = cells
        self.sides = sides

        grid = mapping.grid
        self._round_offs = _CELL_ROUND_OFF * grid.diameters[cells]
        self._round_offs += _COORDINATE_ROUND_OFF * abs(grid.points).max()
        bulges = _bulge_lengths(mapping)[cells]
        gap_per_bulge = _CURVED_GAP if len(mapping.curved) else _STRAIGHT_GAP
        self._allowed_gaps = self._round_offs + gap_per_bulge * bulges
        self._reaches = self._round_offs + _REACH * bulges

        corners = self._corners()
        centres = corners.mean(axis=1)
        radii = np.linalg.norm(corners - centres[:, None], axis=0).max(axis=0)
        self._size_classes = _size_classes(centres, radii + self._reaches)

    def __call__(self, x: np.ndarray) -> Locations:
        """The locations of points of shape (dim, n)."""
        found = self._search(x)
        is_found = found.cells >= 0
        found.cells[is_found] = self.cells[found.cells[is_found]]
        return found

    def members_of(self, x: np.ndarray) -> np.ndarray:
        """For each of the points, the place of its member in `cells`, or −1."""
        return self._search(x).cells

    def _search(self, x: np.ndarray) -> Locations:
        """The locations, with places among the members in place of cells."""
        n_points = x.shape[1]
        found = Locations(np.full(n_points, -1), np.zeros(x.shape), np.full(n_points, np.inf))
        for start in range(0, n_points, _POINTS_PER_BATCH):
            batch = np.arange(start, min(start + _POINTS_PER_BATCH, n_points))
            # The nearest centres settle most points; a search by radius cannot miss the rest.
            self._search_nearest(x, batch, found)
            self._search_by_radius(x, batch, found)
        return found

    def _corners(self) -> np.ndarray:
        """The corners of the members, as (dim, corner, member)."""
        grid = self.mapping.grid
        if self.sides is None:
            vertices = grid.cells[:, self.cells]
        else:
            local_vertices = simplex.local_facets(grid.dim)[self.sides].T
            vertices = grid.cells[local_vertices, self.cells]
        return grid.points[:, vertices]

    def _search_nearest(self, x: np.ndarray, batch: np.ndarray, found: Locations) -> None:
        """Improve `found` for the points in `batch`, by the members with the nearest centres."""
        if len(self.mapping.curved):
            self._try_best_straight_fit(x, batch, found)
        for neighbours in _NEIGHBOUR_ROUNDS:
            for members, tree, radius in self._size_classes:
                pending = batch[found.gaps[batch] > 0]
                _, nearest = tree.query(x[:, pending].T, k=neighbours, distance_upper_bound=radius)
                # The tree marks a missing neighbour with an index past the end.
                rows, columns = np.nonzero(nearest < len(members))
                self._try_pairs(x, pending[rows], members[nearest[rows, columns]], found)

    def _try_best_straight_fit(self, x: np.ndarray, batch: np.ndarray, found: Locations) -> None:
        """Newton's method is slow, so try first the member that would fit best if straight."""
        for members, tree, _ in self._size_classes:
            pending = batch[found.gaps[batch] > 0]
            n_candidates = min(_STRAIGHT_CANDIDATES, len(members))
            _, nearest = tree.query(x[:, pending].T, k=np.arange(1, n_candidates + 1))
            candidates = members[nearest]
            points = np.repeat(x[:, pending], n_candidates, axis=1)
            X, heights = self._in_straight_cells(points, self.cells[candidates.ravel()])
            gaps = (-simplex.barycentric(X) * heights).max(axis=0).reshape(candidates.shape)
            best = candidates[np.arange(len(pending)), gaps.argmin(axis=1)]
            self._try_pairs(x, pending, best, found)

    def _search_by_radius(self, x: np.ndarray, batch: np.ndarray, found: Locations) -> None:
        """Improve `found` for the points in `batch`, by all members that could hold them."""
        for members, tree, radius in self._size_classes:
            pending = batch[found.gaps[batch] > 0]
            for start in range(0, len(pending), _POINTS_PER_RADIUS_SEARCH):
                points = pending[start : start + _POINTS_PER_RADIUS_SEARCH]
                neighbours = tree.query_ball_point(x[:, points].T, radius)
                counts = [len(of_point) for of_point in neighbours]
                candidates = members[np.fromiter(chain.from_iterable(neighbours), int)]
                self._try_pairs(x, np.repeat(points, counts), candidates, found)

    def _try_pairs(
        self, x: np.ndarray, points: np.ndarray, members: np.ndarray, found: Locations
    ) -> None:
        """Test point `points[k]` of x against `members[k]`, and enter better fits in `found`."""
        X, gaps = self._reference_points_and_gaps(x[:, points], members)
        gaps[gaps <= self._round_offs[members]] = 0
        is_allowed = gaps <= self._allowed_gaps[members]
        better = np.flatnonzero(is_allowed & (gaps < found.gaps[points]))
        # Of several pairs with one point the last assignment stands, so the least gap goes last.
        better = better[np.argsort(-gaps[better], kind="stable")]

        improved = points[better]
        found.cells[improved] = members[better]
        found.X[:, improved] = X[:, better]
        found.gaps[improved] = gaps[better]

    def _in_straight_cells(self, x: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For one point to each cell: its reference point, and the heights of the vertices."""
        inverse = simplex.inverse(self.mapping.straight_jacobians(cells))
        heights = 1 / np.linalg.norm(simplex.barycentric_gradients(inverse), axis=1)
        X = np.einsum("ijc,jc->ic", inverse, x - self.mapping.origins(cells)[..., 0])
        return X, heights

    def _reference_points_and_gaps(
        self, x: np.ndarray, members: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For one point to each member: its reference point, and how far it lies off the member.

        A point lies −λ_i h_i beyond the facet opposite vertex i, where h_i is that vertex's height.
        """
        mapping = self.mapping
        cells = self.cells[members]
        X, heights = self._in_straight_cells(x, cells)

        # Newton's method only where the bulge of a curved cell could reach the point.
        straight_gaps = (-simplex.barycentric(X) * heights).max(axis=0)
        in_reach = mapping.is_curved(cells) & (straight_gaps <= self._reaches[members])
        X[:, in_reach] = mapping.preimages(x[:, in_reach, None], cells[in_reach])[..., 0]

        lam = simplex.barycentric(X)
        beyond_facets = -lam * heights
        if self.sides is not None:
            # A facet is missed on either side of it, and the reference point is put exactly on it.
            own_facet = (self.sides[members], np.arange(len(members)))
            beyond_facets[own_facet] = abs(beyond_facets[own_facet])
            lam[own_facet] = 0
            with np.errstate(divide="ignore", invalid="ignore"):  # 0/0 at the opposite vertex
                X = lam[1:] / lam.sum(axis=0)
        return X, beyond_facets.max(axis=0)


def _bulge_lengths(mapping: CellMap) -> np.ndarray:
    """Each cell's bulge. For a mapping with straight cells alone, that of the quadratic cell."""
    lengths = np.zeros(mapping.grid.n_cells)
    if len(mapping.curved):
        lengths[mapping.curved] = np.linalg.norm(mapping.shifts, axis=0).max(axis=1)
    else:
        quadratic = quadratic_map(mapping.grid)
        lengths[quadratic.curved] = np.linalg.norm(quadratic.bulges, axis=0).max(axis=0)
    return lengths


def _size_classes(centres: np.ndarray, radii: np.ndarray) -> list[_SizeClass]:
    """One tree for each size, smallest first, so that a search stays local on graded meshes."""
    levels = np.floor(np.log2(radii.max(initial=0) / radii) / np.log2(_RADIUS_RATIO))
    size_classes = []
    for level in np.unique(levels)[::-1]:
        members = np.flatnonzero(levels == level)
        tree = KDTree(centres[:, members].T, balanced_tree=False)
        size_classes.append(_SizeClass(members, tree, radii[members].max()))
    return size_classes

"""Quadrature on many cells or facets at once.

A batch holds members that share their reference points and are all straight or all curved. It is
small enough for its arrays to stay in the cache, and computes each of them on first use.

The axes of arrays are named in comments: `member`, `point` (of quadrature), `node` (of a cell), and
`x` and `X` for the components of vectors in space and in the reference cell. An axis along which
nothing varies may have length 1, as `point` has for the Jacobians of straight cells.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from dynbc.domain import simplex
from dynbc.fem.element import Lagrange
from dynbc.fem.quadrature import Rule, composite_rules
from dynbc.fem.space import Patch

_NUMBERS_PER_BATCH = 2**18  # in its largest array: 2 MB
_FEWEST_MEMBERS = 16  # with fewer, Python's overhead would show


class Batch:
    """The quadrature points of some cells, and the shape functions φ there."""

    def __init__(self, patch: Patch, quadrature: Rule) -> None:
        self.quadrature = quadrature
        self.patch = patch
        self.space = patch.space
        self.cells = patch.cells
        points, self.reference_weights = quadrature
        self.reference_points = self._in_reference_cell(points)
        """(X, point)"""

    @cached_property
    def x(self) -> np.ndarray:
        """The quadrature points, as (x, member, point)."""
        return self.space.mapping.points(self.reference_points[:, None], self.cells)

    @cached_property
    def dx(self) -> np.ndarray:
        """The quadrature weights, as (member, point)."""
        return self.volume_factors * self.reference_weights

    @cached_property
    def cell_nodes(self) -> np.ndarray:
        """(member, node)"""
        return self.patch.cell_nodes.T

    @property
    def shape_values(self) -> np.ndarray:
        """φ, as (point, node)."""
        return _shape_values(self.space.element, *_hashable(self.reference_points))

    @property
    def reference_gradients(self) -> np.ndarray:
        """∇̂φ, as (X, point, node)."""
        return _reference_gradients(self.space.element, *_hashable(self.reference_points))

    @cached_property
    def volume_factors(self) -> np.ndarray:
        """The member's measure over that of the reference one, as (member, point).

        In a body of revolution, that is the measure of the ring that it sweeps out.
        """
        if self.space.grid.is_axisymmetric:
            return 2 * np.pi * self.x[0] * self._stretches
        return self._stretches

    @property
    def _stretches(self) -> np.ndarray:
        return abs(simplex.determinant(self._jacobians))

    @cached_property
    def gradient_map(self) -> np.ndarray:
        """J⁻¹, whose transpose takes ∇̂φ to ∇φ, as (X, x, member, point)."""
        return simplex.inverse(self._jacobians)

    @property
    def touching(self) -> np.ndarray:
        """For each node of a cell, whether its φ does not vanish on the members."""
        return np.ones(len(self.space.element.indices), bool)

    def nonzero_shapes(self) -> tuple[np.ndarray, np.ndarray]:
        """`cell_nodes` and `shape_values` of those nodes alone."""
        return self.cell_nodes[:, self.touching], self.shape_values[:, self.touching]

    def values(self, nodal: np.ndarray) -> np.ndarray:
        """The function with these values at the space's nodes, as (member, point)."""
        return nodal[self.cell_nodes] @ self.shape_values.T

    def gradients(self, nodal: np.ndarray) -> np.ndarray:
        """Its gradient along the members, as (x, member, point)."""
        in_reference_cell = nodal[self.cell_nodes] @ self.reference_gradients.swapaxes(1, 2)
        return (self.gradient_map * in_reference_cell[:, None]).sum(axis=0)

    def along_members(self, vectors: np.ndarray) -> np.ndarray:
        """The part of vectors (x, member, point) that lies along the members."""
        return vectors

    @cached_property
    def _jacobians(self) -> np.ndarray:
        """(x, X, member, point)"""
        return self.space.mapping.jacobians(self.reference_points[:, None], self.cells)

    def _in_reference_cell(self, points: np.ndarray) -> np.ndarray:
        return points


class FacetBatch(Batch):
    """The same on facets that are all one `side` of their cells. Gradients are tangential.

    The points are known in the reference cell, so the cell map need not be inverted.
    """

    def __init__(self, patch: Patch, quadrature: Rule) -> None:
        assert patch.sides is not None
        self.side = int(patch.sides[0])
        super().__init__(patch, quadrature)

    @property
    def _stretches(self) -> np.ndarray:
        stretch = np.linalg.norm(self._inward, axis=0)  # Nanson's formula
        return abs(simplex.determinant(self._jacobians)) * stretch

    @cached_property
    def normals(self) -> np.ndarray:
        """The unit normal out of the cell, as (x, member, point)."""
        return -self._inward / np.linalg.norm(self._inward, axis=0)

    @cached_property
    def gradient_map(self) -> np.ndarray:
        """J⁻¹ (I − n nᵀ)."""
        rows = simplex.inverse(self._jacobians)
        return np.array([self.along_members(row) for row in rows])

    @property
    def touching(self) -> np.ndarray:
        return self.space.element.indices[:, self.side] == 0

    def along_members(self, vectors: np.ndarray) -> np.ndarray:
        n = self.normals
        return vectors - (vectors * n).sum(axis=0) * n

    @cached_property
    def _inward(self) -> np.ndarray:
        """The gradient of the barycentric coordinate that vanishes on the facet."""
        return simplex.barycentric_gradients(simplex.inverse(self._jacobians))[self.side]

    def _in_reference_cell(self, points: np.ndarray) -> np.ndarray:
        on_facet = simplex.barycentric(points)
        in_cell = np.insert(on_facet, self.side, 0, axis=0)
        return in_cell[1:]


def batches(
    patch: Patch, order: int, straight_order: int | None = None, n_parts: int = 1
) -> Iterator[Batch]:
    """Batches that cover this process's members of a patch.

    Args:
        patch: The cells or facets.
        order: The degree of the polynomials that the quadrature integrates exactly.
        straight_order: A lower one for straight cells, if that is enough there.
        n_parts: Cuts each edge into so many, for an integrand that is smooth in small pieces only.
            A member may then come in several batches, each with some of its points.
    """
    if straight_order is None:
        straight_order = order
    if patch.space.grid.is_axisymmetric:  # for the weight r
        order += 1
        straight_order += 1
    for group in _by_side(patch.own):
        is_curved = patch.space.mapping.is_curved(group.cells)
        for is_chosen, own_order in (~is_curved, straight_order), (is_curved, order):
            if is_chosen.any():
                for quadrature in composite_rules(patch.dim, own_order, n_parts):
                    yield from _split(group.where(is_chosen), quadrature)


def _by_side(patch: Patch) -> list[Patch]:
    sides = patch.sides
    if sides is None:
        return [patch]
    return [patch.where(sides == side) for side in np.unique(sides)]


def _split(patch: Patch, quadrature: Rule) -> Iterator[Batch]:
    space = patch.space
    n_nodes = len(space.element.indices)
    # The largest array of a member is its matrix, or the gradients of its shape functions.
    numbers_per_member = n_nodes * max(n_nodes, space.grid.dim * len(quadrature.weights))
    size = max(_NUMBERS_PER_BATCH // numbers_per_member, _FEWEST_MEMBERS)
    batch_class = FacetBatch if patch.on_facets else Batch
    for start in range(0, len(patch.members), size):
        yield batch_class(patch.where(slice(start, start + size)), quadrature)


# All the batches of a term have the same reference points, so these tables are remembered.


def _hashable(points: np.ndarray) -> tuple[bytes, int]:
    return points.tobytes(), len(points)


@lru_cache(32)
def _shape_values(element: Lagrange, points: bytes, dim: int) -> np.ndarray:
    return element.values(np.frombuffer(points).reshape(dim, -1)).T.copy()


@lru_cache(32)
def _reference_gradients(element: Lagrange, points: bytes, dim: int) -> np.ndarray:
    return element.gradients(np.frombuffer(points).reshape(dim, -1)).transpose(1, 2, 0).copy()

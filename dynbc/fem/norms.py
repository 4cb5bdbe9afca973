"""The norm of a finite element function, and its distance from another function."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal, Protocol, TypeAlias, get_args

import numpy as np

from dynbc.errors import InputError, listing
from dynbc.fem.batch import Batch, batches
from dynbc.fem.locate import Locator
from dynbc.fem.negative_norm import negative_half_norm
from dynbc.fem.point_values import PointEvaluator
from dynbc.fem.quadrature import rule
from dynbc.fem.space import Patch
from dynbc.fem.unknowns import Unknown
from dynbc.magnitudes import norm
from dynbc.parallel import collective

NormKind: TypeAlias = Literal["L2", "H1", "H-1/2"]
"""L², H¹, or on the boundary H^(−1/2)."""

KINDS: tuple[NormKind, ...] = get_args(NormKind)

# The quadrature's order beyond 2p. The square of an error is mostly of degree 2p + 2, and on the
# true domain the lift adds to that.
_EXTRA_ORDER_STRAIGHT = 3
_EXTRA_ORDER_CURVED = 6
_EXTRA_ORDER_PIECES = 1  # both functions are close to polynomials on them

# A field of another mesh has kinks inside the cells, so these are cut into pieces: always about as
# many as it has cells there, and within a budget, so many across its narrowest cell.
_PIECES_PER_CELL = 32
_AFFORDABLE_POINTS = {1: 50_000, 2: 30_000, 3: 4_000}  # in curved 3D cells, finding one is slow


class Reference(Protocol):
    """A function to compare with. What is constant may come with axes of length 1."""

    def values(self, batch: Batch) -> np.ndarray:
        """At the quadrature points, as (member, point)."""

    def gradients(self, batch: Batch) -> np.ndarray:
        """Likewise, as (dim, member, point)."""


@collective
def distance(patch: Patch, nodal: np.ndarray, reference: Reference | None, kind: str) -> float:
    """‖u_h − reference‖ on a patch, where u_h has these values at the nodes of its space.

    None stands for the function zero. On facets, "H1" takes the tangential gradient.
    """
    if kind not in KINDS:
        raise InputError(f"kind must be one of {listing(KINDS)}, not {kind!r}.")

    def difference(batch: Batch) -> np.ndarray:
        values = batch.values(nodal)
        return values if reference is None else values - reference.values(batch)

    def gradient_of_difference(batch: Batch) -> np.ndarray:
        gradients = batch.gradients(nodal)
        if reference is None:
            return gradients
        return gradients - batch.along_members(reference.gradients(batch))

    if kind == "H-1/2":
        return negative_half_norm(patch, difference, partial(_batches, patch, reference))
    norms = [0.0]
    for batch in _batches(patch, reference, patch.space.degree):
        root_of_dx = np.sqrt(batch.dx)
        norms.append(norm(root_of_dx * difference(batch)))
        if kind == "H1":
            norms.append(norm(root_of_dx * gradient_of_difference(batch)))
    return patch.layout.norm(np.array(norms))


def _batches(patch: Patch, reference: Reference | None, degree: int) -> Iterator[Batch]:
    """For products of functions of that degree, and of the reference."""
    n_parts = np.ones(len(patch.members), int)
    if isinstance(reference, FieldReference):
        degree = max(degree, reference.unknown.space.degree)
        n_parts = reference.parts_per_edge(patch, 2 * degree + _EXTRA_ORDER_PIECES)
    for n in np.unique(n_parts).tolist():
        members = patch.where(n_parts == n)
        if n == 1:
            yield from batches(
                members, 2 * degree + _EXTRA_ORDER_CURVED, 2 * degree + _EXTRA_ORDER_STRAIGHT
            )
        else:
            yield from batches(members, 2 * degree + _EXTRA_ORDER_PIECES, n_parts=n)


@dataclass
class FieldReference:
    """The lift of a finite element function, which may be on another mesh."""

    unknown: Unknown
    nodal: np.ndarray
    """Its values at all the nodes of its space."""
    _latest: tuple[Batch, PointEvaluator] | None = None

    def values(self, batch: Batch) -> np.ndarray:
        if self._is_native_to(batch):
            return batch.values(self.nodal)
        return self._evaluator(batch).values(self.nodal).reshape(batch.dx.shape)

    def gradients(self, batch: Batch) -> np.ndarray:
        if self._is_native_to(batch):
            return batch.gradients(self.nodal)
        return self._evaluator(batch).gradients(self.nodal).reshape(batch.x.shape)

    def parts_per_edge(self, patch: Patch, order: int) -> np.ndarray:
        """Into how many to cut the edges of each member, so that this field is smooth on a piece.

        They are powers of two, so the pieces of a mesh that was refined by halving are its cells.
        """
        if patch.space.grid is self.unknown.space.grid or patch.dim == 0 or patch.is_empty():
            return np.ones(len(patch.members), int)
        self._check_comparable(patch)
        counts, narrowest = self._cells_within(patch)
        by_width = _widths(patch) / narrowest

        # Between unrelated meshes a few more pieces pay, and on small ones they cost nothing.
        n_points = len(patch.members) * len(rule(patch.dim, order).weights)
        affordable = (_AFFORDABLE_POINTS[patch.space.grid.dim] / n_points) ** (1 / patch.dim)
        by_count = counts ** (1 / patch.dim)
        wanted = np.clip(_PIECES_PER_CELL * np.maximum(by_width, 1), None, affordable)
        exponents = np.maximum(np.floor(np.log2(wanted)), np.round(np.log2(by_count.clip(1))))
        return 2 ** exponents.astype(int)

    def _cells_within(self, patch: Patch) -> tuple[np.ndarray, np.ndarray]:
        """For each member: how many of this field's are centred in it, and the least width."""
        support = self.unknown.lifted.support
        own = support.space.boundary.within(support) if patch.on_facets else support
        counts = np.zeros(len(patch.members))
        narrowest = np.full(len(patch.members), np.inf)
        locator = Locator(patch.space.mapping, patch.cells, patch.sides)
        for batch in batches(own, order=0):  # its only point is the centre
            members = locator.members_of(batch.x[..., 0])
            is_found = members >= 0
            np.add.at(counts, members[is_found], 1)
            np.minimum.at(narrowest, members[is_found], _widths(batch.patch)[is_found])
        return counts, narrowest

    def _check_comparable(self, patch: Patch) -> None:
        for layout in self.unknown.layout, patch.layout:
            layout.require_whole("The error against a field of another mesh or degree")
        dim = self.unknown.space.grid.dim
        if patch.space.grid.dim != dim:
            raise InputError(
                f"exact is a field in {dim}D, but this one is in {patch.space.grid.dim}D."
            )

    def _is_native_to(self, batch: Batch) -> bool:
        """Whether the batch has this field's own shape functions, and lies in its support."""
        space = self.unknown.space
        if batch.space.grid is not space.grid or batch.space.degree != space.degree:
            return False
        nodes, _ = batch.nonzero_shapes()
        return bool((self.unknown.entry_of_node[nodes] >= 0).all())

    def _evaluator(self, batch: Batch) -> PointEvaluator:
        """Finding the points is slow, so values and gradients share it."""
        if self._latest is None or self._latest[0] is not batch:
            self._check_comparable(batch.patch)
            points = batch.x.reshape(len(batch.x), -1)
            self._latest = (batch, PointEvaluator(self.unknown.lifted, points))
        return self._latest[1]


def _widths(patch: Patch) -> np.ndarray:
    return patch.space.grid.diameters[patch.cells]

"""The norm of a finite element function, and its distance from another function."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple, Protocol, TypeAlias, get_args

import numpy as np

from dynbc.errors import InputError, listing, warn
from dynbc.fem.batch import Batch, batches
from dynbc.fem.negative_norm import negative_half_norm
from dynbc.fem.overlay import Overlay
from dynbc.fem.point_values import PointEvaluator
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

# Where the other mesh has cells that are so many times thinner than the pieces of this one's, the
# integral moves to that mesh; and if that does not help, the user is told.
_SWAP_FINENESS = 4
_DOUBTFUL_FINENESS = 64


class Reference(Protocol):
    """A function to compare with. What is constant may come with axes of length 1."""

    def values(self, batch: Batch) -> np.ndarray:
        """At the quadrature points, as (member, point)."""

    def gradients(self, batch: Batch) -> np.ndarray:
        """Likewise, as (dim, member, point)."""


class Resolution(NamedTuple):
    """What the quadrature must resolve of a reference that is a finite element function."""

    degree: int
    n_parts: np.ndarray | None
    """Into how many to cut the edges of each member, if its kinks cross them."""


@collective
def distance(
    patch: Patch,
    nodal: np.ndarray,
    reference: Reference | None,
    kind: str,
    resolution: Resolution | None = None,
) -> float:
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
        return negative_half_norm(patch, difference, partial(_batches, patch, resolution))
    norms = [0.0]
    for batch in _batches(patch, resolution, patch.space.degree):
        root_of_dx = np.sqrt(batch.dx)
        norms.append(norm(root_of_dx * difference(batch)))
        if kind == "H1":
            norms.append(norm(root_of_dx * gradient_of_difference(batch)))
    return patch.layout.norm(np.array(norms))


class FieldDistance:
    """‖u_h − other‖ on a patch, for any u_h of one field, and a function on any mesh of the domain.

    Args:
        patch: Of the field's own mesh, on the true domain.
        field: Where u_h lives.
        other: The function to compare with.
        kind: The norm.
        will_repeat: Whether to keep the other function's values for further calls.
    """

    def __init__(
        self,
        patch: Patch,
        field: Unknown,
        other: "FieldReference",
        kind: str,
        will_repeat: bool = False,
    ) -> None:
        self._field = field
        self._other = other
        self._reference = RememberedReference(other) if will_repeat else other
        self._kind = kind
        self._is_swapped = False
        degree = max(patch.space.degree, other.unknown.space.degree)
        n_parts = None
        if _is_comparable_by_cells(patch, other):
            overlay = Overlay(patch, other.unknown.lifted.support)
            has_layers = overlay.excess_fineness > _SWAP_FINENESS
            if has_layers and kind != "H-1/2" and overlay.is_same_region():
                self._is_swapped = True
                patch = overlay.other_patch
                overlay = Overlay(patch, field.lifted.support)
            if overlay.excess_fineness > _DOUBTFUL_FINENESS:
                warn(
                    "Each of the two meshes has layers that are far thinner than the other's "
                    "cells, or they cover different regions. The error may leave out those layers."
                )
            n_parts = overlay.parts_per_edge(2 * degree + _EXTRA_ORDER_PIECES)
        self._patch = patch
        self._resolution = Resolution(degree, n_parts)

    def __call__(self, nodal: np.ndarray) -> float:
        """For the u_h with these values at the nodes of its space."""
        if self._is_swapped:
            own = FieldReference(self._field, nodal)
            return distance(self._patch, self._other.nodal, own, self._kind, self._resolution)
        return distance(self._patch, nodal, self._reference, self._kind, self._resolution)


def _is_comparable_by_cells(patch: Patch, other: "FieldReference") -> bool:
    """Whether there is another mesh, whose kinks cross the members."""
    if patch.space.grid is other.unknown.space.grid or patch.dim == 0 or patch.is_empty():
        return False
    other.check_comparable(patch)
    return patch.on_facets or not other.unknown.on_facets


def _batches(patch: Patch, resolution: Resolution | None, degree: int) -> Iterator[Batch]:
    """For products of functions of that degree, and of the reference."""
    n_parts = np.ones(len(patch.members), int)
    if resolution is not None:
        degree = max(degree, resolution.degree)
        n_parts = n_parts if resolution.n_parts is None else resolution.n_parts
    order = 2 * degree
    for n in np.unique(n_parts).tolist():
        members = patch.where(n_parts == n)
        if n == 1:
            yield from batches(members, order + _EXTRA_ORDER_CURVED, order + _EXTRA_ORDER_STRAIGHT)
        else:
            yield from batches(members, order + _EXTRA_ORDER_PIECES, n_parts=n)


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

    def check_comparable(self, patch: Patch) -> None:
        """Refuse a patch at whose points this field cannot be evaluated."""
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
            self.check_comparable(batch.patch)
            points = batch.x.reshape(len(batch.x), -1)
            self._latest = (batch, PointEvaluator(self.unknown.lifted, points))
        return self._latest[1]


class RememberedReference:
    """All the runs on one mesh ask at the same points, and a reference can be slow to evaluate."""

    def __init__(self, reference: Reference) -> None:
        self._reference = reference
        self._known: dict[tuple[str, int], np.ndarray] = {}

    def values(self, batch: Batch) -> np.ndarray:
        return self._remembered(self._reference.values, batch)

    def gradients(self, batch: Batch) -> np.ndarray:
        return self._remembered(self._reference.gradients, batch)

    def _remembered(self, evaluate: Callable[[Batch], np.ndarray], batch: Batch) -> np.ndarray:
        first_member = int(batch.patch.members[0])  # which no other batch of the patch has
        key = (evaluate.__name__, first_member)
        if key not in self._known:
            self._known[key] = evaluate(batch)
        return self._known[key]

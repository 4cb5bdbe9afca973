"""The norm of a finite element function, and its distance from another function."""

from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias, get_args

import numpy as np

from dynbc.errors import InputError, listing
from dynbc.fem.batch import Batch, batches
from dynbc.fem.negative_norm import negative_half_norm
from dynbc.fem.point_values import PointEvaluator
from dynbc.fem.space import Patch
from dynbc.fem.unknowns import Unknown
from dynbc.parallel import collective

NormKind: TypeAlias = Literal["L2", "H1", "H-1/2"]
"""L², H¹, or on the boundary H^(−1/2)."""

KINDS: tuple[NormKind, ...] = get_args(NormKind)

# The quadrature's order beyond 2p. The square of an error is mostly of degree 2p + 2, and on the
# true domain the lift adds to that.
_EXTRA_ORDER_STRAIGHT = 3
_EXTRA_ORDER_CURVED = 6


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
        return negative_half_norm(patch, difference)
    order = 2 * patch.space.degree
    integral = 0.0
    for batch in batches(patch, order + _EXTRA_ORDER_CURVED, order + _EXTRA_ORDER_STRAIGHT):
        squares = difference(batch) ** 2
        if kind == "H1":
            squares += (gradient_of_difference(batch) ** 2).sum(axis=0)
        integral += (squares * batch.dx).sum()
    return float(np.sqrt(patch.layout.total(integral)))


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
            unknown = self.unknown
            unknown.layout.require_whole("The error against a field of another mesh or degree")
            dim = unknown.space.grid.dim
            if len(batch.x) != dim:
                raise InputError(f"exact is a field in {dim}D, but this one is in {len(batch.x)}D.")
            self._latest = (batch, PointEvaluator(unknown.lifted, batch.x.reshape(dim, -1)))
        return self._latest[1]

"""Whether quadrature resolves a source. One that is narrower than the cells can have any strength.

The cells in which the source's samples vary most are integrated again, each cut into pieces.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from dynbc.errors import InputError, warn
from dynbc.fem.batch import batches
from dynbc.fem.quadrature import rule
from dynbc.fem.space import Patch

_TOLERANCE = 0.015  # for the cells' errors in ∫ f, summed without their signs, relative to ∫ |f|
_PARTS_PER_EDGE = {1: 16, 2: 4, 3: 3}  # by the dimension of the cells or facets
_POINTS_PER_CHECK = 2**15  # a few milliseconds
_FEWEST_SUSPECTS = 32  # enough for the cells round one vertex


class ResolutionCheck:
    """Collects the samples of one source at one time, and then gives its verdict."""

    def __init__(self, name: str, patch: Patch, order: int) -> None:
        self._name = name
        self._patch = patch
        self._order = order
        self._members = [np.zeros(0, int)]
        self._integrals = [np.zeros(0)]
        self._spreads = [np.zeros(0)]

    def add(self, members: np.ndarray, samples: np.ndarray, dx: np.ndarray) -> None:
        """The samples and the weights on some members, as (member, point)."""
        samples = np.broadcast_to(samples, dx.shape)
        self._members.append(members)
        self._integrals.append((samples * dx).sum(axis=1))
        self._spreads.append(np.ptp(samples, axis=1) * dx.sum(axis=1))

    def warn_if_unresolved(self, f: Callable[[np.ndarray], np.ndarray]) -> bool:
        """Whether it has warned. f takes points to the source's values."""
        patch = self._patch
        if patch.dim == 0:
            return False
        members = np.concatenate(self._members)
        integrals = np.concatenate(self._integrals)
        better_integrals = integrals.copy()
        magnitudes = abs(integrals)
        suspects = self._suspects(members)
        # The run does not need f at the new points, so it must not fail on them.
        with suppress(InputError), np.errstate(all="ignore"):
            better_integrals[suspects], magnitudes[suspects] = self._again(f, members[suspects])

        error = patch.layout.total(float(abs(integrals - better_integrals).sum()))
        strength = patch.layout.total(float(magnitudes.sum()))
        if not error > _TOLERANCE * strength:
            return False
        if patch.layout.leads:
            warn(
                f"{self._name} varies too fast for the mesh: quadrature misses its strength in "
                f"the cells by about {error / strength:.0%}. Refine the mesh there, raise the "
                "degree, or widen the source."
            )
        return True

    def _suspects(self, members: np.ndarray) -> np.ndarray:
        """Places in `members`, in the order of their numbers."""
        dim = self._patch.dim
        points_per_member = len(rule(dim, self._order).weights) * _PARTS_PER_EDGE[dim] ** dim
        n_suspects = max(_POINTS_PER_CHECK // points_per_member, _FEWEST_SUSPECTS)
        spreads = np.concatenate(self._spreads)
        places = np.arange(len(members))
        if n_suspects < len(members):
            places = np.argpartition(spreads, -n_suspects)[-n_suspects:]
        return places[np.argsort(members[places])]

    def _again(self, f: Callable[[np.ndarray], np.ndarray], members: np.ndarray) -> np.ndarray:
        """∫ f and ∫ |f| on each of the members, which ascend."""
        patch = Patch(self._patch.space, members, self._patch.facets)
        results = np.zeros((2, len(members)))
        for batch in batches(patch, self._order, n_parts=_PARTS_PER_EDGE[patch.dim]):
            weighted = f(batch.x) * batch.dx
            places = np.searchsorted(members, batch.patch.members)
            results[:, places] += weighted.sum(axis=1), abs(weighted).sum(axis=1)
        return results

"""Whether quadrature resolves a source. One that is narrower than the cells can have any strength.

The cells in which the source's samples vary most are integrated again, each cut into pieces. The
difference is judged against the source's greatest strength in time, since the faint front of one
that is just arriving is never resolved, and does not matter.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dynbc.errors import InputError, warn
from dynbc.fem.batch import batches
from dynbc.fem.quadrature import rule
from dynbc.fem.space import Patch
from dynbc.typing import SpaceTimeFunction

_TOLERANCE = 0.015  # for the cells' errors in ∫ f, summed without their signs, relative to ∫ |f|
_PARTS_PER_EDGE = {1: 16, 2: 4, 3: 3}  # by the dimension of the cells or facets
_POINTS_PER_CHECK = 2**15  # a few milliseconds
_FEWEST_SUSPECTS = 32  # enough for the cells round one vertex
_CHECK_SPACING = 3  # a source is checked in its calls number 1, 3, 9, …, which costs little
_STEADY_GROWTH = 1.2  # of its strength from one check to the next, below which it has arrived


@dataclass(frozen=True)
class Unchecked:
    """A source that is exempt. A manufactured one may be all round-off, which nothing resolves."""

    function: SpaceTimeFunction
    flux: SpaceTimeFunction | None = None
    """A vector F, for the further load ∫ F·∇φ. With it, a source can act on edges and rims."""

    def __call__(self, x: np.ndarray, t: float) -> ArrayLike:
        return self.function(x, t)


class Samples(NamedTuple):
    """A source at the quadrature points of some members."""

    members: np.ndarray
    values: np.ndarray
    """(member, point)"""
    dx: np.ndarray


class ResolutionWatch:
    """Follows one source through its calls, and warns at most once.

    Args:
        name: Of the source.
        f: Takes points and a time to its values.
        patch: Where it acts.
        order: Of the quadrature.
    """

    def __init__(
        self,
        name: str,
        f: Callable[[np.ndarray, float | None], np.ndarray],
        patch: Patch,
        order: int,
    ) -> None:
        self._name = name
        self._f = f
        self._patch = patch
        self._order = order
        self._is_done = patch.dim == 0
        self._n_calls = 0
        self._next_check = 1
        self._largest_error = 0.0
        self._largest_strength = 0.0

    def is_due(self) -> bool:
        """Count a call, and say whether its samples should go to `measure`."""
        self._n_calls += 1
        if self._is_done or self._n_calls < self._next_check:
            return False
        self._next_check *= _CHECK_SPACING
        return True

    def measure(self, samples: Iterable[Samples], t: float | None, is_last: bool = False) -> None:
        """Integrate again. Give the verdict unless the source may still be growing."""
        if self._is_done:
            return
        error, strength = self._error_and_strength(samples, t)
        is_steady = 0 < strength <= _STEADY_GROWTH * self._largest_strength
        self._largest_error = max(self._largest_error, error)
        self._largest_strength = max(self._largest_strength, strength)
        if (is_steady or is_last) and self._largest_error > _TOLERANCE * self._largest_strength:
            self._is_done = True
            self._warn()

    def _warn(self) -> None:
        if self._patch.layout.leads:
            share = self._largest_error / self._largest_strength
            warn(
                f"{self._name} varies too fast for the mesh: quadrature misses its strength in "
                f"the cells by about {share:.0%}. Refine the mesh there, raise the degree, or "
                "widen the source."
            )

    def _error_and_strength(
        self, samples: Iterable[Samples], t: float | None
    ) -> tuple[float, float]:
        columns = [(np.zeros(0, int), np.zeros(0), np.zeros(0))]
        for members, values, dx in samples:
            values = np.broadcast_to(values, dx.shape)
            columns.append(
                (members, (values * dx).sum(axis=1), np.ptp(values, axis=1) * dx.sum(axis=1))
            )
        members, integrals, spreads = map(np.concatenate, zip(*columns, strict=True))

        better_integrals = integrals.copy()
        magnitudes = abs(integrals)
        suspects = self._suspects(members, spreads)
        # The run does not need f at the new points, so it must not fail on them.
        with suppress(InputError), np.errstate(all="ignore"):
            better_integrals[suspects], magnitudes[suspects] = self._again(members[suspects], t)
        total = self._patch.layout.total
        error = total(float(abs(integrals - better_integrals).sum()))
        return error, total(float(np.maximum(magnitudes, abs(integrals)).sum()))

    def _suspects(self, members: np.ndarray, spreads: np.ndarray) -> np.ndarray:
        """Places in `members`, in the order of their numbers."""
        dim = self._patch.dim
        points_per_member = len(rule(dim, self._order).weights) * _PARTS_PER_EDGE[dim] ** dim
        n_suspects = max(_POINTS_PER_CHECK // points_per_member, _FEWEST_SUSPECTS)
        places = np.arange(len(members))
        if n_suspects < len(members):
            places = np.argpartition(spreads, -n_suspects)[-n_suspects:]
        return places[np.argsort(members[places])]

    def _again(self, members: np.ndarray, t: float | None) -> np.ndarray:
        """∫ f and ∫ |f| on each of the members, which ascend."""
        patch = Patch(self._patch.space, members, self._patch.facets)
        results = np.zeros((2, len(members)))
        for batch in batches(patch, self._order, n_parts=_PARTS_PER_EDGE[patch.dim]):
            weighted = self._f(batch.x, t) * batch.dx
            places = np.searchsorted(members, batch.patch.members)
            results[:, places] += weighted.sum(axis=1), abs(weighted).sum(axis=1)
        return results

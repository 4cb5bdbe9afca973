"""Functions f(w) of the fields at a point: their values, and their derivatives by differences."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Literal, NamedTuple, NoReturn

import numpy as np

from dynbc.errors import DynbcError, InputError
from dynbc.fem.batch import FacetBatch, batches
from dynbc.fem.sampler import Sampler
from dynbc.fem.space import Patch
from dynbc.fem.unknowns import MAIN_FIELD, MAIN_RATE, Unknown, Unknowns
from dynbc.forms.functions import CheckedFunction, Interpolated
from dynbc.snapshots import read_only

_EXTRA_ORDER = 2  # of the quadrature, beyond 2p. With it, a cubic f of a linear u is exact.

_EPSILON = np.finfo(float).eps
_RELATIVE_STEP = math.sqrt(_EPSILON)  # balances a difference's truncation and its round-off
_LEAST_SHARE = 0.01  # of a field's largest value; nearer to zero, the step shrinks no more
_ROUND_OFF = 4 * _EPSILON  # a difference below this share of f tells nothing


class Instant(NamedTuple):
    """The time, with u and v = u̇ as vectors of all the fields."""

    t: float
    u: np.ndarray
    v: np.ndarray


class Argument(NamedTuple):
    """Something in `w` that depends on the solution."""

    field: Unknown
    kind: Literal["value", "rate", "gradient"]


class PointwiseFunction:
    """f(w) on a patch. As with any term, it counts only where all the fields that it reads live."""

    def __init__(self, f: CheckedFunction, patch: Patch, unknowns: Unknowns) -> None:
        self.f = f
        self.patch = patch
        self.unknowns = unknowns
        self._is_absent = {
            name: patch.within(field.support).is_empty() for name, field in unknowns.items()
        }

    def samples(self, instant: Instant) -> Iterator[tuple["Points", np.ndarray]]:
        """`w` and f(w), for one batch after another."""
        for sampler, present in self._samplers:
            w = Points(self, sampler, present, instant)
            try:
                values = self(w)
            except _NotHere:
                continue
            yield w, values

    def __call__(self, w: "Points") -> np.ndarray:
        return self.f.of_fields(w, w.sampler.x)

    def derivatives(
        self, w: "Points", values: np.ndarray, sizes: dict[Argument, float]
    ) -> Iterator[tuple[Argument, np.ndarray]]:
        """∂f/∂a for each argument a that f has read, unless that is zero.

        f acts point by point, so one further call gives the difference quotients at all points.
        Those by a gradient have its components as their last axis before the members.
        """
        for argument, at_points in list(w.arguments.items()):
            size = sizes[argument]
            if argument.kind == "gradient":
                axes = range(len(at_points))
                quotients = [self._quotient(w, values, argument, k, size) for k in axes]
                derivative = np.stack(quotients, axis=-3)
            else:
                derivative = self._quotient(w, values, argument, slice(None), size)
            if derivative.any():
                yield argument, derivative

    def field(self, name: str, present: frozenset[str]) -> Unknown:
        """The field that f asks for, on a batch where those called `present` live."""
        field = self.unknowns.named(name, self.f.name)
        if name in present:
            return field
        if self._is_absent[name]:
            place = "on this part of the boundary" if self.patch.on_facets else "in these cells"
            raise InputError(f"{self.f.name} reads {name!r}, which does not live {place}.")
        raise _NotHere

    def _quotient(
        self, w: "Points", values: np.ndarray, argument: Argument, index: int | slice, size: float
    ) -> np.ndarray:
        original = w.arguments[argument]
        a = original[index]
        step = _RELATIVE_STEP * np.maximum(abs(a), _LEAST_SHARE * size)
        step = np.where(a > step, -step, step)  # towards zero, which stays in most ranges

        def quotient(step: np.ndarray) -> np.ndarray:
            moved = original.copy()
            moved[index] += step
            difference = self(w.with_argument(argument, moved)) - values
            is_noise = abs(difference) <= _ROUND_OFF * abs(values)
            return np.where(is_noise, 0, difference) / (moved[index] - a)

        try:
            return quotient(step)
        except InputError:  # f is not finite on that side
            return quotient(-step)

    @cached_property
    def _samplers(self) -> list[tuple[Sampler, frozenset[str]]]:
        """Each with the names of the fields that live on all its members."""
        patch = self.patch
        pieces = {frozenset[str](): patch}
        for name, field in self.unknowns.items():
            cut = {}
            for present, piece in pieces.items():
                lives = piece.lies_in(field.support)
                cut[present | {name}] = piece.where(lives)
                cut[present] = piece.where(~lives)
            pieces = {present: piece for present, piece in cut.items() if len(piece.members)}
        order = 2 * patch.space.degree + _EXTRA_ORDER
        at_nodes = isinstance(self.f.value, Interpolated)
        return [
            (Sampler(batch, at_nodes), present)
            for present, piece in pieces.items()
            for batch in batches(piece, order)
        ]


def typical_sizes(unknowns: Unknowns, instant: Instant) -> dict[Argument, float]:
    """The magnitude of each argument over the whole mesh, or 1 if it is zero."""
    layout = unknowns.layout
    width = layout.max_abs(np.ptp(unknowns.space.grid.points, axis=1))
    sizes = {}
    for field in unknowns.values():
        value = layout.max_abs(instant.u[field.entries]) or 1.0
        sizes[Argument(field, "value")] = value
        sizes[Argument(field, "gradient")] = value / width
        sizes[Argument(field, "rate")] = layout.max_abs(instant.v[field.entries]) or 1.0
    return sizes


class _NotHere(Exception):
    """The function reads a field that lives elsewhere on its patch."""


class _NoSuchAttributeError(DynbcError, AttributeError):
    pass


class Points:
    """The `w` of one batch, as `dynbc.typing.PointData` describes it. It computes on demand."""

    def __init__(
        self,
        function: PointwiseFunction,
        sampler: Sampler,
        present: frozenset[str],
        instant: Instant,
    ) -> None:
        self.sampler = sampler
        self.t = instant.t
        self.x = read_only(sampler.x.reshape(len(sampler.x), -1))
        self.arguments: dict[Argument, np.ndarray] = {}
        """What has been read so far, with the axes of the sampler's points."""
        self._function = function
        self._present = present
        self._instant = instant

    @property
    def n(self) -> np.ndarray:
        batch = self.sampler.batch
        if not isinstance(batch, FacetBatch):
            raise InputError(f"{self._function.f.name} reads w.n, but the bulk has no normal.")
        self._refuse_nodes("w.n")
        return np.broadcast_to(batch.normals, self.sampler.x.shape).reshape(self.x.shape)

    def __getitem__(self, field: str) -> np.ndarray:
        if field == MAIN_RATE:
            return self.rate(MAIN_FIELD)
        return self._read(Argument(self._field(field), "value")).ravel()

    def rate(self, field: str) -> np.ndarray:
        return self._read(Argument(self._field(field), "rate")).ravel()

    def grad(self, field: str) -> np.ndarray:
        self._refuse_nodes("w.grad")
        return self._read(Argument(self._field(field), "gradient")).reshape(self.x.shape)

    def with_argument(self, argument: Argument, values: np.ndarray) -> "Points":
        """A copy in which one argument has other values."""
        other = Points(self._function, self.sampler, self._present, self._instant)
        other.arguments = self.arguments | {argument: read_only(values)}
        return other

    def __getattr__(self, name: str) -> NoReturn:
        raise _NoSuchAttributeError(
            f'w has no attribute {name!r}. It has x, t, n, w["u"], w.rate("u") and w.grad("u").'
        )

    def _field(self, name: str) -> Unknown:
        return self._function.field(name, self._present)

    def _read(self, argument: Argument) -> np.ndarray:
        if argument not in self.arguments:
            field, kind = argument
            vector = self._instant.v if kind == "rate" else self._instant.u
            sample = self.sampler.gradients if kind == "gradient" else self.sampler.values
            self.arguments[argument] = read_only(np.ascontiguousarray(sample(field, vector)))
        return self.arguments[argument]

    def _refuse_nodes(self, what: str) -> None:
        if self.sampler.at_nodes:
            raise InputError(f"{what} has no values at the nodes, where Interpolated needs them.")

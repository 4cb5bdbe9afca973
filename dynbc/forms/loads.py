"""The right-hand side F(t) = ∫ f φ of the sources, and G = ∫ g φ of the nonlinear terms."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from dynbc.checks import finite
from dynbc.errors import InputError, InputTypeError
from dynbc.fem.bases import Basis
from dynbc.fem.space import Patch
from dynbc.fem.unknowns import Unknown, Unknowns, boundary
from dynbc.forms import data
from dynbc.forms.data import Datum, Interpolated, Separable


class Source(NamedTuple):
    """A function f(x, t), or a number, that drives one field on one patch."""

    field: Unknown
    patch: Patch
    f: Datum


def bulk_sources(name: str, f: Any, unknowns: Unknowns) -> Iterator[Source]:
    """The sources in `f_bulk`. Those given by subdomain are zero elsewhere."""
    u = unknowns["u"]
    if isinstance(f, Mapping):
        for key, chosen in data.disjoint_groups(u.home, name, f):
            yield Source(u, u.home.where(chosen), Datum(f"{name}[{key!r}]", f[key]))
    elif f is not None:
        yield Source(u, u.home, Datum(name, f))


def surface_sources(name: str, f: Any, unknowns: Unknowns, field: Unknown) -> Iterator[Source]:
    """The sources in `f_surface`. A key names a field, or else parts, which need not be in `on`."""
    if isinstance(f, Mapping):
        space, by_part = field.home.space, {key: f[key] for key in f if key not in list(unknowns)}
        for key in f:
            if key in by_part:
                argument = f"{name} (whose keys are fields, such as {field.name!r}, or parts)"
                field.within(boundary(space, key, argument))
            else:
                yield from surface_sources(f"{name}[{key!r}]", f[key], unknowns, unknowns[key])
        patch = field.within(boundary(space, None, name)) if by_part else field.surface
        for key, chosen in data.disjoint_groups(patch, name, by_part):
            yield Source(field, patch.where(chosen), Datum(f"{name}[{key!r}]", f[key]))
    elif f is not None:
        patch = field.home if field.home.on_boundary else field.surface
        if not patch.space.grid.team.total(len(patch.members)) and (callable(f) or np.any(f)):
            raise InputError(
                f"{name} has nowhere to act, since no part is in on. To drive a part that has no "
                f'dynamic condition, name it: {name}={{"boundary": ...}}.'
            )
        yield Source(field, patch, Datum(name, f))


class Load:
    """F(t) = Σ g_k(t) F_k + what must be integrated anew at each time, for the whole system."""

    def __init__(self, sources: list[Source], size: int) -> None:
        self.size, self._factors, self._vectors = size, list[tuple[str, Any]](), list[np.ndarray]()
        self._varying: list[tuple[Datum, Tester]] = []
        self._is_zero = self._is_separable = True
        for field, patch, f in sources:
            if f.is_constant and not f(np.zeros((patch.space.grid.dim, 1))).any():
                continue
            self._is_zero = False
            if not (f.is_constant or isinstance(f.value, Separable)):
                self._is_separable = False
                self._varying += [(f, tester) for tester in _testers(field, patch, f)]
                continue
            shape, factor = (f.value, 1) if f.is_constant else (f.value.f, f.value.g)
            in_space, vector = Datum(f.name, shape), np.zeros(size)
            for tester in _testers(field, patch, in_space):
                tester.add(in_space(tester.x), vector)
            self._vectors.append(vector)
            self._factors.append((f.name, factor))

    def __bool__(self) -> bool:
        return not self._is_zero

    def __call__(self, t: float) -> np.ndarray:
        load = np.zeros(self.size)
        for factor, vector in zip(self.factors(t), self._vectors, strict=True):
            load += factor * vector
        for f, tester in self._varying:
            tester.add(f(tester.x, t), load)
        return load

    @property
    def vectors(self) -> list[np.ndarray] | None:
        """The F_k, if they make up all of the load."""
        return self._vectors if self._is_separable else None

    def factors(self, t: float) -> list[float]:
        """The g_k(t)."""
        return [_factor(name, g, t) for name, g in self._factors]


class Force:
    """G(t, u, v) = ∫ g(u, v, x, t) φ, for vectors of the whole system."""

    def __init__(self, terms: list[Source]) -> None:
        for _, _, g in terms:
            if g.is_constant:
                raise InputTypeError(f"{g.name} must be a function g(u, v, x, t), not {g.value!r}.")
        self._is_zero = not terms
        self._terms = [
            (g, tester) for field, patch, g in terms for tester in _testers(field, patch, g, 2)
        ]

    def __bool__(self) -> bool:
        return not self._is_zero

    def __call__(self, t: float, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        force = np.zeros(len(u))
        for g, tester in self._terms:
            tester.add(g(tester.x, t, tester.sample(u), tester.sample(v)), force)
        return force


class Tester:
    """Integrates values at the points `x` of one batch against a field's shape functions."""

    def __init__(self, basis: Basis, field: Unknown, at_nodes: bool) -> None:
        nodes, self.shapes = basis.carriers
        self.x = np.ascontiguousarray(basis.space.points[:, nodes] if at_nodes else basis.x)
        self.dx, self.at_nodes = basis.dx, at_nodes
        self.entries = np.ascontiguousarray(field.entry_of[nodes])

    def sample(self, vector: np.ndarray) -> np.ndarray:
        """The field's values at `x`."""
        return vector[self.entries] if self.at_nodes else vector[self.entries] @ self.shapes.T

    def add(self, values: np.ndarray, load: np.ndarray) -> None:
        """load += ∫ values · φ."""
        if self.at_nodes:
            values = np.broadcast_to(values, self.entries.shape) @ self.shapes.T
        np.add.at(load, self.entries.ravel(), ((values * self.dx) @ self.shapes).ravel())


def _testers(field: Unknown, patch: Patch, f: Datum, extra_order: int = 1) -> Iterator[Tester]:
    for basis in patch.batches(2 * patch.space.degree + extra_order):
        yield Tester(basis, field, isinstance(f.value, Interpolated))


def _factor(name: str, g: Any, t: float) -> float:
    try:
        value = 1.0 * (g(t) if callable(g) else g)
    except TypeError as error:
        raise InputTypeError(f"{name}: in Separable(f, g), g must take t alone: {error}") from error
    return finite(f"The factor g(t) of {name} at t = {t:.6g}", value)

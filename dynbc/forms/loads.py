"""The right-hand side: F(t) = ∫ f φ of the sources, and G(t, u, v) = ∫ g φ of nonlinear terms.

Both are vectors of all the problem's entries, integrated over this process's cells.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dynbc.checks import finite
from dynbc.errors import InputTypeError
from dynbc.fem.batch import Batch, batches
from dynbc.fem.space import Patch
from dynbc.fem.unknowns import Unknown
from dynbc.forms.functions import CheckedFunction, Interpolated, Separable
from dynbc.forms.resolution import ResolutionWatch, Samples, Unchecked
from dynbc.forms.sources import SourceTerm

# The quadrature's order beyond 2p. Up to order 2p + 2, a cubic g of a linear u is exact.
_EXTRA_ORDER_OF_SOURCES = 1
_EXTRA_ORDER_OF_NONLINEAR_TERMS = 2


class SeparableLoad(NamedTuple):
    """g(t) · vector."""

    name: str
    g: Callable[[float], float] | float
    vector: np.ndarray

    def factor(self, t: float) -> float:
        """g(t), checked."""
        try:
            value = 1.0 * (self.g(t) if callable(self.g) else self.g)  # a boolean becomes a number
        except TypeError as error:
            raise InputTypeError(
                f"{self.name}: in Separable(f, g), g must take t alone: {error}"
            ) from error
        return finite(f"The factor g(t) of {self.name} at t = {t:.6g}", value)


class Load:
    """F(t). Constant and `Separable` sources are integrated once, and the others at each call."""

    def __init__(self, terms: list[SourceTerm], n_entries: int) -> None:
        self._n_entries = n_entries
        self.separable: list[SeparableLoad] = []
        self._general: list[_SampledSource] = []
        for term in terms:
            f = term.f
            if f.is_zero(term.patch.space.grid.dim):
                continue
            if f.is_constant:
                self._add_separable(term, 1.0)
            elif isinstance(f.value, Separable):
                self._add_separable(term._replace(f=CheckedFunction(f.name, f.value.f)), f.value.g)
            else:
                self._general.append(_SampledSource(term))

    @property
    def has_general_terms(self) -> bool:
        return bool(self._general)

    @property
    def is_zero(self) -> bool:
        return not (self.separable or self.has_general_terms)

    def __call__(self, t: float) -> np.ndarray:
        load = np.zeros(self._n_entries)
        for term in self.separable:
            load += term.factor(t) * term.vector
        for source in self._general:
            load += source.integrals(t, self._n_entries)
        return load

    def conclude(self) -> None:
        """Warn if a source has not been resolved. It is for the end of a run or a solve."""
        for source in self._general:
            source.conclude()

    def _add_separable(self, term: SourceTerm, g: Callable[[float], float] | float) -> None:
        """`term` has the factor that depends on x."""
        source = _SampledSource(term)
        vector = source.integrals(None, self._n_entries)
        source.conclude()
        self.separable.append(SeparableLoad(term.f.name, g, vector))


class _SampledSource:
    """Integrates one source, and checks now and then that the quadrature resolves it."""

    def __init__(self, term: SourceTerm) -> None:
        self._f = term.f
        self._layout = term.patch.layout
        self._quadratures = list(_quadratures(term, _EXTRA_ORDER_OF_SOURCES))
        self._peak: tuple[float, float | None] = (-1.0, None)
        """The greatest strength since the last verdict, and its time."""
        self._watch = None
        # An interpolant is what the user has asked for, and may exist at the nodes alone.
        if not (term.f.is_constant or isinstance(term.f.value, Interpolated | Unchecked)):
            order = _order(term.patch, _EXTRA_ORDER_OF_SOURCES)
            self._watch = ResolutionWatch(term.f.name, term.f, term.patch, order)

    def integrals(self, t: float | None, n_entries: int) -> np.ndarray:
        """∫ f φ. For a function of x alone, t is None."""
        load = np.zeros(n_entries)
        for quadrature in self._quadratures:
            quadrature.add_integrals(self._f(quadrature.x, t), load)
        if self._watch is not None:
            strength = self._layout.total(float(abs(load).sum()))
            if strength > self._peak[0]:
                self._peak = (strength, t)
            if t is not None and self._watch.is_due():
                self._watch.measure(self._samples(t), t)
        return load

    def conclude(self) -> None:
        """Check it where it was strongest, and give the verdict."""
        strength, t = self._peak
        self._peak = (-1.0, None)
        if self._watch is not None and strength >= 0:
            self._watch.measure(self._samples(t), t, is_last=True)

    def _samples(self, t: float | None) -> Iterator[Samples]:
        for quadrature in self._quadratures:
            yield Samples(quadrature.members, self._f(quadrature.x, t), quadrature.dx)


class Force:
    """G(t, u, v) = ∫ g(u, v, x, t) φ. Each g gets the field that it drives, and that one's rate."""

    def __init__(self, terms: list[SourceTerm]) -> None:
        self.is_zero = not terms
        self._terms: list[tuple[CheckedFunction, _Quadrature]] = []
        for term in terms:
            g = term.f
            if g.is_constant:
                raise InputTypeError(f"{g.name} must be a function g(u, v, x, t), not {g.value!r}.")
            self._terms += [(g, q) for q in _quadratures(term, _EXTRA_ORDER_OF_NONLINEAR_TERMS)]

    def __call__(self, t: float, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        force = np.zeros(len(u))
        for g, quadrature in self._terms:
            values = g(quadrature.x, t, quadrature.field_values(u), quadrature.field_values(v))
            quadrature.add_integrals(values, force)
        return force


class _Quadrature:
    """What is kept of a batch to integrate against a field's shape functions again and again.

    A function is sampled at the points `x`. These are the quadrature points, or the nodes if it
    is `Interpolated`.
    """

    def __init__(self, batch: Batch, field: Unknown, samples_at_nodes: bool) -> None:
        nodes, self._shapes = batch.nonzero_shapes()
        x = batch.space.points[:, nodes] if samples_at_nodes else batch.x
        self.x = np.ascontiguousarray(x)
        self._samples_at_nodes = samples_at_nodes
        self.dx = batch.dx
        self.members = batch.patch.members
        self._entries = np.ascontiguousarray(field.entry_of_node[nodes])

    def field_values(self, vector: np.ndarray) -> np.ndarray:
        """The field's values at `x`."""
        at_nodes = vector[self._entries]
        return at_nodes if self._samples_at_nodes else at_nodes @ self._shapes.T

    def add_integrals(self, samples: np.ndarray, load: np.ndarray) -> None:
        """load += ∫ f φ, for the samples of f."""
        if self._samples_at_nodes:
            samples = np.broadcast_to(samples, self._entries.shape) @ self._shapes.T
        integrals = (samples * self.dx) @ self._shapes
        np.add.at(load, self._entries.ravel(), integrals.ravel())


def _quadratures(term: SourceTerm, extra_order: int) -> Iterator[_Quadrature]:
    samples_at_nodes = isinstance(term.f.value, Interpolated)
    for batch in batches(term.patch, _order(term.patch, extra_order)):
        yield _Quadrature(batch, term.field, samples_at_nodes)


def _order(patch: Patch, extra_order: int) -> int:
    return 2 * patch.space.degree + extra_order

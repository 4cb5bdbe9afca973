"""The operator mM + bB + aA, with which every question comes down to solving."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from dynbc.linalg.matrices import is_symmetric, scaled
from dynbc.parallel import SERIAL, Layout
from dynbc.stats import Stats

Solve: TypeAlias = Callable[[np.ndarray], np.ndarray]
"""Takes a right-hand side to the solution, in a new array."""


class Pencil(Protocol):
    """What an operator needs of a `System`."""

    @property
    def M(self) -> csr_array: ...
    @property
    def B(self) -> csr_array: ...
    @property
    def A(self) -> csr_array: ...
    @property
    def layout(self) -> Layout: ...
    @property
    def stats(self) -> Stats: ...
    @property
    def field_places(self) -> Sequence[np.ndarray]: ...


class Operator:
    """S = mM + bB + aA, with which a solver is to solve S x = rhs.

    Args:
        system: Has the matrices M, B and A, and the `stats` in which iterations are counted.
        m: The weight of M. A weight may be complex.
        b: The weight of B.
        a: The weight of A.
        n_solves: How many right-hand sides will come, which `Auto` weighs against the set-up.

    Example:
        >>> import dynbc
        >>> from dynbc.integrators import Direct, Operator
        >>> system = dynbc.problems.Kinetic(dynbc.Domain.interval(0.25)).system()
        >>> solve = Direct().prepare(Operator(system, m=2, a=1))
        >>> solve(system.M.sum(axis=1)).round(12).tolist()  # A vanishes on constants
        [0.5, 0.5, 0.5, 0.5, 0.5]
    """

    solver: str = ""
    """The name under which the solver appears in the run's `stats`."""

    whole_rhs_norms: np.ndarray | None = None
    """Not public. If right-hand sides are corrections to a larger one, the scaled norm of that in
    each field. An iterative solver measures its tolerance against it."""

    @property
    def max_iterations(self) -> int | None:
        """After which a solve counts as failed, if that is sooner than the solver's own limit."""
        return None

    def __init__(
        self, system: Pencil, *, m: complex = 0, b: complex = 0, a: complex = 0, n_solves: int = 1
    ) -> None:
        self.system = system
        self.n_solves = n_solves
        self._weights = (m, b, a)

    @property
    def weights(self) -> tuple[complex, complex, complex]:
        """m, b and a."""
        return self._weights

    @property
    def matrix(self) -> csr_array:
        """S, formed anew each time, so that only the solver's copy stays in memory."""
        system = self.system
        system.layout.require_whole("stage.matrix", "Use one of the ready solvers.")
        return weighted_sum(self.weights, (system.M, system.B, system.A))

    @cached_property
    def symmetric(self) -> bool:
        """Whether S equals its transpose, without conjugation, as each of its terms does."""
        return all(is_symmetric(matrix) for weight, matrix in terms_of(self) if weight)

    def record(self, iterations: int) -> None:
        """Add one solve to the run's `stats`.

        Args:
            iterations: Those that it took.
        """
        stats = self.system.stats
        stats.iterations += iterations
        stats.max_iterations = max(stats.max_iterations, iterations)


def operator_of(matrix: csr_array, n_solves: int = 1) -> Operator:
    """The operator of one matrix that belongs to no system."""
    zero = csr_array(matrix.shape)
    return Operator(BareMatrices(matrix, zero, zero), m=1, n_solves=n_solves)


def number_type(operator: Operator) -> type[float] | type[complex]:
    """The type of the entries of S."""
    return complex if np.iscomplexobj(operator.weights) else float


def terms_of(operator: Operator) -> list[tuple[complex, csr_array]]:
    """The pairs (m, M), (b, B) and (a, A)."""
    system = operator.system
    return list(zip(operator.weights, (system.M, system.B, system.A), strict=True))


def diagonal_sizes(operator: Operator) -> np.ndarray:
    """The diagonals of |mM|, |bB| and |aA|, as three rows."""
    return np.array([abs(weight * matrix.diagonal()) for weight, matrix in terms_of(operator)])


def stiffness_ratio(operator: Operator) -> float:
    """The largest (|b B_ii| + |a A_ii|) / |m M_ii|; in a row without mass, |a A_ii| / |b B_ii|.

    The condition number of S, scaled to a unit diagonal, is about 1 plus this. In a time step of a
    wave it grows like (dt/h)². It is infinite for m = 0, and where there are constraints.
    """
    m, _, _ = operator.weights
    masses, dampings, stiffnesses = diagonal_sizes(operator)
    leading = np.where(masses > 0, masses, dampings)
    layout = operator.system.layout
    if m == 0 or layout.any(np.equal(leading, 0)):
        return np.inf
    return layout.max_abs((stiffnesses + np.where(masses > 0, dampings, 0)) / leading)


def is_saddle_like(operator: Operator) -> bool:
    """Whether it is stiff without bound and not symmetric, which iterations seldom overcome."""
    return stiffness_ratio(operator) == np.inf and not operator.symmetric


def definite_proxy(operator: Operator) -> csr_array:
    """|m|M + |b|B₊ + |a|A: real and definite, and spectrally close to S. Multigrid is built on it.

    B₊ is the symmetric part of B, on the unknowns that it damps. Of A too, that part is taken.
    """
    system = operator.system
    is_damped = system.B.diagonal() > 0
    damping = scaled(csr_array(system.B + system.B.T), is_damped.astype(float)) / 2
    stiffness = system.A if operator.symmetric else csr_array(system.A + system.A.T) / 2
    return weighted_sum(np.abs(operator.weights), (system.M, damping, stiffness))


def weighted_sum(weights: Sequence[complex] | np.ndarray, terms: Sequence[csr_array]) -> csr_array:
    """Σ weight · term in a new matrix, which is complex if a weight is."""
    total = None
    for weight, term in zip(weights, terms, strict=True):
        if weight == 0 or term.nnz == 0:
            continue
        summand = term if weight == 1 else weight * term
        total = summand if total is None else total + summand
    dtype = complex if np.iscomplexobj(weights) else float
    if total is None:
        return csr_array(terms[0].shape, dtype=dtype)
    is_borrowed = any(total is term for term in terms)
    return csr_array(total, dtype=dtype, copy=is_borrowed)


@dataclass(eq=False)
class BareMatrices:
    """A `Pencil` that belongs to no problem."""

    M: csr_array
    B: csr_array
    A: csr_array
    layout: Layout = SERIAL
    stats: Stats = field(default_factory=Stats)
    field_places: Sequence[np.ndarray] = ()

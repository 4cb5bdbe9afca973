"""Known solutions, with the data that produce them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from dynbc.checks import finite, instance
from dynbc.errors import InputError, InputTypeError
from dynbc.fem.norms import NormKind
from dynbc.fem.unknowns import MAIN_FIELD, MAIN_RATE
from dynbc.forms import Problem, State
from dynbc.forms.problem import check_problem, with_data
from dynbc.snapshots import copied
from dynbc.typing import Names, Source, SpaceFunction, SpaceTimeFunction

FieldFunctions: TypeAlias = SpaceTimeFunction | Mapping[str, SpaceTimeFunction]
"""f(x, t) for u, or a mapping from the names of fields to theirs."""

Quantity: TypeAlias = Literal["value", "rate", "acceleration", "gradient"]


class Exact:
    """A solution in closed form.

    Args:
        value: u, as a function of (x, t), or a mapping from the names of fields to those.
        rate: u̇, likewise.
        acceleration: ü, which only `defect` needs.
        gradient: ∇u, which only H¹ errors need.
        sources: The `f_bulk` and `f_surface` that it needs, if any.

    Example:
        >>> import dynbc
        >>> from dynbc.analysis import Exact
        >>> fall = Exact(lambda x, t: t**2, lambda x, t: 2 * t, sources={"f_bulk": 2})
        >>> problem = fall.driving(dynbc.problems.Kinetic(dynbc.Domain.interval(0.5), mu=0))
        >>> final = dynbc.solve(problem, fall.u0, fall.v0, t_end=1, dt=0.5).final
        >>> fall.error(final) < 1e-12
        True
    """

    _massless: Collection[str] = ()
    """The fields that are known to take no initial velocity."""

    def __init__(
        self,
        value: FieldFunctions,
        rate: FieldFunctions,
        *,
        acceleration: FieldFunctions | None = None,
        gradient: FieldFunctions | None = None,
        sources: Mapping[str, Source | None] | None = None,
    ) -> None:
        given = {"value": value, "rate": rate, "acceleration": acceleration, "gradient": gradient}
        self._functions = {
            what: _by_field(what, functions)
            for what, functions in given.items()
            if functions is not None
        }
        self.sources = copied(dict(sources or {}))
        if set(self.sources) - {"f_bulk", "f_surface"}:
            raise InputError('sources may have the keys "f_bulk" and "f_surface" only.')

    @property
    def u0(self) -> dict[str, SpaceFunction]:
        """The values at t = 0, for `solve`."""
        return self.at(0)

    @property
    def v0(self) -> dict[str, SpaceFunction]:
        """The rates at t = 0, for `solve`."""
        return {name: f for name, f in self.at(0, "rate").items() if name not in self._massless}

    def at(self, t: float, what: Quantity = "value") -> dict[str, SpaceFunction]:
        """The solution at one time.

        Args:
            t: The time.
            what: "value", "rate", "acceleration" or "gradient".

        Returns:
            A function of x for each field.
        """
        t = finite("t", t)
        if what not in self._functions:
            raise InputError(f"This exact solution was given no {what}.")
        return {name: _AtTime(f, t) for name, f in self._functions[what].items()}

    def of(self, field: str, t: float, what: Quantity = "value") -> SpaceFunction:
        """One field at one time.

        Args:
            field: Its name.
            t: The time.
            what: As for `at`.

        Returns:
            A function of x.
        """
        functions = self.at(t, what)
        if field not in functions:
            raise InputError(f"This exact solution was given no {what} for the field {field!r}.")
        return functions[field]

    def driving(self, problem: Problem) -> Problem:
        """Make this the solution of a problem.

        Args:
            problem: It stays as it is.

        Returns:
            A copy with this solution's sources, and with its values on the Dirichlet parts.
        """
        check_problem(problem)
        discretisation = problem.discretisation
        values = self._functions["value"]
        for name in discretisation.unknowns:
            if name not in values:
                raise InputError(f"The exact solution lacks the problem's field {name!r}.")
        dirichlet = {c.key: values[c.field] for c in discretisation.conditions}
        return with_data(problem, dirichlet=dirichlet or problem.dirichlet, **self.sources)

    def error(
        self,
        state: State,
        kind: NormKind = "L2",
        region: Names | None = None,
        field: str = MAIN_FIELD,
    ) -> float:
        """Compare a computed state with this solution at its time.

        Args:
            state: Such as `solution.final`.
            kind: As for `Field.norm`.
            region: As for `Field.norm`.
            field: Its name, or "v" for the rate of u.

        Returns:
            The error, as `Field.error` measures it.
        """
        instance("state", state, State, "a state such as solution.final")
        if field == MAIN_RATE:
            value = self.of(MAIN_FIELD, state.t, "rate")
        else:
            value = self.of(field, state.t)
        gradient = self.of(field, state.t, "gradient") if kind == "H1" else None
        return state[field].error(value, kind, region, gradient)


@dataclass(frozen=True)
class _AtTime:
    """x ↦ f(x, t)."""

    f: SpaceTimeFunction
    t: float

    def __call__(self, x: np.ndarray) -> ArrayLike:
        return self.f(x, self.t)


def _by_field(what: str, given: FieldFunctions) -> dict[str, SpaceTimeFunction]:
    functions = dict(given) if isinstance(given, Mapping) else {MAIN_FIELD: given}
    if not all(map(callable, functions.values())):
        raise InputTypeError(f"{what} must be a function of (x, t), or map fields to those.")
    return functions

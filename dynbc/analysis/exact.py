"""Known solutions, with the data that produce them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from dynbc.checks import instance
from dynbc.errors import InputError, InputTypeError
from dynbc.forms import Problem
from dynbc.forms.problem import check_problem
from dynbc.stepping import State
from dynbc.typing import Names

_Function = Callable[[np.ndarray], Any]


class Exact:
    """A solution in closed form. Each argument is a function of (x, t), or maps fields to those.

    Args:
        value: u.
        rate: u̇.
        acceleration: ü, which only `defect` needs.
        gradient: ∇u, which only H¹ errors need.
        sources: The `f_bulk` and `f_surface` that it needs, if any.
    """

    def __init__(
        self,
        value: Any,
        rate: Any,
        *,
        acceleration: Any = None,
        gradient: Any = None,
        sources: Mapping[str, Any] | None = None,
    ) -> None:
        given = {"value": value, "rate": rate, "acceleration": acceleration, "gradient": gradient}
        self._functions = {
            what: f if isinstance(f, Mapping) else {"u": f}
            for what, f in given.items()
            if f is not None
        }
        for what, functions in self._functions.items():
            if not all(map(callable, functions.values())):
                raise InputTypeError(
                    f"{what} must be a function of (x, t), or map fields to those."
                )
        self.sources = dict(sources or {})
        if set(self.sources) - {"f_bulk", "f_surface"}:
            raise InputError('sources may have the keys "f_bulk" and "f_surface" only.')

    @property
    def u0(self) -> dict[str, _Function]:
        """The values at t = 0, for `solve`."""
        return self.at(0)

    @property
    def v0(self) -> dict[str, _Function]:
        """The rates at t = 0, for `solve`."""
        return self.at(0, "rate")

    def at(self, t: float, what: str = "value") -> dict[str, _Function]:
        """Each field's "value", "rate", "acceleration" or "gradient", as a function of x."""
        if what not in self._functions:
            raise InputError(f"This exact solution was given no {what}.")

        def frozen(f: Callable[..., Any]) -> _Function:
            return lambda x: f(x, t)

        return {name: frozen(f) for name, f in self._functions[what].items()}

    def driving(self, problem: Problem) -> Problem:
        """A copy of the problem with this solution's sources, and its values where it is held."""
        check_problem(problem)
        discretisation, values = problem.discretisation, self._functions["value"]
        if missing := [name for name in discretisation.unknowns if name not in values]:
            raise InputError(f"The exact solution lacks the problem's field {missing[0]!r}.")
        held = zip(discretisation.given_dirichlet or {}, discretisation.conditions, strict=True)
        dirichlet = {key: values[condition.field] for key, condition in held}
        return discretisation.variant(dirichlet=dirichlet, **self.sources)

    def error(
        self, state: State, kind: str = "L2", region: Names | None = None, field: str = "u"
    ) -> float:
        """The error of one field of a state, as `Field.error` measures it."""
        instance("state", state, State, "a state such as solution.final")
        value = self.of("u", state.t, "rate") if field == "v" else self.of(field, state.t)
        gradient = self.of(field, state.t, "gradient") if kind == "H1" else None
        return state[field].error(value, kind, region, gradient)

    def of(self, field: str, t: float, what: str = "value") -> _Function:
        """One field's entry in `at`."""
        if field not in (functions := self.at(t, what)):
            raise InputError(f"This exact solution was given no {what} for the field {field!r}.")
        return functions[field]

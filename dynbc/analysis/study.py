"""Convergence studies."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from dynbc.analysis.exact import Exact
from dynbc.analysis.manufactured import manufactured
from dynbc.analysis.table import Table
from dynbc.checks import positive
from dynbc.errors import InputError, InputTypeError, listing
from dynbc.fem.norms import (
    KINDS,
    FieldDistance,
    FieldReference,
    NormKind,
    Reference,
    RememberedReference,
    distance,
)
from dynbc.fem.unknowns import MAIN_FIELD
from dynbc.forms import Problem, State
from dynbc.forms.assembly import structure_of
from dynbc.forms.field import FunctionReference
from dynbc.integrators import Integrator
from dynbc.linalg.orders import SECOND_ORDER
from dynbc.progress import progress_bar
from dynbc.steady import solve_stationary
from dynbc.stepping import solve
from dynbc.typing import InitialValues

if TYPE_CHECKING:
    from sympy import Expr

Truth: TypeAlias = "Exact | State | Expr | Mapping[str, Expr]"
"""An `Exact`; a reference `State`; or a SymPy expression, or a mapping from the names of fields to
those, from which to manufacture an `Exact`."""

_TIME_ROUND_OFF = 1e-12  # relative
_STATIONARY = 0.0  # stands for dt


def convergence(
    problem: Callable[[float], Problem] | Problem,
    exact: Truth | Callable[[Problem], Truth],
    *,
    h: float | Iterable[float] | None = None,
    dt: float | Iterable[float] | Callable[[float], float] | None = None,
    t_end: float = 0,
    u0: InitialValues | None = None,
    v0: InitialValues | None = None,
    integrator: Integrator | None = None,
    kinds: NormKind | Iterable[NormKind] = ("L2",),
    progress: bool | None = None,
) -> Table:
    """Solve for each h and each dt, and tabulate the errors at `t_end` with their orders.

    Args:
        problem: A function from h to the problem; or one problem, for a study in dt alone.
        exact: An `Exact`; a SymPy expression, or a mapping from fields to those, to manufacture
            one; a reference `State` at `t_end`; or a function from the problem to one of these.
        h: The mesh widths.
        dt: The steps, each of which is run on each mesh; or a function of h. Without it, the
            study is of `solve_stationary`, and its column "dt" is 0.
        t_end: The time at which the errors are taken.
        u0: The initial values, by default those of `exact`.
        v0: The initial rates, likewise.
        integrator: As for `solve`.
        kinds: Of "L2", "H1" and "H-1/2". Each is taken for u in the bulk, but for "H-1/2", and
            for the `driven_field` on the surface. Any other field gets a column such as "L2 mu".
        progress: Whether to show a bar. By default only in a terminal or a notebook.

    Returns:
        A table with a row for each run.

    Example:
        >>> import dynbc
        >>> from dynbc.problems import ExactMode, Kinetic
        >>> table = dynbc.analysis.convergence(
        ...     lambda h: Kinetic(dynbc.Domain.disc(h)),
        ...     lambda problem: ExactMode(problem, m=2),
        ...     h=[0.2, 0.1], dt=0.1, t_end=1,
        ... )
        >>> round(table.order("L2 bulk"))
        2
    """
    kinds = [kinds] if isinstance(kinds, str) else list(kinds)
    if not kinds or set(kinds) - set(KINDS):
        raise InputError(f"kinds must be among {listing(KINDS)}, not {listing(kinds)}.")
    if isinstance(problem, Problem) != (h is None):
        raise InputError("Give either a function of h as problem, and h; or one problem, and no h.")
    widths = _descending("h", problem.domain.h if isinstance(problem, Problem) else h)
    if dt is None and (t_end != 0 or v0 is not None or integrator is not None):
        raise InputError("A study in time needs dt. A stationary one takes no t_end or integrator.")
    steps_by_width = {
        w: [_STATIONARY] if dt is None else _descending("dt", dt(w) if callable(dt) else dt)
        for w in widths
    }
    study = _Study(exact, t_end, u0, v0, integrator, kinds)

    rows = []
    n_runs = sum(map(len, steps_by_width.values()))
    with progress_bar(progress, n_runs, "run") as count_run:
        for width, steps in steps_by_width.items():
            model = problem if isinstance(problem, Problem) else problem(width)
            if not isinstance(model, Problem):
                raise InputTypeError(f"problem(h) must return a model, not {model!r}.")
            for row in study.rows(model, steps):
                rows.append(row)
                count_run()
    return Table(rows)


class _Measure(NamedTuple):
    """One column of errors."""

    field: str
    error: Callable[[np.ndarray], float]
    """Takes its values at all the nodes."""

    def __call__(self, state: State) -> float:
        return self.error(state[self.field].on_space)


@dataclass
class _Study:
    """What all the runs have in common."""

    exact: Truth | Callable[[Problem], Truth]
    t_end: float
    u0: InitialValues | None
    v0: InitialValues | None
    integrator: Integrator | None
    kinds: list[NormKind]

    def rows(self, problem: Problem, steps: list[float]) -> Iterator[dict[str, float]]:
        """Run one problem with each step size."""
        truth = self._truth_for(problem)
        if isinstance(truth, Exact):
            problem = truth.driving(problem)
        measures = self._measures(problem, truth, will_repeat=len(steps) > 1)
        for longest_step in steps:
            final, dt = self._solved(problem, truth, longest_step)
            yield {
                "h": problem.domain.h,
                "dt": dt,
                "unknowns": problem.n_dofs,
                **{name: measure(final) for name, measure in measures.items()},
            }

    def _solved(self, problem: Problem, truth: Exact | State, dt: float) -> tuple[State, float]:
        """The state to measure, and the step that has led to it."""
        if dt == _STATIONARY:
            if isinstance(truth, Exact) and any(
                problem.interpolate(rate, name).norm() for name, rate in truth.at(0, "rate").items()
            ):
                raise InputError("exact depends on the time, so the study needs dt and t_end.")
            guess: InitialValues = truth.u0 if isinstance(truth, Exact) else 0
            return solve_stationary(problem, guess if self.u0 is None else self.u0), dt
        u0, v0 = self._initial_data(problem, truth)
        run = solve(
            problem, u0, v0, t_end=self.t_end, dt=dt, integrator=self.integrator, progress=False
        )
        return run.final, self.t_end / run.stats.steps

    def _truth_for(self, problem: Problem) -> Exact | State:
        truth = self.exact
        is_sympy_expression = hasattr(truth, "free_symbols")  # a symbol is callable too
        if callable(truth) and not is_sympy_expression:
            try:
                truth = truth(problem)
            except TypeError as error:
                raise InputTypeError(
                    f"exact(problem) failed: {error}. For a function u(x, t), pass Exact(u, rate)."
                ) from error
        if isinstance(truth, Exact):
            return truth
        if isinstance(truth, State):
            if not math.isclose(truth.t, self.t_end, rel_tol=_TIME_ROUND_OFF):
                raise InputError(
                    f"exact is a state at t = {truth.t:g}, but t_end is {self.t_end:g}."
                )
            return truth
        if isinstance(truth, Mapping):
            others = dict(truth)
            return manufactured(problem, others.pop(MAIN_FIELD, None), **others)
        return manufactured(problem, truth)

    def _initial_data(
        self, problem: Problem, truth: Exact | State
    ) -> tuple[InitialValues, InitialValues]:
        is_exact = isinstance(truth, Exact)
        if not is_exact and self.u0 is None and self.v0 is None:
            raise InputError("With a reference state as exact, pass its u0 or v0 too.")
        u0: InitialValues = truth.u0 if isinstance(truth, Exact) else 0
        rates = truth.v0 if isinstance(truth, Exact) else {}
        structure = structure_of(problem)
        v0: InitialValues = {
            name: rates[name]
            for name in problem.discretisation.unknowns
            if name in rates and structure.has(SECOND_ORDER, name)
        }
        return u0 if self.u0 is None else self.u0, v0 if self.v0 is None else self.v0

    def _measures(
        self, problem: Problem, truth: Exact | State, will_repeat: bool
    ) -> dict[str, _Measure]:
        unknowns = problem.discretisation.unknowns
        measures: dict[str, _Measure] = {}
        columns = [("bulk", MAIN_FIELD, "bulk"), ("surface", problem.driven_field, "surface")]
        for name, unknown in unknowns.items():
            if name not in (MAIN_FIELD, problem.driven_field):
                columns.append((name, name, "surface" if unknown.on_facets else "bulk"))
        for kind in self.kinds:
            for heading, field, region in columns:
                if kind == "H-1/2" and region == "bulk":
                    continue
                is_further = heading not in ("bulk", "surface")
                if kind == "H1" and is_further and not _knows_gradient(truth, field):
                    continue
                unknown = unknowns[field]
                patch = unknown.region(region).lifted()
                error: Callable[[np.ndarray], float]
                if isinstance(truth, State):
                    other = FieldReference(truth[field].unknown, truth[field].on_space)
                    error = FieldDistance(patch, unknown, other, kind, will_repeat)
                else:
                    reference = self._reference(truth, field, kind)
                    if will_repeat:
                        reference = RememberedReference(reference)
                    error = partial(distance, patch, reference=reference, kind=kind)
                measures[f"{kind} {heading}"] = _Measure(field, error)
        return measures

    def _reference(self, truth: Exact, field: str, kind: NormKind) -> Reference:
        gradient = truth.of(field, self.t_end, "gradient") if kind == "H1" else None
        return FunctionReference(truth.of(field, self.t_end), gradient)


def _knows_gradient(truth: Exact | State, field: str) -> bool:
    return isinstance(truth, State) or field in truth.at(0, "gradient")


def _descending(name: str, values: float | Iterable[float] | None) -> list[float]:
    listed = list(values) if isinstance(values, Iterable) else [values]
    if not listed:
        raise InputError(f"{name} must hold at least one value.")
    return sorted({positive(name, value) for value in listed}, reverse=True)

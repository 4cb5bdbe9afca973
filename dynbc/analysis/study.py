"""Convergence studies."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from dynbc.analysis.exact import Exact
from dynbc.analysis.manufactured import manufactured
from dynbc.analysis.norms import KINDS, Sampler, distance, field_sampler, function_sampler
from dynbc.analysis.table import Table
from dynbc.checks import positive
from dynbc.errors import InputError, InputTypeError, listing
from dynbc.fem.bases import Basis
from dynbc.forms import Problem
from dynbc.integrators import Integrator
from dynbc.progress import progress_bar
from dynbc.stepping import State, solve


def convergence(
    problem: Callable[[float], Problem] | Problem,
    exact: Any,
    *,
    h: float | Iterable[float] | None = None,
    dt: float | Iterable[float] | Callable[[float], float],
    t_end: float,
    u0: Any = None,
    v0: Any = None,
    integrator: Integrator | None = None,
    kinds: Iterable[str] = ("L2",),
    progress: bool | None = None,
) -> Table:
    """Solve for each h and each dt, and tabulate the errors at `t_end` with their orders.

    Args:
        problem: A function from h to the problem; or one problem, for a study in dt alone.
        exact: An `Exact`; a SymPy expression, or a mapping from fields to those, to manufacture
            one; a reference `State` at `t_end`; or a function from the problem to one of these.
        h: The mesh widths.
        dt: The steps, each of which is run on each mesh; or a function of h.
        t_end: The time at which the errors are taken.
        u0: The initial values, by default those of `exact`.
        v0: The initial rates, likewise.
        integrator: By default `Gauss(2)`.
        kinds: Of "L2", "H1" and "H-1/2". Each is taken for u in the bulk, but for "H-1/2", and
            for the `driven_field` on the surface.
        progress: Whether to show a bar. By default only in a terminal or a notebook.
    """
    kinds = [kinds] if isinstance(kinds, str) else list(kinds)
    if not kinds or set(kinds) - set(KINDS):
        raise InputError(f"kinds must be among {listing(KINDS)}, not {listing(kinds)}.")
    if isinstance(problem, Problem) != (h is None):
        raise InputError("Give either a function of h as problem, and h; or one problem, and no h.")
    widths = [problem.domain.h] if isinstance(problem, Problem) else _descending("h", h)
    plan = {width: _descending("dt", dt(width) if callable(dt) else dt) for width in widths}
    rows = []
    with progress_bar(progress, sum(map(len, plan.values())), "run") as tick:
        for width, steps in plan.items():
            model = problem if isinstance(problem, Problem) else problem(width)
            if not isinstance(model, Problem):
                raise InputTypeError(f"problem(h) must return a model, not {model!r}.")
            truth = _resolved(exact, model, t_end)
            if isinstance(truth, Exact):
                model, start = truth.driving(model), (truth.u0, truth.v0)
            elif u0 is None and v0 is None:
                raise InputError("With a reference state as exact, pass its u0 or v0 too.")
            else:
                start = 0, 0  # type: ignore[assignment]
            data = [
                default if given is None else given
                for given, default in zip((u0, v0), start, strict=True)
            ]
            measures = _measures(model, truth, kinds, t_end, remember=len(steps) > 1)
            for step in steps:
                run = solve(
                    model, *data, t_end=t_end, dt=step, integrator=integrator, progress=False
                )
                errors = {name: measure(run.final) for name, measure in measures.items()}
                rows.append(
                    {
                        "h": model.domain.h,
                        "dt": t_end / run.stats.steps,
                        "unknowns": model.n_dofs,
                        **errors,
                    }
                )
                tick()
    return Table(rows)


def _descending(name: str, values: Any) -> list[float]:
    listed = list(values) if isinstance(values, Iterable) else [values]
    if not listed:
        raise InputError(f"{name} must hold at least one value.")
    return sorted({positive(name, value) for value in listed}, reverse=True)


def _resolved(exact: Any, problem: Problem, t_end: float) -> Exact | State:
    if callable(exact) and not hasattr(exact, "free_symbols"):
        try:
            exact = exact(problem)
        except TypeError as error:
            raise InputTypeError(
                f"exact(problem) failed: {error}. For a function u(x, t), pass Exact(u, rate)."
            ) from error
    if isinstance(exact, State) and not np.isclose(exact.t, t_end, 1e-12, 0):
        raise InputError(f"exact is a state at t = {exact.t:g}, but t_end is {t_end:g}.")
    if isinstance(exact, Exact | State):
        return exact
    return (
        manufactured(problem, **{"u": None, **exact})
        if isinstance(exact, Mapping)
        else manufactured(problem, exact)
    )


def _measures(
    problem: Problem, truth: Exact | State, kinds: list[str], t: float, remember: bool
) -> dict[str, Callable[[State], float]]:
    def sampler(name: str) -> Sampler:
        if isinstance(truth, State):
            return field_sampler(truth[name])
        return function_sampler(
            truth.of(name, t), truth.of(name, t, "gradient") if "H1" in kinds else None
        )

    def measure(name: str, kind: str, region: str) -> Callable[[State], float]:
        patch = problem.discretisation.unknowns[name].region(region).lifted()
        sample = _remembering(sampler(name)) if remember else sampler(name)
        return lambda state: distance(state[name], sample, kind, patch)

    places = {"bulk": "u", "surface": problem.driven_field}
    return {
        f"{kind} {region}": measure(name, kind, region)
        for kind in kinds
        for region, name in places.items()
        if (kind, region) != ("H-1/2", "bulk")
    }


def _remembering(sampler: Sampler) -> Sampler:
    """All the runs on one mesh ask at the same points, and a reference is slow to sample."""
    known: dict[bytes, Any] = {}

    def sample(basis: Basis, with_gradient: bool) -> Any:
        key = basis.x[:, 0].tobytes()
        if key not in known:
            known[key] = sampler(basis, with_gradient)
        return known[key]

    return sample

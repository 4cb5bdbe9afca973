"""The sources that make any smooth function a solution."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from dynbc.analysis.calculus import Calculus
from dynbc.analysis.exact import Exact
from dynbc.checks import instance
from dynbc.errors import InputError, InputTypeError, listing
from dynbc.fem.frames import Frame, Frames
from dynbc.forms import Problem
from dynbc.forms.problem import check_problem

_Function = Callable[[np.ndarray, float], Any]


def manufactured(problem: Problem, u: Any, **surface_fields: Any) -> Exact:
    """The exact solution with these fields, from the problem's `strong_form`.

    Solve `exact.driving(problem)` from `exact.u0` and `exact.v0`, or pass it to `convergence`.

    Args:
        problem: Its boundary must be Dirichlet, or else in `on` and smooth with a geometry.
        u: A SymPy expression in symbols named x, y, z and t.
        surface_fields: One such expression for each surface field, as in `delta=...`.
    """
    check_problem(problem)
    d, given, discretisation = (
        Calculus(problem.domain),
        {"u": u, **surface_fields},
        problem.discretisation,
    )
    problem.domain.grid.team.serial_only("A manufactured solution")
    if set(given) != set(discretisation.unknowns):
        raise InputError(
            f"The problem has the fields {listing(discretisation.unknowns)}, but got "
            f"{listing(given)}."
        )
    _check_hook(problem)
    fields = {name: _expression(name, value, d) for name, value in given.items()}
    sides = problem.strong_form(d, **fields)
    instance("The result of strong_form", sides, tuple, "a pair: the bulk and the surface source")
    bulk, surface = sides
    _check_boundary(problem)

    def each(operator: Callable[[Any], Any]) -> dict[str, _Function]:
        return {name: _compiled(operator(field), d) for name, field in fields.items()}

    values, rates = each(lambda f: f), each(d.t)

    def less_force(f: _Function, keyword: str, field: str) -> _Function:
        g = discretisation.sources[keyword]
        if isinstance(g, Mapping):
            raise InputError(f"For a manufactured solution, {keyword} must be one function.")
        if g is None:
            return f
        return lambda x, t: f(x, t) - g(values[field](x, t), rates[field](x, t), x, t)

    frames, driven = _remembering(Frames(problem.domain.grid)), problem.driven_field
    surface = surface if isinstance(surface, Mapping) else {driven: surface}
    f_surface = {
        name: _compiled(source, d, frames) for name, source in {driven: 0, **surface}.items()
    }
    f_surface[driven] = less_force(f_surface[driven], "g_surface", driven)
    sources: dict[str, Any] = {
        "f_bulk": less_force(_compiled(bulk, d), "g_bulk", "u"),
        "f_surface": f_surface,
    }
    if len(discretisation.surface.members) == 0 and not surface_fields:  # it is all held
        sources["f_surface"] = None
    return Exact(
        values,
        rates,
        acceleration=each(lambda f: d.t(f, 2)),
        gradient=each(d.grad),
        sources=sources,
    )


def _expression(name: str, value: Any, d: Calculus) -> Any:
    import sympy

    if not isinstance(value, sympy.Expr | int | float):  # text would have to be evaluated
        raise InputTypeError(f"{name} must be a SymPy expression, not {value!r}.")
    value, known = sympy.sympify(value), {symbol.name: symbol for symbol in (*d.x, d.time)}
    if strangers := sorted({symbol.name for symbol in value.free_symbols} - set(known)):
        raise InputError(
            f"{name} may depend on {listing(known)} only, not on {listing(strangers)}."
        )
    return value.xreplace({symbol: known[symbol.name] for symbol in value.free_symbols})


def _compiled(
    expression: Any, d: Calculus, frames: Callable[..., Frame] | None = None
) -> _Function:
    """A function of (x, t). With `frames`, it is taken at the closest point of the boundary."""
    import sympy

    is_vector = isinstance(expression, sympy.MatrixBase)
    normal = {atom: sympy.Dummy(real=True) for atom in d.normal}
    parts = [
        sympy.sympify(part).xreplace(normal) for part in (expression if is_vector else [expression])
    ]
    geometry = [*normal.values(), *d.weingarten] if frames else []
    function = sympy.lambdify([*d.x, d.time, *geometry], parts, ["scipy", "numpy"], cse=True)

    def evaluate(x: np.ndarray, t: float) -> np.ndarray:
        x, extra = np.asarray(x, float), []
        if frames:
            x, n, W = frames(x)
            extra = [*n, *W.reshape(-1, *x.shape[1:])]
        result = np.array(np.broadcast_arrays(x[0], *function(*x, t, *extra))[1:], float)
        return result if is_vector else result[0]

    return evaluate


def _remembering(frames: Frames) -> Callable[[np.ndarray], Frame]:
    """A run asks at the same points in every step."""
    cached = lru_cache(256)(lambda data, shape: frames(np.frombuffer(data).reshape(shape)))
    return lambda x: cached(x.tobytes(), x.shape)


def _check_hook(problem: Problem) -> None:
    """A subclass that changes the forms must not inherit its parent's strong form."""
    for kind in type(problem).__mro__:
        if "strong_form" in vars(kind):
            return
        if {"m_h", "a_h", "b_h"} & set(vars(kind)):
            raise InputError(
                f"{kind.__name__} has no strong form to match its own m_h, a_h or b_h. Write "
                "strong_form(self, d, u) there, which returns the bulk and the surface source."
            )


def _check_boundary(problem: Problem) -> None:
    """Refuse where the weak form has terms that the strong form's two sources cannot give."""
    discretisation, grid = problem.discretisation, problem.domain.grid
    for name, unknown in discretisation.unknowns.items():
        facets = (unknown.home if unknown.home.on_boundary else unknown.surface).members
        held = np.hstack(
            [np.zeros(0, int), *(c.facets for c in discretisation.conditions if c.field == name)]
        )
        if name == "u" and len(np.union1d(facets, held)) < grid.facets.shape[1]:
            raise InputError(
                "For a manufactured solution, all the boundary must be in on or dirichlet."
            )
        if grid.dim == 1:
            continue
        pieces = [np.intersect1d(members, facets) for _, members in grid.geometries]
        if sum(map(len, pieces)) < len(facets):
            raise InputError(
                "A manufactured solution needs a geometry for the dynamic boundary, to know its "
                "normal and curvature. Pass geometry= to the domain."
            )
        for piece in pieces:
            outside = np.delete(grid.facets, piece, axis=1)
            rim = np.setdiff1d(np.intersect1d(grid.facets[:, piece], outside), grid.facets[:, held])
            if len(rim):
                raise InputError(
                    f"For a manufactured solution, {name!r} must be held by dirichlet wherever its "
                    "surface ends or two geometries meet."
                )

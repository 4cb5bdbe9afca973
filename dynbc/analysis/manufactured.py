"""The sources that make any smooth function a solution."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from dynbc.analysis.calculus import Calculus, exact_number
from dynbc.analysis.exact import Exact
from dynbc.analysis.lambdified import Lambdified, RememberedFrames
from dynbc.analysis.smoothness import check_smoothness
from dynbc.checks import instance
from dynbc.domain.grid import Grid
from dynbc.errors import InputError, InputTypeError, listing
from dynbc.fem.unknowns import MAIN_FIELD
from dynbc.forms import Problem
from dynbc.forms.discretisation import Discretisation
from dynbc.forms.problem import check_problem
from dynbc.forms.resolution import Unchecked
from dynbc.typing import NonlinearFunction, Source, SpaceTimeFunction

if TYPE_CHECKING:
    from sympy import Expr


def manufactured(problem: Problem, u: Expr | float, **surface_fields: Expr | float) -> Exact:
    """The exact solution with these fields, from the problem's `strong_form`.

    Args:
        problem: Its boundary must be Dirichlet, or else in `on` and smooth with a geometry.
        u: A SymPy expression in symbols named x, y, z and t. It may have a kink where a
            coefficient jumps, if the flux across is continuous.
        surface_fields: One such expression for each surface field, as in `delta=...`.

    Returns:
        The solution with its sources. Solve `exact.driving(problem)` from `exact.u0` and
        `exact.v0`, or pass it to `convergence`.

    Example:
        >>> import dynbc
        >>> from sympy.abc import t, x
        >>> problem = dynbc.problems.Kinetic(dynbc.Domain.interval(0.5), degree=2)
        >>> exact = dynbc.analysis.manufactured(problem, t**2 * x**2)
        >>> final = dynbc.solve(exact.driving(problem), exact.u0, exact.v0, t_end=1, dt=0.5).final
        >>> round(final.u(0.3), 9)
        0.09
    """
    check_problem(problem)
    d = Calculus(problem.domain)
    discretisation = problem.discretisation
    discretisation.layout.require_whole("A manufactured solution")
    given = {MAIN_FIELD: u, **surface_fields}
    if set(given) != set(discretisation.unknowns):
        raise InputError(
            f"The problem has the fields {listing(discretisation.unknowns)}, but got "
            f"{listing(given)}."
        )
    _check_strong_form_is_current(type(problem))
    fields = {name: _in_own_symbols(name, value, d) for name, value in given.items()}
    sides = problem.strong_form(d, **fields)
    instance("The result of strong_form", sides, tuple, "a pair: the bulk and the surface source")
    _check_boundary(discretisation)
    check_smoothness(fields, d, discretisation.unknowns)

    values = {name: Lambdified(field, d) for name, field in fields.items()}
    rates = {name: Lambdified(d.t(field), d) for name, field in fields.items()}
    return Exact(
        values,
        rates,
        acceleration={name: Lambdified(d.t(field, 2), d) for name, field in fields.items()},
        gradient={name: Lambdified(d.grad(field), d) for name, field in fields.items()},
        sources=_sources(problem, sides, d, values, rates),
    )


def _sources(
    problem: Problem,
    sides: tuple[Expr, Expr | Mapping[str, Expr]],
    d: Calculus,
    values: Mapping[str, SpaceTimeFunction],
    rates: Mapping[str, SpaceTimeFunction],
) -> dict[str, Source | None]:
    """`f_bulk` and `f_surface`: the sides of the strong form, less the nonlinear terms."""

    def less_nonlinear(f: SpaceTimeFunction, keyword: str, field: str) -> SpaceTimeFunction:
        g = getattr(problem, keyword)
        if isinstance(g, Mapping):
            raise InputError(f"For a manufactured solution, {keyword} must be one function.")
        return f if g is None else _LessNonlinearTerm(f, g, values[field], rates[field])

    bulk, surface = sides
    f_bulk = less_nonlinear(Lambdified(bulk, d), "g_bulk", MAIN_FIELD)

    driven = problem.driven_field
    by_field = {driven: 0, **surface} if isinstance(surface, Mapping) else {driven: surface}
    frames = RememberedFrames(problem.domain.grid)
    f_surface: dict[str, SpaceTimeFunction] = {
        name: Lambdified(side, d, frames) for name, side in by_field.items()
    }
    f_surface[driven] = less_nonlinear(f_surface[driven], "g_surface", driven)

    unknowns = problem.discretisation.unknowns
    is_all_held = all(field.surface.is_empty() for field in unknowns.values())
    unchecked = {name: Unchecked(f) for name, f in f_surface.items()}
    return {"f_bulk": Unchecked(f_bulk), "f_surface": None if is_all_held else unchecked}


@dataclass(frozen=True)
class _LessNonlinearTerm:
    """f − g(u, u̇, x, t) for the exact u."""

    f: SpaceTimeFunction
    g: NonlinearFunction
    value: SpaceTimeFunction
    rate: SpaceTimeFunction

    def __call__(self, x: np.ndarray, t: float) -> np.ndarray:
        u = np.asarray(self.value(x, t))
        v = np.asarray(self.rate(x, t))
        return np.subtract(self.f(x, t), self.g(u, v, x, t))


def _in_own_symbols(name: str, value: Expr | float, d: Calculus) -> Expr:
    """The user's expression, with each symbol replaced by that of its name in the calculus."""
    import sympy

    if not isinstance(value, sympy.Expr | Real):  # text would have to be evaluated
        raise InputTypeError(f"{name} must be a SymPy expression, not {value!r}.")
    expression = exact_number(value)
    if expression.has(sympy.Mod, sympy.floor, sympy.ceiling, sympy.frac):
        raise InputError(f"{name} has steps that SymPy cannot differentiate. Use Piecewise.")
    own_symbols = {symbol.name: symbol for symbol in (*d.x, d.time)}
    foreign_names = sorted({symbol.name for symbol in expression.free_symbols} - set(own_symbols))
    if foreign_names:
        raise InputError(
            f"{name} may depend on {listing(own_symbols)} only, not on {listing(foreign_names)}."
        )
    return expression.xreplace({s: own_symbols[s.name] for s in expression.free_symbols})


def _check_strong_form_is_current(model: type[Problem]) -> None:
    """A subclass that changes the forms must not inherit its parent's strong form."""
    for ancestor in model.__mro__:
        if "strong_form" in vars(ancestor):
            return
        if {"m_h", "a_h", "b_h"} & set(vars(ancestor)):
            raise InputError(
                f"{ancestor.__name__} has no strong form to match its own m_h, a_h or b_h. Write "
                "strong_form(self, d, u) there, which returns the bulk and the surface source."
            )


def _check_boundary(discretisation: Discretisation) -> None:
    """Refuse where the weak form has terms that the strong form's two sources cannot give."""
    grid = discretisation.space.grid
    for name, field in discretisation.unknowns.items():
        dynamic_facets = field.surface.members
        held_facets = discretisation.held_facets(name).members
        n_with_condition = len(np.union1d(dynamic_facets, held_facets))
        if not field.on_facets and n_with_condition < grid.n_boundary_facets:
            raise InputError(
                "For a manufactured solution, all the boundary must be in on or dirichlet."
            )
        if grid.dim > 1:
            _check_smooth_surface(grid, name, dynamic_facets, held_facets)


def _check_smooth_surface(
    grid: Grid, name: str, dynamic_facets: np.ndarray, held_facets: np.ndarray
) -> None:
    """Integration by parts leaves terms on the rim of each smooth piece, unless it is held."""
    smooth_pieces = [np.intersect1d(facets, dynamic_facets) for _, facets in grid.geometries]
    if sum(map(len, smooth_pieces)) < len(dynamic_facets):
        raise InputError(
            "A manufactured solution needs a geometry for the dynamic boundary, to know its "
            "normal and curvature. Pass geometry= to the domain."
        )
    for piece in smooth_pieces:
        other_facets = np.delete(grid.facets, piece, axis=1)
        rim_vertices = np.intersect1d(grid.facets[:, piece], other_facets)
        if not np.isin(rim_vertices, grid.facets[:, held_facets]).all():
            raise InputError(
                f"For a manufactured solution, {name!r} must be held by dirichlet wherever its "
                "surface ends or two geometries meet."
            )

"""The sources that make any smooth function a solution."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from dynbc.analysis.calculus import Calculus, exact_number, surface_divergence
from dynbc.analysis.exact import Exact
from dynbc.analysis.lambdified import Lambdified, RememberedFrames
from dynbc.analysis.smoothness import check_smoothness
from dynbc.checks import instance
from dynbc.domain.grid import Grid
from dynbc.errors import InputError, InputTypeError, listing
from dynbc.fem.unknowns import MAIN_FIELD, Unknowns
from dynbc.forms import Problem
from dynbc.forms.assembly import peek_at_structure
from dynbc.forms.declaration import FORM_NAMES
from dynbc.forms.discretisation import Discretisation
from dynbc.forms.problem import check_problem
from dynbc.forms.resolution import Unchecked
from dynbc.linalg.orders import SECOND_ORDER
from dynbc.typing import NonlinearFunction, Source, SpaceTimeFunction

if TYPE_CHECKING:
    from sympy import Expr, Matrix

_Side: TypeAlias = "Expr | Mapping[str, Expr]"


def manufactured(problem: Problem, u: Expr | float, **surface_fields: Expr | float) -> Exact:
    """The exact solution with these fields, from the problem's `strong_form`.

    Args:
        problem: Its boundary must be Dirichlet, or else in `on`. It may have corners.
        u: A SymPy expression in symbols named x, y, z and t. It may have a kink where a
            coefficient jumps, if the flux across is continuous.
        surface_fields: One for each further field, in the bulk too, as in `delta=...`.

    Returns:
        The solution with its sources. Solve `exact.driving(problem)` from `exact.u0` and
        `exact.v0`, or pass it to `convergence`. Its `v0` has the fields with mass alone.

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
    if _has_rims(discretisation):
        d.conormal = _symbols_for_conormal(problem.domain.dim)
    sides = problem.strong_form(d, **fields)
    instance("The result of strong_form", sides, tuple, "a pair: the bulk and the surface source")
    _check_boundary(discretisation)
    check_smoothness(fields, d, discretisation.unknowns)

    values = {name: Lambdified(field, d) for name, field in fields.items()}
    rates = {name: Lambdified(d.t(field), d) for name, field in fields.items()}
    exact = Exact(
        values,
        rates,
        acceleration={name: Lambdified(d.t(field, 2), d) for name, field in fields.items()},
        gradient={name: Lambdified(d.grad(field), d) for name, field in fields.items()},
        sources=_sources(problem, sides, d, values, rates),
    )
    structure = peek_at_structure(problem)
    if structure is not None:
        exact._massless = {name for name in fields if not structure.has(SECOND_ORDER, name)}
    return exact


def _sources(
    problem: Problem,
    sides: tuple[_Side, _Side],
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

    unknowns = problem.discretisation.unknowns
    driven = problem.driven_field
    in_bulk = _by_field(sides[0], MAIN_FIELD, unknowns)
    on_surface = _by_field(sides[1], driven, unknowns)

    f_bulk = {}
    for name, side in in_bulk.items():
        f: SpaceTimeFunction = Lambdified(side, d)
        f_bulk[name] = Unchecked(less_nonlinear(f, "g_bulk", name) if name == MAIN_FIELD else f)

    frames = RememberedFrames(problem.domain.grid)
    f_surface = {}
    for name, side in on_surface.items():
        density, flux = _in_weak_form(side, d)
        f = Lambdified(density, d, frames)
        f_surface[name] = Unchecked(
            less_nonlinear(f, "g_surface", name) if name == driven else f,
            None if flux is None else Lambdified(flux, d, frames),
        )

    is_all_held = all(field.surface.is_empty() for field in unknowns.values())
    return {
        "f_bulk": f_bulk if len(f_bulk) > 1 else f_bulk[MAIN_FIELD],
        "f_surface": None if is_all_held else f_surface,
    }


def _by_field(side: _Side, default_field: str, unknowns: Unknowns) -> dict[str, Expr]:
    by_field = {default_field: 0, **side} if isinstance(side, Mapping) else {default_field: side}
    for name in by_field:
        unknowns.named(name, "The result of strong_form")
    return by_field


def _symbols_for_conormal(dim: int) -> Matrix:
    import sympy

    return sympy.Matrix([sympy.Dummy(f"nu{i}", real=True) for i in range(dim)])


def _in_weak_form(side: Expr, d: Calculus) -> tuple[Expr, Matrix | None]:
    """f and F of the load ∫ (f φ + F·∇_Γφ), for a side s + Q·ν of the strong form.

    That side stands for ∫_Γ s φ − ∫_rims Q·ν φ. By Gauss's theorem on each smooth piece, the second
    integral is ∫_Γ (φ div_Γ Q + Q·∇_Γφ), so no integral over edges is needed.
    """
    side = exact_number(side)
    if d.conormal is None or not side.has(*d.conormal):
        return side, None
    Q = d.conormal.applyfunc(side.diff)
    if Q.has(*d.conormal):
        raise InputError("On a surface with edges or rims, strong_form must be linear in Δ_Γ.")
    return side.xreplace(dict.fromkeys(d.conormal, 0)) - surface_divergence(d, Q), -Q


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
        if set(FORM_NAMES) & set(vars(ancestor)):
            raise InputError(
                f"{ancestor.__name__} has no strong form to match its own forms. Write "
                "strong_form(self, d, u) there, which returns the bulk and the surface source."
            )


def _check_boundary(discretisation: Discretisation) -> None:
    """Refuse where the weak form has terms that the strong form's two sources cannot give."""
    grid = discretisation.space.grid
    for name, field in discretisation.unknowns.items():
        dynamic_facets = field.surface.members
        n_with_condition = len(np.union1d(dynamic_facets, discretisation.held_facets(name).members))
        if field.surface.has_other_side.any():
            raise InputError("A manufactured solution cannot have a condition on an interface.")
        if not (field.on_facets or field.support.is_whole_bulk):
            raise InputError(f"For a manufactured solution, {name!r} must live in all the bulk.")
        if not field.on_facets and n_with_condition < grid.n_boundary_facets:
            raise InputError(
                "For a manufactured solution, all the boundary must be in on or dirichlet."
            )
        if grid.bulges is not None and len(_without_geometry(grid, dynamic_facets)):
            raise InputError(
                "On curved cells, a manufactured solution needs a geometry for the dynamic "
                "boundary, to know its normal and curvature. Pass geometry= to the domain."
            )


def _has_rims(discretisation: Discretisation) -> bool:
    """Whether a smooth piece of some field's surface ends where that field is not held."""
    grid = discretisation.space.grid
    if grid.dim == 1:
        return False
    for name, field in discretisation.unknowns.items():
        dynamic_facets = field.surface.members
        held_facets = discretisation.held_facets(name).members
        if len(_without_geometry(grid, dynamic_facets)):  # each of these is a piece of its own
            return True
        for _, facets in grid.geometries:
            piece = np.intersect1d(facets, dynamic_facets)
            other_facets = np.delete(grid.facets, piece, axis=1)
            rim_vertices = np.intersect1d(grid.facets[:, piece], other_facets)
            if not np.isin(rim_vertices, grid.facets[:, held_facets]).all():
                return True
    return False


def _without_geometry(grid: Grid, facets: np.ndarray) -> np.ndarray:
    for _, with_geometry in grid.geometries:
        facets = np.setdiff1d(facets, with_geometry)
    return facets

"""Differential operators on SymPy expressions, in the bulk and on the boundary.

Two kinds of function have no formula: the boundary's normal, and a coefficient that is given as
Python code. Each enters an expression as an opaque SymPy function of x, with its own rule for
derivatives. The numbers come in only when the expression is evaluated.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import count
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from dynbc.analysis.differences import Component, Derivative, ScalarFunction
from dynbc.checks import finite_array
from dynbc.domain import Domain
from dynbc.errors import DynbcError, InputError, MissingPackageError
from dynbc.forms.functions import SCALAR, TENSOR, VECTOR, CheckedFunction
from dynbc.typing import Coefficient, SpaceFunction

if TYPE_CHECKING:
    from sympy import Expr, Matrix

# The step of the differences, relative to the domain's width. Their error is about
# step⁴ + round-off/step, which is least near this value.
_RELATIVE_STEP = 1e-3


class Calculus:
    """The differential operators that `Problem.strong_form` gets as its argument `d`.

    They act on SymPy expressions in the symbols `d.x` and `d.time`. On the boundary, a function is
    differentiated as one of the whole space, so its formula must hold near the boundary too.

    Args:
        domain: Gives the dimension, and the length scale for numerical derivatives.

    Example:
        >>> from dynbc import Domain
        >>> from dynbc.analysis import Calculus
        >>> d = Calculus(Domain.disc(h=0.5))
        >>> x, y = d.x
        >>> d.laplace(x**2 + y**2)
        4
        >>> d.t(x * d.time**3, order=2)
        6*t*x
    """

    def __init__(self, domain: Domain) -> None:
        sympy = _import_sympy()
        grid = domain.grid
        self._sympy = sympy
        self._serial_numbers = count()
        self._step = _RELATIVE_STEP * np.ptp(grid.points, axis=1).max()
        # A vertex of the boundary, where coefficients of the bulk and of the surface both exist.
        self._sample_point = grid.points[:, grid.facets[0, :1]]

        # What `manufactured` must find continuous. These two are not public.
        self.bulk_fluxes: list[Matrix] = []
        self.surface_fluxes: list[tuple[Matrix, Matrix]] = []  # c ∇_Γu, and c ∇u for its size

        self.is_axisymmetric = grid.is_axisymmetric  # nor is this
        self.conormal: Matrix | None = None
        """Not public. Where the surface has rims or edges, symbols for the conormal ν there."""

        self.x: Matrix = sympy.Matrix(sympy.symbols("x y z", real=True)[: domain.dim])
        """The coordinates."""
        self.time: Expr = sympy.Symbol("t", real=True)
        """The time."""
        self.weingarten: Matrix = sympy.Matrix(
            domain.dim, domain.dim, lambda i, j: sympy.Dummy(f"W{i}{j}", real=True)
        )
        """The tangential gradient of the normal. Its trace is the curvature."""
        self.normal: Matrix = sympy.Matrix([self._normal_component(i) for i in range(domain.dim)])
        """The outward unit normal."""

    def t(self, u: Expr, order: int = 1) -> Expr:
        """A derivative in time.

        Args:
            u: A scalar expression.
            order: How many times to differentiate.

        Returns:
            u̇, or ü for the order 2, and so on.
        """
        return self._sympy.diff(u, self.time, order)

    def grad(self, u: Expr) -> Matrix:
        """The gradient.

        Args:
            u: A scalar expression.

        Returns:
            ∇u, as a column.
        """
        return self._sympy.Matrix([self._sympy.diff(u, coordinate) for coordinate in self.x])

    def laplace(self, u: Expr, c: Coefficient | Expr | Matrix = 1) -> Expr:
        """The Laplace operator.

        Args:
            u: A scalar expression.
            c: A scalar or a tensor: an expression, or anything that `coefficient` takes.

        Returns:
            div(c ∇u), which for c = 1 is Δu.
        """
        flux = self.coefficient(c) * self.grad(u)
        self.bulk_fluxes.append(flux)
        return flux.jacobian(self.x).trace() + _round_the_axis(self, flux)

    def n(self, u: Expr, c: Coefficient | Expr | Matrix = 1) -> Expr:
        """The derivative along the boundary's outward normal n.

        Args:
            u: A scalar expression.
            c: A scalar or a tensor: an expression, or anything that `coefficient` takes.

        Returns:
            n · c ∇u, which for c = 1 is ∂ₙu.
        """
        return self.normal.dot(self.coefficient(c) * self.grad(u))

    def surface_grad(self, u: Expr) -> Matrix:
        """The tangential gradient on the boundary.

        Args:
            u: A scalar expression.

        Returns:
            ∇_Γu = ∇u − (∂ₙu) n, as a column.
        """
        return self.grad(u) - self.n(u) * self.normal

    def surface_laplace(self, u: Expr, c: Coefficient | Expr | Matrix = 1) -> Expr:
        """The Laplace–Beltrami operator on the boundary.

        Args:
            u: A scalar expression.
            c: A scalar or a tensor: an expression, or anything that `coefficient` takes.

        Returns:
            div_Γ of the tangential part of c ∇_Γu, which for c = 1 is Δ_Γu.
        """
        c = self.coefficient(c)
        flux = c * self.surface_grad(u)
        self.surface_fluxes.append((flux, c * self.grad(u)))
        # Integration by parts leaves ν·flux on each rim, and this is its way into the sources.
        on_rims = 0 if self.conormal is None else self.conormal.dot(flux)
        return surface_divergence(self, flux) + on_rims

    def coefficient(self, value: Coefficient) -> Expr | Matrix:
        """A model's coefficient, in a form that can enter an expression.

        Args:
            value: A number, a vector or a tensor, or a function of x that gives one. A function
                stays numerical, and is differentiated by differences.

        Returns:
            An expression for a scalar, a column for a vector, and a matrix for a tensor.
        """
        if isinstance(value, self._sympy.Basic | self._sympy.MatrixBase):
            return value
        if isinstance(value, Mapping):
            raise InputError(
                "A manufactured solution needs smooth coefficients, not ones given by part or "
                "subdomain."
            )
        if isinstance(value, CheckedFunction):
            return self._varying_coefficient(value)
        if callable(value):
            return self._varying_coefficient(self._of_fitting_rank(value))
        entries = np.array(value, object)
        if not any(isinstance(entry, self._sympy.Basic) for entry in entries.flat):
            finite_array("The coefficient", value)
        expressions = [exact_number(entry) for entry in entries.flat]
        if entries.ndim == 0:
            return expressions[0]
        return self._sympy.Matrix(len(entries), entries.size // len(entries), expressions)

    def _of_fitting_rank(self, function: SpaceFunction) -> CheckedFunction:
        for rank in SCALAR, VECTOR:
            with suppress(DynbcError):
                checked = CheckedFunction("The coefficient", function, rank)
                checked(self._sample_point)
                return checked
        return CheckedFunction("The coefficient", function, TENSOR)

    def _varying_coefficient(self, function: CheckedFunction) -> Expr | Matrix:
        """One opaque function for each component. Their number shows in a sample of the values."""
        shape = function(self._sample_point).shape[:-1]
        components = [
            self._numerical_function(Component(function, index)) for index in np.ndindex(shape)
        ]
        if shape == ():
            return components[0]
        n_rows = shape[0]
        return self._sympy.Matrix(n_rows, len(components) // n_rows, components)

    def _normal_component(self, i: int) -> Expr:
        """n_i, whose derivative along the axis j is the Weingarten map's entry W_ij."""
        row = self.weingarten.row(i)
        return self._opaque_function(derivative=lambda j: row[j])

    def _numerical_function(self, f: ScalarFunction) -> Expr:
        """The function f(x), whose derivatives are numerical functions in their turn."""

        def derivative(axis: int) -> Expr:
            return self._numerical_function(Derivative(f, axis, self._step))

        return self._opaque_function(derivative, evaluate=f)

    def _opaque_function(
        self, derivative: Callable[[int], Expr], evaluate: ScalarFunction | None = None
    ) -> Expr:
        """A new real function of x. `derivative(axis)` gives its partial derivatives.

        In SymPy, each function is a subclass of `Function`. Differentiation calls its method
        `fdiff`, which counts the arguments from 1, and `lambdify` calls its `_imp_`. `Lambdified`
        calls `evaluate_at` instead, which can be pickled.
        """
        members: dict[str, object] = {
            "is_real": True,
            "fdiff": lambda _, argindex=1: derivative(argindex - 1),
        }
        if evaluate is not None:
            members["evaluate_at"] = staticmethod(evaluate)
            members["_imp_"] = staticmethod(lambda *coordinates: evaluate(np.array(coordinates)))
        name = f"atom_{next(self._serial_numbers)}"  # `lambdify` tells functions apart by name
        function = type(name, (self._sympy.Function,), members)
        return function(*self.x)


def surface_divergence(d: Calculus, flux: Matrix) -> Expr:
    """div_Γ of the tangential part of a vector field."""
    jacobian = flux.jacobian(d.x)
    divergence = jacobian.trace() - d.normal.dot(jacobian * d.normal)
    # A tensor coefficient can turn the flux out of the surface, and the weak form does not see
    # that part. Its divergence is div_Γ((n·flux) n) = curvature × n·flux.
    curvature = d.weingarten.trace()
    tangential = flux - d.normal.dot(flux) * d.normal
    return divergence - curvature * d.normal.dot(flux) + _round_the_axis(d, tangential)


def _round_the_axis(d: Calculus, flux: Matrix) -> Expr:
    """What a body of revolution adds to a divergence in the plane (r, z)."""
    return flux[0] / d.x[0] if d.is_axisymmetric else 0


def exact_number(number: object) -> Expr:
    """A number of Python, NumPy or SymPy as an expression, with all its digits."""
    if isinstance(number, np.generic | np.ndarray):
        number = number.item()
    if isinstance(number, np.floating):  # a long double
        number = float(number)
    return _import_sympy().sympify(number, strict=True)


def _import_sympy() -> ModuleType:
    """SymPy is optional and slow to import, so it is loaded on first use."""
    try:
        import sympy
    except ImportError:
        raise MissingPackageError("Manufactured solutions need SymPy: pip install sympy") from None
    return sympy

"""Differential operators on SymPy expressions, in the bulk and on the boundary."""

from collections.abc import Callable, Mapping
from itertools import count
from typing import Any

import numpy as np

from dynbc.domain import Domain
from dynbc.errors import InputError, MissingPackageError
from dynbc.forms.data import Datum


class Calculus:
    """The `d` of `Problem.strong_form`. A coefficient `c` is a scalar or a tensor."""

    def __init__(self, domain: Domain) -> None:
        try:
            import sympy
        except ImportError:
            raise MissingPackageError(
                "Manufactured solutions need SymPy: pip install sympy"
            ) from None
        self._sympy, self._numbers, dim = sympy, count(), domain.dim
        self._step = 1e-3 * np.ptp(domain.grid.points, axis=1).max()
        self._sample = domain.grid.points[:, domain.grid.facets[0, :1]]
        self.x = sympy.Matrix(sympy.symbols("x y z", real=True)[:dim])
        """The coordinates."""
        self.time = sympy.Symbol("t", real=True)
        """The time."""
        self.weingarten = sympy.Matrix(dim, dim, lambda i, j: sympy.Dummy(f"W{i}{j}", real=True))
        """The tangential gradient of the normal. Its trace is the curvature."""
        rows = self.weingarten.tolist()
        self.normal = sympy.Matrix([self._atom(lambda j, row=row: row[j]) for row in rows])
        """The outward unit normal."""

    def t(self, u: Any, order: int = 1) -> Any:
        """∂u/∂t, or a higher derivative."""
        return self._sympy.diff(u, self.time, order)

    def grad(self, u: Any) -> Any:
        """∇u."""
        return self._sympy.Matrix([self._sympy.diff(u, x) for x in self.x])

    def laplace(self, u: Any, c: Any = 1) -> Any:
        """div(c ∇u)."""
        return (c * self.grad(u)).jacobian(self.x).trace()

    def n(self, u: Any, c: Any = 1) -> Any:
        """n · c ∇u, which for c = 1 is ∂ₙu."""
        return self.normal.dot(c * self.grad(u))

    def surface_grad(self, u: Any) -> Any:
        """∇_Γu = ∇u − (∂ₙu) n."""
        return self.grad(u) - self.n(u) * self.normal

    def surface_laplace(self, u: Any, c: Any = 1) -> Any:
        """div_Γ(c ∇_Γu), which for c = 1 is Δ_Γu."""
        flux, n = c * self.surface_grad(u), self.normal
        jacobian = flux.jacobian(self.x)
        return jacobian.trace() - n.dot(jacobian * n) - self.weingarten.trace() * n.dot(flux)

    def coefficient(self, value: Any) -> Any:
        """A number, vector, tensor or function of x, as an expression.

        A function stays numerical, and is differentiated by differences.
        """
        if isinstance(value, Mapping):
            raise InputError(
                "A manufactured solution needs smooth coefficients, not ones given by part or "
                "subdomain."
            )
        if not callable(value):
            return (
                self._sympy.Matrix(value)
                if np.ndim(value)
                else self._sympy.sympify(np.asarray(value).item())
            )
        datum = value if isinstance(value, Datum) else Datum("The coefficient", value)
        shape = datum(self._sample).shape[:-1]
        entries = [self._numerical(lambda x, i=i: datum(x)[i]) for i in np.ndindex(shape)]  # type: ignore[misc]
        return (
            self._sympy.Matrix(shape[0], len(entries) // shape[0], entries) if shape else entries[0]
        )

    def _numerical(self, f: Callable[[np.ndarray], Any]) -> Any:
        def derivative(j: int) -> Any:
            def slope(x: np.ndarray) -> Any:
                e = self._step * (np.arange(len(x)) == j).reshape(-1, *[1] * (x.ndim - 1))
                return (8 * (f(x + e) - f(x - e)) - (f(x + 2 * e) - f(x - 2 * e))) / (
                    12 * self._step
                )

            return self._numerical(slope)

        return self._atom(derivative, _imp_=staticmethod(lambda *x: f(np.array(x))))

    def _atom(self, derivative: Callable[..., Any], **attributes: Any) -> Any:
        """A new function of x, with this rule for its derivative along each axis."""
        attributes |= {"fdiff": lambda _, argindex=1: derivative(argindex - 1), "is_real": True}
        return type(f"atom_{next(self._numbers)}", (self._sympy.Function,), attributes)(*self.x)

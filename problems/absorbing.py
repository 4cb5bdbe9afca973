"""The absorbing model: an open boundary, which lets waves out."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import csr_array

from dynbc import Domain, Problem
from dynbc.typing import Coefficient, SpaceFunction

if TYPE_CHECKING:
    from sympy import Expr

    from dynbc.analysis import Calculus


class Absorbing(Problem):
    """ü = Δu + f_Ω in Ω, and the first-order condition u̇ + ∂ₙu + (H/2) u = f_Γ on Γ.

    A plane wave that meets a flat boundary at the angle θ to the normal is reflected by the
    factor (cos θ − 1)/(cos θ + 1).

    Args:
        domain: The mesh of Ω.
        degree: The polynomial degree of the elements.
        curvature: H ≥ 0, the sum of the principal curvatures: 1/R on a circle and 2/R on a sphere.
            By default it is that of the domain's geometry where that is convex, and 0 elsewhere.
        **keywords: Those of `Problem`, such as `on`, `dirichlet`, `f_bulk` and `f_surface`.

    Example:
        On an interval, ∫ u̇ dx + u(0) + u(1) is constant in time. So a string that starts with
        u = 0 and u̇ = 1 comes to rest at u = 1/2, once its waves have left.

        >>> from dynbc import Domain, solve
        >>> from dynbc.problems import Absorbing
        >>> string = Absorbing(Domain.interval(h=0.1), degree=2)
        >>> final = solve(string, u0=0, v0=1, t_end=3, dt=0.05).final
        >>> print(f"{final.u(0.5):.2f}")
        0.50
    """

    def __init__(
        self,
        domain: Domain,
        degree: int = 1,
        *,
        curvature: Coefficient | None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(domain, degree, **keywords)
        if curvature is None:
            # Not a method: the problem would then hold a reference to itself.
            curvature = partial(_positive_part, self.surface.curvature)
        self.curvature = self.surface.coefficient("curvature", curvature)

    def m_h(self) -> csr_array:
        """m(u, v) = ∫_Ω uv.

        Returns:
            The mass matrix M.
        """
        return self.bulk.mass()

    def a_h(self) -> csr_array:
        """a(u, v) = ∫_Ω ∇u·∇v + ∫_Γ (H/2) uv.

        Returns:
            The stiffness matrix A.
        """
        return self.bulk.stiffness() + self.surface.mass(self.curvature) / 2

    def b_h(self) -> csr_array:
        """b(u, v) = ∫_Γ uv.

        Returns:
            The matrix B, which acts on u̇.
        """
        return self.surface.mass()

    def strong_form(self, d: Calculus, u: Expr) -> tuple[Expr, Expr]:
        """The sources that make `u` a solution.

        Args:
            d: The differential operators.
            u: The solution, as a SymPy expression.

        Returns:
            f_Ω and f_Γ.
        """
        H = d.coefficient(self.curvature)

        f_bulk = d.t(u, 2) - d.laplace(u)
        f_surface = d.t(u) + d.n(u) + H / 2 * u
        return f_bulk, f_surface


def _positive_part(f: SpaceFunction, x: np.ndarray) -> np.ndarray:
    """max(f(x), 0)."""
    return np.maximum(f(x), 0)

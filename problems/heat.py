"""The heat equation, with a boundary that stores and conducts heat."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from scipy.sparse import csr_array

from dynbc import Domain, Problem
from dynbc.typing import Coefficient

if TYPE_CHECKING:
    from sympy import Expr

    from dynbc.analysis import Calculus


class Heat(Problem):
    """u̇ = Δu + f_Ω in Ω, and μu̇ = βΔ_Γu − κu − ∂ₙu + f_Γ on Γ.

    `state.energy` is ½ a(u, u), which falls if there are no sources.

    Args:
        domain: The mesh of Ω.
        degree: The polynomial degree of the elements.
        mu: μ ≥ 0, the heat capacity of the boundary. It does not scale f_Γ.
        beta: β ≥ 0, the conductivity of the boundary. It may be a tensor.
        kappa: κ ≥ 0, the rate at which the boundary loses heat to surroundings at u = 0.
        **keywords: Those of `Problem`, such as `on`, `dirichlet`, `f_bulk` and `f_surface`.

    Example:
        The heat of a rod spreads evenly over it and over its two ends, which hold as much each:

        >>> from dynbc import Domain, solve
        >>> from dynbc.problems import Heat
        >>> rod = Heat(Domain.interval(h=0.25), degree=2)
        >>> final = solve(rod, u0=lambda x: 6 * x[0] * (1 - x[0]), t_end=10, dt=0.5).final
        >>> print(f"{final.u(0.5):.6f}")
        0.333333
    """

    def __init__(
        self,
        domain: Domain,
        degree: int = 1,
        *,
        mu: Coefficient = 1,
        beta: Coefficient = 1,
        kappa: Coefficient = 0,
        **keywords: Any,
    ) -> None:
        super().__init__(domain, degree, **keywords)
        self.mu = self.surface.coefficient("mu", mu)
        self.beta = self.surface.coefficient("beta", beta, rank=2)
        self.kappa = self.surface.coefficient("kappa", kappa)

    def b_h(self) -> csr_array:
        """b(u, v) = ∫_Ω uv + ∫_Γ μ uv.

        Returns:
            The matrix B, which acts on u̇.
        """
        return self.bulk.mass() + self.surface.mass(self.mu)

    def a_h(self) -> csr_array:
        """a(u, v) = ∫_Ω ∇u·∇v + ∫_Γ (β ∇_Γu·∇_Γv + κ uv).

        Returns:
            The stiffness matrix A.
        """
        surface = self.surface.stiffness(self.beta) + self.surface.mass(self.kappa)
        return self.bulk.stiffness() + surface

    def strong_form(self, d: Calculus, u: Expr) -> tuple[Expr, Expr]:
        """The sources that make `u` a solution.

        Args:
            d: The differential operators.
            u: The solution, as a SymPy expression.

        Returns:
            f_Ω and f_Γ.
        """
        mu = d.coefficient(self.mu)
        beta = d.coefficient(self.beta)
        kappa = d.coefficient(self.kappa)

        f_bulk = d.t(u) - d.laplace(u)
        f_surface = mu * d.t(u) - d.surface_laplace(u, beta) + kappa * u + d.n(u)
        return f_bulk, f_surface

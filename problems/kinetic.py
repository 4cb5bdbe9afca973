"""The kinetic model: a boundary with mass and tension of its own."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from scipy.sparse import csr_array

from dynbc import Domain, Problem
from dynbc.typing import Coefficient

if TYPE_CHECKING:
    from sympy import Expr

    from dynbc.analysis import Calculus


class Kinetic(Problem):
    """ü = Δu + f_Ω in Ω, and μü = βΔ_Γu − κu − ∂ₙu + f_Γ on Γ.

    The boundary is a string or a membrane that moves with the wave. β = κ = 0 is a tip mass, and
    μ = 0 a Wentzell or Robin condition. Without sources, the energy is conserved.

    Args:
        domain: The mesh of Ω.
        degree: The polynomial degree of the elements.
        mu: μ ≥ 0, the mass density of the boundary. It does not scale f_Γ.
        beta: β ≥ 0, the tension of the boundary. It may be a tensor.
        kappa: κ ≥ 0, the stiffness of the springs that pull the boundary back to u = 0.
        **keywords: Those of `Problem`, such as `on`, `dirichlet`, `f_bulk` and `f_surface`.

    Example:
        A rod of length 1 is held on the left and carries the mass μ on the right. It swings as
        sin(ωx), where ω tan ω = 1/μ. For μ = 1, the first root is 0.8603.

        >>> from dynbc import Domain, eigenmodes
        >>> from dynbc.problems import Kinetic
        >>> rod = Kinetic(Domain.interval(h=0.1), degree=2, mu=1, dirichlet={"left": 0})
        >>> (mode,) = eigenmodes(rod, k=1)
        >>> print(f"{mode.frequency:.4f}")
        0.8603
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

    def m_h(self) -> csr_array:
        """m(u, v) = ∫_Ω uv + ∫_Γ μ uv.

        Returns:
            The mass matrix M.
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

        f_bulk = d.t(u, 2) - d.laplace(u)
        f_surface = mu * d.t(u, 2) - d.surface_laplace(u, beta) + kappa * u + d.n(u)
        return f_bulk, f_surface

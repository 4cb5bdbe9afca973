"""A boundary with mass and tension of its own."""

from typing import Any

from scipy.sparse import csr_array

from dynbc import Domain, Problem


class Kinetic(Problem):
    """ü = Δu + f_Ω in Ω, and μü = βΔ_Γu − κu − ∂ₙu + f_Γ on Γ.

    β = κ = 0 is a tip mass, and μ = 0 a Wentzell or Robin condition. The energy is conserved.
    """

    def __init__(
        self,
        domain: Domain,
        degree: int = 1,
        *,
        mu: Any = 1,
        beta: Any = 1,
        kappa: Any = 0,
        **keywords: Any,
    ) -> None:
        super().__init__(domain, degree, **keywords)
        self.mu = self.surface.coefficient("mu", mu)
        self.beta = self.surface.coefficient("beta", beta, rank=2)
        self.kappa = self.surface.coefficient("kappa", kappa)

    def m_h(self) -> csr_array:
        """∫_Ω uv + ∫_Γ μ uv."""
        return self.bulk.mass() + self.surface.mass(self.mu)

    def a_h(self) -> csr_array:
        """∫_Ω ∇u·∇v + ∫_Γ (β ∇_Γu·∇_Γv + κ uv)."""
        surface = self.surface.stiffness(self.beta) + self.surface.mass(self.kappa)
        return self.bulk.stiffness() + surface

    def strong_form(self, d: Any, u: Any) -> tuple[Any, Any]:
        """The sources that `u` needs."""
        mu, beta, kappa = map(d.coefficient, (self.mu, self.beta, self.kappa))
        surface = mu * d.t(u, 2) - d.surface_laplace(u, beta) + kappa * u + d.n(u)
        return d.t(u, 2) - d.laplace(u), surface

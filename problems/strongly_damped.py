"""The kinetic model with viscous damping."""

from typing import Any

from scipy.sparse import csr_array

from dynbc import Domain
from dynbc.problems.kinetic import Kinetic


class StronglyDamped(Kinetic):
    """ü = Δ(u + d_Ω u̇) + f_Ω in Ω, and μü = Δ_Γ(βu + d_Γ u̇) − κu − ∂ₙ(u + d_Ω u̇) + f_Γ on Γ."""

    def __init__(
        self, domain: Domain, degree: int = 1, *, d_bulk: Any, d_surface: Any, **keywords: Any
    ) -> None:
        super().__init__(domain, degree, **keywords)
        self.d_bulk = self.bulk.coefficient("d_bulk", d_bulk, rank=2)
        self.d_surface = self.surface.coefficient("d_surface", d_surface, rank=2)

    def b_h(self) -> csr_array:
        """∫_Ω d_Ω ∇u·∇v + ∫_Γ d_Γ ∇_Γu·∇_Γv."""
        return self.bulk.stiffness(self.d_bulk) + self.surface.stiffness(self.d_surface)

    def strong_form(self, d: Any, u: Any) -> tuple[Any, Any]:
        """The sources that `u` needs."""
        (bulk, surface), v = super().strong_form(d, u), d.t(u)
        d_bulk, d_surface = d.coefficient(self.d_bulk), d.coefficient(self.d_surface)
        return bulk - d.laplace(v, d_bulk), surface - d.surface_laplace(v, d_surface) + d.n(
            v, d_bulk
        )

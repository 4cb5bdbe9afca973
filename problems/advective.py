"""The kinetic model with damping and transport."""

from typing import Any

from scipy.sparse import csr_array

from dynbc import Domain
from dynbc.problems.kinetic import Kinetic


class Advective(Kinetic):
    """`Kinetic` with α_Ω u̇ + v_Ω·∇u̇ added to ü in Ω, and α_Γ u̇ + v_Γ·∇_Γu̇ added to μü on Γ.

    A velocity is a tuple or a function of x. The energy cannot grow if α_Ω − ½ div v_Ω ≥ 0 and
    α_Γ + ½(v_Ω·n − div_Γ v_Γ) ≥ 0; other data run too.
    """

    def __init__(
        self,
        domain: Domain,
        degree: int = 1,
        *,
        alpha_bulk: Any = 0,
        alpha_surface: Any = 0,
        v_bulk: Any = None,
        v_surface: Any = None,
        **keywords: Any,
    ) -> None:
        super().__init__(domain, degree, **keywords)
        v_bulk, v_surface = ((0,) * domain.dim if v is None else v for v in (v_bulk, v_surface))
        self.alpha_bulk = self.bulk.coefficient("alpha_bulk", alpha_bulk)
        self.alpha_surface = self.surface.coefficient("alpha_surface", alpha_surface)
        self.v_bulk = self.bulk.coefficient("v_bulk", v_bulk, rank=1)
        self.v_surface = self.surface.coefficient("v_surface", v_surface, rank=1)

    def b_h(self) -> csr_array:
        """∫_Ω (α_Ω u + v_Ω·∇u) v + ∫_Γ (α_Γ u + v_Γ·∇_Γu) v."""
        bulk = self.bulk.mass(self.alpha_bulk) + self.bulk.advection(self.v_bulk)
        surface = self.surface.mass(self.alpha_surface) + self.surface.advection(self.v_surface)
        return bulk + surface

    def strong_form(self, d: Any, u: Any) -> tuple[Any, Any]:
        """The sources that `u` needs."""
        (bulk, surface), v, c = super().strong_form(d, u), d.t(u), d.coefficient
        bulk += c(self.alpha_bulk) * v + c(self.v_bulk).dot(d.grad(v))
        surface += c(self.alpha_surface) * v + c(self.v_surface).dot(d.surface_grad(v))
        return bulk, surface

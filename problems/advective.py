"""The advective model: the kinetic one with friction and transport."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from scipy.sparse import csr_array

from dynbc import Domain
from dynbc.problems.kinetic import Kinetic
from dynbc.typing import Coefficient

if TYPE_CHECKING:
    from sympy import Expr

    from dynbc.analysis import Calculus


class Advective(Kinetic):
    """The kinetic model with friction α and transport along a velocity v::

        ü + α_Ω u̇ + v_Ω·∇u̇ = Δu + f_Ω                       in Ω,
        μü + α_Γ u̇ + v_Γ·∇_Γu̇ = βΔ_Γu − κu − ∂ₙu + f_Γ      on Γ.

    Without sources, the energy cannot grow if α_Ω − ½ div v_Ω ≥ 0 and
    α_Γ + ½(v_Ω·n − div_Γ v_Γ) ≥ 0. Other data run too.

    Args:
        domain: The mesh of Ω.
        degree: The polynomial degree of the elements.
        alpha_bulk: α_Ω ≥ 0, the friction in the bulk.
        alpha_surface: α_Γ ≥ 0, the friction on the boundary.
        v_bulk: v_Ω, the velocity in the bulk: a tuple, or a function of x. By default zero.
        v_surface: v_Γ, the velocity on the boundary, likewise. Only its tangential part acts.
        **keywords: `mu`, `beta` and `kappa` as for `Kinetic`, and the keywords of `Problem`.

    Example:
        With the friction 2 everywhere, a uniform push obeys ü + 2u̇ = 0. From u = 0 and u̇ = 1,
        it comes to u = (1 − e⁻²)/2 = 0.4323 at t = 1.

        >>> from dynbc import Domain, solve
        >>> from dynbc.problems import Advective
        >>> problem = Advective(Domain.disc(h=0.5), alpha_bulk=2, alpha_surface=2)
        >>> final = solve(problem, u0=0, v0=1, t_end=1, dt=0.1).final
        >>> print(f"{final.u((0, 0)):.4f}")
        0.4323
    """

    def __init__(
        self,
        domain: Domain,
        degree: int = 1,
        *,
        alpha_bulk: Coefficient = 0,
        alpha_surface: Coefficient = 0,
        v_bulk: Coefficient | None = None,
        v_surface: Coefficient | None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(domain, degree, **keywords)
        if v_bulk is None:
            v_bulk = (0,) * domain.dim
        if v_surface is None:
            v_surface = (0,) * domain.dim
        self.alpha_bulk = self.bulk.coefficient("alpha_bulk", alpha_bulk)
        self.alpha_surface = self.surface.coefficient("alpha_surface", alpha_surface)
        self.v_bulk = self.bulk.coefficient("v_bulk", v_bulk, rank=1)
        self.v_surface = self.surface.coefficient("v_surface", v_surface, rank=1)

    def b_h(self) -> csr_array:
        """b(u, v) = ∫_Ω (α_Ω u + v_Ω·∇u) v + ∫_Γ (α_Γ u + v_Γ·∇_Γu) v.

        Returns:
            The matrix B, which acts on u̇.
        """
        bulk = self.bulk.mass(self.alpha_bulk) + self.bulk.advection(self.v_bulk)
        surface = self.surface.mass(self.alpha_surface) + self.surface.advection(self.v_surface)
        return bulk + surface

    def strong_form(self, d: Calculus, u: Expr) -> tuple[Expr, Expr]:
        """The sources that make `u` a solution.

        Args:
            d: The differential operators.
            u: The solution, as a SymPy expression.

        Returns:
            f_Ω and f_Γ.
        """
        alpha_bulk = d.coefficient(self.alpha_bulk)
        alpha_surface = d.coefficient(self.alpha_surface)
        v_bulk = d.coefficient(self.v_bulk)
        v_surface = d.coefficient(self.v_surface)
        u_dot = d.t(u)

        f_bulk, f_surface = super().strong_form(d, u)
        f_bulk += alpha_bulk * u_dot + v_bulk.dot(d.grad(u_dot))
        f_surface += alpha_surface * u_dot + v_surface.dot(d.surface_grad(u_dot))
        return f_bulk, f_surface

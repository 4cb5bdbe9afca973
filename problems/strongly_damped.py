"""The strongly damped model: the kinetic one with viscosity."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from scipy.sparse import csr_array

from dynbc import Domain
from dynbc.problems.kinetic import Kinetic
from dynbc.typing import Coefficient

if TYPE_CHECKING:
    from sympy import Expr

    from dynbc.analysis import Calculus


class StronglyDamped(Kinetic):
    """The kinetic model with a viscosity d, which damps short waves most::

        ü = Δ(u + d_Ω u̇) + f_Ω                                 in Ω,
        μü = Δ_Γ(βu + d_Γ u̇) − κu − ∂ₙ(u + d_Ω u̇) + f_Γ        on Γ.

    Args:
        domain: The mesh of Ω.
        degree: The polynomial degree of the elements.
        d_bulk: d_Ω ≥ 0, the viscosity in the bulk. It may be a tensor.
        d_surface: d_Γ ≥ 0, the viscosity on the boundary. It may be a tensor.
        **keywords: `mu`, `beta` and `kappa` as for `Kinetic`, and the keywords of `Problem`.

    Example:
        A rod that is held on the left and carries a unit mass on the right has the frequency
        ω = 0.8603. With viscosity, λ² + d_Ω ω²λ + ω² = 0, so Re λ = −d_Ω ω²/2.

        >>> from dynbc import Domain, eigenmodes
        >>> from dynbc.problems import StronglyDamped
        >>> interval = Domain.interval(h=0.1)
        >>> rod = StronglyDamped(interval, 2, d_bulk=0.1, d_surface=0, dirichlet={"left": 0})
        >>> (mode,) = eigenmodes(rod, k=1)
        >>> print(f"{mode.eigenvalue.real:.4f}")
        -0.0370
    """

    def __init__(
        self,
        domain: Domain,
        degree: int = 1,
        *,
        d_bulk: Coefficient,
        d_surface: Coefficient,
        **keywords: Any,
    ) -> None:
        super().__init__(domain, degree, **keywords)
        self.d_bulk = self.bulk.coefficient("d_bulk", d_bulk, rank=2)
        self.d_surface = self.surface.coefficient("d_surface", d_surface, rank=2)

    def b_h(self) -> csr_array:
        """b(u, v) = ∫_Ω d_Ω ∇u·∇v + ∫_Γ d_Γ ∇_Γu·∇_Γv.

        Returns:
            The matrix B, which acts on u̇.
        """
        return self.bulk.stiffness(self.d_bulk) + self.surface.stiffness(self.d_surface)

    def strong_form(self, d: Calculus, u: Expr) -> tuple[Expr, Expr]:
        """The sources that make `u` a solution.

        Args:
            d: The differential operators.
            u: The solution, as a SymPy expression.

        Returns:
            f_Ω and f_Γ.
        """
        d_bulk = d.coefficient(self.d_bulk)
        d_surface = d.coefficient(self.d_surface)
        u_dot = d.t(u)

        f_bulk, f_surface = super().strong_form(d, u)
        f_bulk -= d.laplace(u_dot, d_bulk)
        f_surface += d.n(u_dot, d_bulk) - d.surface_laplace(u_dot, d_surface)
        return f_bulk, f_surface

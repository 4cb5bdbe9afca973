"""The acoustic model: a wall that is a membrane, with a displacement of its own."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from scipy.sparse import csr_array

from dynbc import Domain, Problem
from dynbc.typing import Coefficient

if TYPE_CHECKING:
    from sympy import Expr

    from dynbc.analysis import Calculus


class Acoustic(Problem):
    """Sound with the velocity potential u, inside a wall with the normal displacement δ::

        ü = −a_Ω u + div(c_Ω ∇u) + f_Ω                       in Ω,
        μδ̈ + α_Γ δ̇ = −k_Γ δ + c_Γ Δ_Γδ − c_Ω u̇ + f_Γ         on Γ,
        δ̇ = ∂ₙu                                              on Γ.

    δ is the field "delta". In the forms, v is the test function of u, and ψ that of δ. The
    coupling between the two is skew, so only α_Γ takes energy.

    Args:
        domain: The mesh of Ω.
        degree: The polynomial degree of the elements.
        a_bulk: a_Ω ≥ 0, the factor of the term without derivatives. Plain sound has a_Ω = 0.
        c_bulk: c_Ω ≥ 0, the square of the speed of sound.
        mu: μ > 0, the mass density of the wall.
        k_surface: k_Γ ≥ 0, the stiffness of the springs that pull the wall back to δ = 0.
        c_surface: c_Γ ≥ 0, the tension of the wall. It may be a tensor. With c_Γ = 0 the wall
            reacts locally.
        alpha_surface: α_Γ ≥ 0, the friction of the wall.
        **keywords: Those of `Problem`, such as `on`, `dirichlet`, `f_bulk` and `f_surface`.

    Example:
        A tube of length 1 is open on the left, and closed on the right by a free piston of unit
        mass. It swings as sin(ωx), where tan ω = −ω. The first positive root is 2.0288.

        >>> from dynbc import Domain, eigenmodes
        >>> from dynbc.problems import Acoustic
        >>> interval = Domain.interval(h=0.1)
        >>> tube = Acoustic(interval, degree=2, a_bulk=0, k_surface=0, dirichlet={"left": 0})
        >>> (mode,) = eigenmodes(tube, k=1, near=2)
        >>> print(f"{mode.frequency:.4f}")
        2.0288
    """

    surface_fields = ("delta",)
    driven_field = "delta"

    def __init__(
        self,
        domain: Domain,
        degree: int = 1,
        *,
        a_bulk: Coefficient = 1,
        c_bulk: Coefficient = 1,
        mu: Coefficient = 1,
        k_surface: Coefficient = 1,
        c_surface: Coefficient = 1,
        alpha_surface: Coefficient = 0,
        **keywords: Any,
    ) -> None:
        super().__init__(domain, degree, **keywords)
        self.a_bulk = self.bulk.coefficient("a_bulk", a_bulk)
        self.c_bulk = self.bulk.coefficient("c_bulk", c_bulk)
        self.mu = self.surface.coefficient("mu", mu)
        self.k_surface = self.surface.coefficient("k_surface", k_surface)
        self.c_surface = self.surface.coefficient("c_surface", c_surface, rank=2)
        self.alpha_surface = self.surface.coefficient("alpha_surface", alpha_surface)

    def m_h(self) -> csr_array:
        """m = ∫_Ω uv + ∫_Γ μ δψ.

        Returns:
            The mass matrix M.
        """
        return self.bulk.mass() + self.surface.mass(self.mu, trial="delta", test="delta")

    def a_h(self) -> csr_array:
        """a = ∫_Ω (a_Ω uv + c_Ω ∇u·∇v) + ∫_Γ (k_Γ δψ + c_Γ ∇_Γδ·∇_Γψ).

        Returns:
            The stiffness matrix A.
        """
        bulk = self.bulk.mass(self.a_bulk) + self.bulk.stiffness(self.c_bulk)
        springs = self.surface.mass(self.k_surface, trial="delta", test="delta")
        tension = self.surface.stiffness(self.c_surface, trial="delta", test="delta")
        return bulk + springs + tension

    def b_h(self) -> csr_array:
        """b = ∫_Γ c_Ω (uψ − δv) + ∫_Γ α_Γ δψ.

        Returns:
            The matrix B, which acts on u̇ and δ̇.
        """
        coupling = self.surface.mass(self.c_bulk, trial="u", test="delta")
        friction = self.surface.mass(self.alpha_surface, trial="delta", test="delta")
        return coupling - coupling.T + friction

    def strong_form(self, d: Calculus, u: Expr, delta: Expr) -> tuple[Expr, dict[str, Expr]]:
        """The sources that make `u` and `delta` a solution.

        Args:
            d: The differential operators.
            u: The velocity potential, as a SymPy expression.
            delta: The wall's displacement, likewise.

        Returns:
            f_Ω, and the surface source of each field. That of δ is f_Γ, and that of u makes up
            for any δ̇ ≠ ∂ₙu.
        """
        a_bulk = d.coefficient(self.a_bulk)
        c_bulk = d.coefficient(self.c_bulk)
        mu = d.coefficient(self.mu)
        k_surface = d.coefficient(self.k_surface)
        c_surface = d.coefficient(self.c_surface)
        alpha_surface = d.coefficient(self.alpha_surface)

        f_bulk = d.t(u, 2) + a_bulk * u - d.laplace(u, c_bulk)
        oscillator = mu * d.t(delta, 2) + alpha_surface * d.t(delta) + k_surface * delta
        f_surface = oscillator - d.surface_laplace(delta, c_surface) + c_bulk * d.t(u)
        flux_through_wall = c_bulk * (d.n(u) - d.t(delta))
        return f_bulk, {"delta": f_surface, "u": flux_through_wall}

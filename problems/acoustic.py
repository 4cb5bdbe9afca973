"""A wall that is a membrane, with a displacement of its own."""

from typing import Any

from scipy.sparse import csr_array

from dynbc import Domain, Problem

_DELTA: dict[str, Any] = {"trial": "delta", "test": "delta"}


class Acoustic(Problem):
    """ü = −a_Ω u + c_Ω Δu + f_Ω in Ω, with a membrane as its wall.

    On Γ, μδ̈ + α_Γ δ̇ = −k_Γ δ + c_Γ Δ_Γδ − c_Ω u̇ + f_Γ and δ̇ = ∂ₙu. Here u is the velocity potential
    and δ, the field "delta", the wall's normal displacement. The coupling is skew, so only α_Γ
    takes energy. With c_Γ = 0 the wall reacts locally.
    """

    surface_fields = ("delta",)
    driven_field = "delta"

    def __init__(
        self,
        domain: Domain,
        degree: int = 1,
        *,
        a_bulk: Any = 1,
        c_bulk: Any = 1,
        mu: Any = 1,
        k_surface: Any = 1,
        c_surface: Any = 1,
        alpha_surface: Any = 0,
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
        """∫_Ω uv + ∫_Γ μ δψ."""
        return self.bulk.mass() + self.surface.mass(self.mu, **_DELTA)

    def a_h(self) -> csr_array:
        """∫_Ω (a_Ω uv + c_Ω ∇u·∇v) + ∫_Γ (k_Γ δψ + c_Γ ∇_Γδ·∇_Γψ)."""
        bulk = self.bulk.mass(self.a_bulk) + self.bulk.stiffness(self.c_bulk)
        springs = self.surface.mass(self.k_surface, **_DELTA)
        return bulk + springs + self.surface.stiffness(self.c_surface, **_DELTA)

    def b_h(self) -> csr_array:
        """∫_Γ c_Ω (uψ − δv) + ∫_Γ α_Γ δψ."""
        coupling = self.surface.mass(self.c_bulk, trial="u", test="delta")
        return coupling - coupling.T + self.surface.mass(self.alpha_surface, **_DELTA)

    def strong_form(self, d: Any, u: Any, delta: Any) -> tuple[Any, Any]:
        """The sources that the fields need. One on u makes up for any δ̇ ≠ ∂ₙu."""
        a, c, mu, k = map(d.coefficient, (self.a_bulk, self.c_bulk, self.mu, self.k_surface))
        wall = mu * d.t(delta, 2) + d.coefficient(self.alpha_surface) * d.t(delta) + k * delta
        wall += c * d.t(u) - d.surface_laplace(delta, d.coefficient(self.c_surface))
        return d.t(u, 2) + a * u - d.laplace(u, c), {"delta": wall, "u": c * (d.n(u) - d.t(delta))}

"""An open boundary."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from dynbc import Domain, Problem


class Absorbing(Problem):
    """ü = Δu + f_Ω in Ω, and the first-order condition u̇ + ∂ₙu + (H/2) u = f_Γ on Γ.

    A plane wave that comes in at the angle θ is reflected by (cos θ − 1)/(cos θ + 1). H is the
    `curvature`: 1/R on a circle and 2/R on a sphere. By default it is that of the domain's geometry
    where that is convex, and 0 elsewhere.
    """

    def __init__(
        self, domain: Domain, degree: int = 1, *, curvature: Any = None, **keywords: Any
    ) -> None:
        super().__init__(domain, degree, **keywords)
        self.curvature = self.surface.coefficient(
            "curvature", self._convexity if curvature is None else curvature
        )

    def m_h(self) -> csr_array:
        """∫_Ω uv."""
        return self.bulk.mass()

    def a_h(self) -> csr_array:
        """∫_Ω ∇u·∇v + ∫_Γ (H/2) uv."""
        return self.bulk.stiffness() + self.surface.mass(self.curvature) / 2

    def b_h(self) -> csr_array:
        """∫_Γ uv."""
        return self.surface.mass()

    def strong_form(self, d: Any, u: Any) -> tuple[Any, Any]:
        """The sources that `u` needs."""
        return d.t(u, 2) - d.laplace(u), d.t(u) + d.n(u) + d.coefficient(self.curvature) / 2 * u

    def _convexity(self, x: np.ndarray) -> np.ndarray:
        return np.maximum(self.surface.curvature(x), 0)

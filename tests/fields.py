"""Models with several fields, unknowns without mass, and nonlinear terms, as users write them."""

import numpy as np

from dynbc import Problem
from dynbc.problems import CahnHilliard, Heat


class ElliottRanner(Problem):
    """−Δu + u = f, 2u − 3w + ∂ₙu = 0, and −Δ_Γw + w + ∂ₙu = g."""

    surface_fields = ("w",)
    driven_field = "w"

    def a_h(self):
        surface = self.surface
        bulk = self.bulk.stiffness() + self.bulk.mass()
        wall = surface.stiffness(trial="w", test="w") + surface.mass(trial="w", test="w")
        loss = surface.mass(2) - surface.mass(3, trial="w")
        gain = surface.mass(2, test="w") - surface.mass(3, trial="w", test="w")
        return bulk + wall + loss - gain


class Sloshing(Problem):
    """Δu = 0, and ü − βΔ_Γu + ∂ₙu = 0."""

    def __init__(self, domain, degree=1, *, beta=0, **keywords):
        super().__init__(domain, degree, **keywords)
        self.beta = beta

    def m_h(self):
        return self.surface.mass()

    def a_h(self):
        return self.bulk.stiffness() + self.surface.stiffness(self.beta)

    def strong_form(self, d, u):
        return -d.laplace(u), d.t(u, 2) - d.surface_laplace(u, self.beta) + d.n(u)


class AllenCahn(Heat):
    epsilon = 0.1

    def g_h(self):
        def well(w):
            return (w["u"] - w["u"] ** 3) / self.epsilon**2

        return self.bulk.source(well) + self.surface.source(well)

    def energy_h(self, state):
        def well(w):
            return (w["u"] ** 2 - 1) ** 2 / (4 * self.epsilon**2)

        return super().energy_h(state) + state.integral(well) + state.integral(well, "surface")


def front(x):
    return np.tanh((x[0] - 0.2 + x[1] ** 2 / 2) / (np.sqrt(2) * 0.1))


def cahn_hilliard(domain, degree, L):
    return CahnHilliard(domain, degree, epsilon=0.2, beta=2, L=L)


def mixture(x):
    return 0.1 + 0.6 * x[0] + 0.3 * (x[0] ** 2 - x[1] ** 2)


class RelaxingWall(Problem):
    """ü = Δu, with ∂ₙu = −z and ż + 2z = 3u̇."""

    surface_fields = ("z",)

    def m_h(self):
        return self.bulk.mass()

    def b_h(self):
        return self.surface.mass(trial="z", test="z") - self.surface.mass(3, test="z")

    def a_h(self):
        wall = self.surface.mass(trial="z") + self.surface.mass(2, trial="z", test="z")
        return self.bulk.stiffness() + wall


class Ligand(Problem):
    """A ligand u diffuses, and binds to receptors w at the rate q."""

    surface_fields = ("w",)

    def b_h(self):
        return self.bulk.mass() + self.surface.mass(trial="w", test="w")

    def a_h(self):
        return self.bulk.stiffness() + self.surface.stiffness(0.1, trial="w", test="w")

    def g_h(self):
        def q(w):
            return 20 * w["u"] * (1 - w["w"]) - 5 * w["w"]

        return self.surface.source(q, test="w") - self.surface.source(q)


LIGAND_START = {"u": lambda x: 1 + x[0] / 2, "w": lambda x: 0.2 + 0.2 * (x[0] ** 2 - x[1] ** 2)}


class MinimalSurface(Problem):
    """div(a∇u) = 0 with a = (1 + |∇u|²)^(−½), and a∂ₙu − Δ_Γu + u = g."""

    def a_h(self):
        return self.surface.stiffness() + self.surface.mass()

    def g_h(self):
        return -self.bulk.flux(lambda w: w.grad("u") / np.sqrt(1 + (w.grad("u") ** 2).sum(axis=0)))


CATENOID_SOURCES = {"outer": 1.02671969479, "inner": -0.52274112778}


def at_half(x):
    return np.isclose(x[0], 0.5)


class Contact(Heat):
    """The flux through the slit "wall" is the jump of u."""

    by_g_h = False

    def a_h(self):
        if self.by_g_h:
            return super().a_h()
        wall = self.boundary("wall")
        across = wall.mass(trial="u+", test="u-")
        return super().a_h() + wall.mass() + wall.mass(trial="u+", test="u+") - across - across.T

    def g_h(self):
        def flux(w):
            jump = w["u+"] - w["u-"]
            return jump * (0.75 + jump**2)

        wall = self.boundary("wall")
        return wall.source(flux, test="u-") - wall.source(flux, test="u+") if self.by_g_h else 0


class Partition(Problem):
    """Air with u = ∫ p dt on both sides of a sprung wall, which moves by δ along the normal."""

    surface_fields = ("delta",)

    def m_h(self):
        return self.bulk.mass(1 / (1.2 * 343**2)) + self.surface.mass(0.5, **self._of_delta)

    def a_h(self):
        springs = self.surface.mass(0.5 * (2 * np.pi * 60) ** 2, **self._of_delta)
        return self.bulk.stiffness(1 / 1.2) + springs

    def b_h(self):
        jump = self.surface.mass(trial="u+", test="delta") - self.surface.mass(test="delta")
        return jump - jump.T

    @property
    def _of_delta(self):
        return {"trial": "delta", "test": "delta"}


def total(state, field="u", region="bulk"):
    return state.integral(lambda w: w[field], region)

"""What each of the four models asks of a mode e^(λt) φ(x) on a disc or a ball.

Let φ be a radial function times a harmonic of the angular order m. Then ∂/∂t becomes λ, −Δ_Γ
becomes a number, and the derivative along the rotation (−y, x) becomes i m. What is left of the
model is a Helmholtz problem whose coefficients depend on λ:

    Δφ + k²φ = 0 in Ω,        p φ + q ∂ₙφ = 0 on Γ.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from dynbc import Problem
from dynbc.checks import finite
from dynbc.errors import InputError
from dynbc.problems.acoustic import Acoustic
from dynbc.problems.advective import Advective
from dynbc.problems.kinetic import Kinetic
from dynbc.problems.strongly_damped import StronglyDamped
from dynbc.typing import Coefficient

Complex: TypeAlias = complex | np.ndarray
"""One complex number, or an array of them."""

# A velocity is a black box, so it is compared with a rotation at this many random points.
_N_SAMPLE_POINTS = 50
# There it may differ from the rotation by round-off alone, relative to its largest value.
_ROTATION_TOLERANCE = 1e-10


class Helmholtz(NamedTuple):
    """The coefficients of Δφ + k²φ = 0 in Ω, and of p φ + q ∂ₙφ = 0 on Γ."""

    k_squared: Complex
    p: Complex
    q: Complex


class KineticDispersion(NamedTuple):
    """The constants of a `Kinetic`, an `Advective` or a `StronglyDamped` problem."""

    laplace_beltrami: float
    """The eigenvalue of −Δ_Γ."""
    mu: float
    beta: float
    kappa: float
    d_bulk: float = 0.0
    d_surface: float = 0.0
    drag_bulk: complex = 0j
    """What α_Ω + v_Ω·∇ becomes: α_Ω + i m s, for the rotation v_Ω = s (−y, x)."""
    drag_surface: complex = 0j
    """Likewise for α_Γ + v_Γ·∇_Γ."""

    def helmholtz(self, eigenvalue: Complex, damping: float) -> Helmholtz:
        """The problem for φ at this λ, with friction, transport and viscosity times `damping`."""
        # Viscosity turns Δφ into (1 + d_Ω λ) Δφ, and ∂ₙφ likewise.
        viscous_factor = 1 + damping * self.d_bulk * eigenvalue
        surface_damping = self.drag_surface + self.d_surface * self.laplace_beltrami
        k_squared = -(eigenvalue**2 + damping * self.drag_bulk * eigenvalue) / viscous_factor
        p = (
            self.mu * eigenvalue**2
            + damping * surface_damping * eigenvalue
            + self.beta * self.laplace_beltrami
            + self.kappa
        )
        return Helmholtz(k_squared, p, q=viscous_factor)


class AcousticDispersion(NamedTuple):
    """The constants of an `Acoustic` problem."""

    laplace_beltrami: float
    """The eigenvalue of −Δ_Γ."""
    a_bulk: float
    c_bulk: float
    mu: float
    k_surface: float
    c_surface: float
    alpha_surface: float

    def helmholtz(self, eigenvalue: Complex, damping: float) -> Helmholtz:
        """The problem for φ at this λ, with the wall's friction times `damping`."""
        k_squared = -(eigenvalue**2 + self.a_bulk) / self.c_bulk
        # The wall's equation is q δ + c_Ω λφ = 0. Multiply it by λ, and put in λδ = ∂ₙφ.
        q = (
            self.mu * eigenvalue**2
            + damping * self.alpha_surface * eigenvalue
            + self.c_surface * self.laplace_beltrami
            + self.k_surface
        )
        return Helmholtz(k_squared, p=self.c_bulk * eigenvalue**2, q=q)


def dispersion_of(
    problem: Problem, m: int, center: np.ndarray, radius: float
) -> KineticDispersion | AcousticDispersion:
    """The problem's constants for the angular order m, on the disc or ball that is its domain."""
    dim = len(center)
    laplace_beltrami = m * (m + dim - 2) / radius**2

    # A subclass may have other forms, so the type must match exactly.
    if type(problem) is Acoustic:
        return AcousticDispersion(
            laplace_beltrami,
            a_bulk=_constant("a_bulk", problem.a_bulk),
            c_bulk=_constant("c_bulk", problem.c_bulk),
            mu=_constant("mu", problem.mu),
            k_surface=_constant("k_surface", problem.k_surface),
            c_surface=_constant("c_surface", problem.c_surface),
            alpha_surface=_constant("alpha_surface", problem.alpha_surface),
        )
    if type(problem) is Kinetic:
        return _undamped(problem, laplace_beltrami)
    if type(problem) is StronglyDamped:
        return _undamped(problem, laplace_beltrami)._replace(
            d_bulk=_constant("d_bulk", problem.d_bulk),
            d_surface=_constant("d_surface", problem.d_surface),
        )
    if type(problem) is Advective:
        undamped = _undamped(problem, laplace_beltrami)
        alpha_bulk = _constant("alpha_bulk", problem.alpha_bulk)
        speed_bulk = _angular_speed("v_bulk", problem.v_bulk, center, radius)
        alpha_surface = _constant("alpha_surface", problem.alpha_surface)
        speed_surface = _angular_speed("v_surface", problem.v_surface, center, radius)
        return undamped._replace(
            drag_bulk=alpha_bulk + 1j * m * speed_bulk,
            drag_surface=alpha_surface + 1j * m * speed_surface,
        )
    raise InputError(f"problem must be one of the four models, not {type(problem).__name__}.")


def _undamped(problem: Kinetic, laplace_beltrami: float) -> KineticDispersion:
    """The constants that `Kinetic` shares with its two subclasses."""
    return KineticDispersion(
        laplace_beltrami,
        mu=_constant("mu", problem.mu),
        beta=_constant("beta", problem.beta),
        kappa=_constant("kappa", problem.kappa),
    )


def _constant(name: str, coefficient: Coefficient) -> float:
    """The coefficient as a number. A function, a tensor or a mapping is refused."""
    return finite(f"For an exact mode, {name}", coefficient)


def _angular_speed(name: str, velocity: Coefficient, center: np.ndarray, radius: float) -> float:
    """The s of the velocity s (−y, x) about the centre. Any other velocity is refused."""
    if callable(velocity):
        x = _sample_points(center, radius)
        rotation = np.zeros_like(x)
        rotation[0] = center[1] - x[1]
        rotation[1] = x[0] - center[0]
        values = np.asarray(velocity(x))
        speed = float((values * rotation).sum() / (rotation**2).sum())  # by least squares
        if abs(values - speed * rotation).max() <= _ROTATION_TOLERANCE * abs(values).max():
            return speed
    elif not np.asarray(velocity).any():
        return 0.0
    raise InputError(f"For an exact mode, {name} must be a rotation s (−y, x) about the centre.")


def _sample_points(center: np.ndarray, radius: float) -> np.ndarray:
    """Points (dim, n) in a square or cube that fits into the domain. They are always the same."""
    generator = np.random.default_rng(0)
    offsets = generator.uniform(-radius / 2, radius / 2, (_N_SAMPLE_POINTS, len(center)))
    return (center + offsets).T

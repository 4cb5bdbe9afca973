"""The exact modes of the four models on a disc or a ball.

A mode is e^(λt) φ(x), where φ solves Δφ + k²φ = 0 and p φ + q ∂ₙφ = 0, and the model gives k², p
and q as functions of λ. A Bessel function solves the first equation for any λ. The eigenvalues are
the λ for which it also meets the second.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import hyp0f1

from dynbc import Problem, Sphere
from dynbc.analysis import Exact
from dynbc.checks import finite, instance
from dynbc.errors import InputError
from dynbc.problems.acoustic import Acoustic
from dynbc.problems.dispersion import Complex, dispersion_of
from dynbc.problems.roots import find_eigenvalue
from dynbc.typing import SpaceTimeFunction

# A round bound below m = 171, where the factor Γ(m + dim/2) in the mode overflows.
_HIGHEST_ORDER = 100
# The first search for ω reaches (m + this)/radius beyond `near`. The first zero of J_m lies below
# m + 12 for all the orders above, and further zeros follow about π apart.
_WINDOW_MARGIN = 12
# Below this (k·radius)², k counts as zero. Then the factor k^m would wipe out the mode.
_NEGLIGIBLE_KR_SQUARED = 1e-12


class ExactMode(Exact):
    """u = Re e^(λt) R(kr) ((x + iy)/r)^m, with R = J_m on a disc and R = j_m on a ball.

    J_m is the Bessel function, and j_m the spherical one. As an `Exact`, the mode has the initial
    values `u0` and `v0`, and measures the `error` of a state.

    Args:
        problem: A `Kinetic`, `Advective`, `StronglyDamped` or `Acoustic` problem on a disc or a
            ball, with constant coefficients on all the boundary. Its velocities must be rotations
            s (−y, x).
        m: The angular order, from 0 to 100.
        near: Takes the mode whose frequency without damping and transport is closest to this. By
            default that is the lowest positive one.

    Example:
        A wall without mass or tension has ∂ₙu = 0. On the unit disc, the frequencies are then the
        zeros of the derivative of J_m. For m = 1, the first is 1.8412.

        >>> from dynbc import Domain
        >>> from dynbc.problems import ExactMode, Kinetic
        >>> problem = Kinetic(Domain.disc(h=0.5), mu=0, beta=0)
        >>> print(f"{ExactMode(problem, m=1).frequency:.4f}")
        1.8412
    """

    eigenvalue: complex
    """λ. Its imaginary part is the angular frequency, and its real part the rate of growth."""

    def __init__(self, problem: Problem, m: int, near: float = 0.0) -> None:
        center, radius = _center_and_radius(problem)
        if not isinstance(m, int | np.integer) or not 0 <= m <= _HIGHEST_ORDER:
            raise InputError(f"m must be a whole number from 0 to {_HIGHEST_ORDER}, not {m!r}.")
        m = int(m)  # NumPy's short integers would overflow
        dispersion = dispersion_of(problem, m, center, radius)

        def boundary_residual(eigenvalue: Complex, damping: float) -> Complex:
            k_squared, p, q = dispersion.helmholtz(eigenvalue, damping)
            value, normal_derivative = _BesselShape(m, k_squared, center, radius).on_boundary()
            return p * value + q * normal_derivative

        self.eigenvalue = find_eigenvalue(
            boundary_residual, abs(finite("near", near)), window=(m + _WINDOW_MARGIN) / radius
        )
        k_squared = dispersion.helmholtz(self.eigenvalue, damping=1).k_squared
        shape = _BesselShape(m, k_squared, center, radius)

        # Each field is a multiple of φ.
        amplitudes: dict[str, Complex] = {"u": 1.0}
        if isinstance(problem, Acoustic):
            value, normal_derivative = shape.on_boundary()
            amplitudes["delta"] = normal_derivative / value / self.eigenvalue  # from δ̇ = ∂ₙu

        super().__init__(
            value=_oscillations(amplitudes, self.eigenvalue, shape.values, time_derivatives=0),
            rate=_oscillations(amplitudes, self.eigenvalue, shape.values, time_derivatives=1),
            acceleration=_oscillations(
                amplitudes, self.eigenvalue, shape.values, time_derivatives=2
            ),
            gradient=_oscillations(amplitudes, self.eigenvalue, shape.gradient, time_derivatives=0),
        )

    @property
    def frequency(self) -> float:
        """The angular frequency Im λ."""
        return self.eigenvalue.imag


@dataclass(frozen=True)
class _BesselShape:
    """φ = R(kr) ((x + iy)/r)^m, with x, y and r measured from the centre.

    It is computed as φ = C (x + iy)^m F(r), with F(r) = ₀F₁(b; −k²r²/4) and b = m + dim/2. Unlike
    R(kr)/r^m, the hypergeometric function F needs neither a division by r nor a root of k².
    """

    m: int
    k_squared: Complex
    center: np.ndarray
    radius: float

    def values(self, x: np.ndarray) -> np.ndarray:
        """φ at the points x."""
        offset = self._from_center(x)
        w = offset[0] + 1j * offset[1]
        F, _ = self._radial(r_squared=(offset**2).sum(axis=0))
        return self._scale() * w**self.m * F

    def gradient(self, x: np.ndarray) -> np.ndarray:
        """∇φ at the points x, by the product rule."""
        m = self.m
        offset = self._from_center(x)
        w = offset[0] + 1j * offset[1]
        F, F_prime_over_r = self._radial(r_squared=(offset**2).sum(axis=0))
        gradient_of_w = [1, 1j, 0][: len(offset)]
        # For m = 0 this term is zero, and the power −1 would make it NaN on the axis.
        angular_term = np.multiply.outer(gradient_of_w, m * w ** max(m - 1, 0) * F)
        radial_term = w**m * F_prime_over_r * offset
        return self._scale() * (angular_term + radial_term)

    def on_boundary(self) -> tuple[Complex, Complex]:
        """φ and ∂ₙφ on the boundary, without their common factor C (x + iy)^m."""
        F, F_prime_over_r = self._radial(r_squared=self.radius**2)
        return F, self.m / self.radius * F + self.radius * F_prime_over_r

    def _from_center(self, x: np.ndarray) -> np.ndarray:
        return (np.asarray(x).T - self.center).T

    def _radial(self, r_squared: float | np.ndarray) -> tuple[Complex, Complex]:
        """F(r) and F′(r)/r."""
        b = self.m + len(self.center) / 2
        z = -np.real_if_close(self.k_squared) * r_squared / 4
        return hyp0f1(b, z), -self.k_squared / (2 * b) * hyp0f1(b + 1, z)

    def _scale(self) -> Complex:
        """C = (k/2)^m Γ(dim/2)/Γ(b), which makes R the Bessel function itself."""
        half_dim = len(self.center) / 2
        gamma_ratio = math.gamma(half_dim) / math.gamma(self.m + half_dim)
        if np.abs(self.k_squared) * self.radius**2 <= _NEGLIGIBLE_KR_SQUARED:
            return gamma_ratio
        k = np.sqrt(self.k_squared + 0j)
        return (k / 2) ** self.m * gamma_ratio


def _center_and_radius(problem: Problem) -> tuple[np.ndarray, float]:
    """Those of the problem's disc or ball. A problem without that symmetry is refused."""
    instance("problem", problem, Problem, "one of the four models")
    sphere = problem.domain.geometry
    if not isinstance(sphere, Sphere) or problem.on is not None or problem.dirichlet:
        raise InputError("problem must be on a disc or ball, without on= and dirichlet=.")
    if problem.domain.is_axisymmetric:
        raise InputError("problem must be on a disc or ball, and not on a body of revolution.")
    if sphere.center is None:
        return np.zeros(problem.domain.dim), sphere.radius
    return sphere.center, sphere.radius


def _oscillations(
    amplitudes: dict[str, Complex],
    eigenvalue: complex,
    shape: Callable[[np.ndarray], np.ndarray],
    time_derivatives: int,
) -> dict[str, SpaceTimeFunction]:
    """For each field, Re amplitude e^(λt) shape(x), differentiated so many times in t."""
    return {
        field: partial(_oscillation, amplitude * eigenvalue**time_derivatives, eigenvalue, shape)
        for field, amplitude in amplitudes.items()
    }


def _oscillation(
    factor: Complex,
    eigenvalue: complex,
    shape: Callable[[np.ndarray], np.ndarray],
    x: np.ndarray,
    t: float,
) -> np.ndarray:
    return (factor * np.exp(eigenvalue * t) * shape(x)).real

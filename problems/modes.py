"""The exact modes of the four models on a disc or a ball."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import brentq, newton
from scipy.special import hyp0f1

from dynbc import Problem, Sphere
from dynbc.analysis import Exact
from dynbc.checks import finite, instance
from dynbc.errors import InputError
from dynbc.problems.acoustic import Acoustic
from dynbc.problems.advective import Advective
from dynbc.problems.kinetic import Kinetic
from dynbc.problems.strongly_damped import StronglyDamped

# For λ and the share of the damping: k², and (p, q) in the boundary condition p u + q ∂ₙu = 0.
_Relation = Callable[[Any, float], tuple[Any, Any, Any]]


class ExactMode(Exact):
    """u = Re e^(λt) R(kr) ((x + iy)/r)^m, with R = J_m on a disc and R = j_m on a ball.

    Args:
        problem: One of the four models, with constant coefficients on all the boundary. Its
            velocities must be rotations s (−y, x).
        m: The angular order.
        near: Takes the mode whose frequency without damping and transport is closest to this. By
            default that is the lowest positive one.
    """

    eigenvalue: complex
    """λ."""

    def __init__(self, problem: Problem, m: int, near: float = 0.0) -> None:
        instance("problem", problem, Problem, "one of the four models")
        sphere, dim = problem.domain.geometry, problem.domain.dim
        if not isinstance(sphere, Sphere) or problem.on is not None or problem.dirichlet:
            raise InputError("problem must be on a disc or ball, without on= and dirichlet=.")
        if not isinstance(m, int | np.integer) or not 0 <= m <= 100:
            raise InputError(f"m must be a whole number from 0 to 100, not {m!r}.")
        radius, b = sphere.radius, m + dim / 2
        centre = np.zeros(dim) if sphere.center is None else sphere.center
        relation = _relation(problem, m, m * (m + dim - 2) / radius**2, centre)

        def radial(k2: Any, r2: Any) -> tuple[Any, Any]:
            """R(kr)/r^m up to a factor, which is entire in k², and its derivative over r."""
            z = -np.real_if_close(k2) * r2 / 4
            return hyp0f1(b, z), -k2 / (2 * b) * hyp0f1(b + 1, z)

        def mismatch(rate: Any, share: float) -> Any:
            k2, p, q = relation(rate, share)
            F, G = radial(k2, radius**2)
            return p * F + q * (m / radius * F + radius * G)

        rate = self.eigenvalue = _root(mismatch, abs(finite("near", near)), (m + 12) / radius)
        k2 = relation(rate, 1)[0]
        size = (np.sqrt(k2 + 0j) / 2) ** m if abs(k2) * radius**2 > 1e-12 else 1
        size *= math.gamma(dim / 2) / math.gamma(b)

        def shape(x: np.ndarray, with_gradient: bool) -> np.ndarray:
            y = (np.asarray(x).T - centre).T
            w, (F, G) = y[0] + 1j * y[1], radial(k2, (y**2).sum(axis=0))
            if not with_gradient:
                return size * w**m * F
            turn = np.multiply.outer([1, 1j, 0][:dim], m * w ** max(m - 1, 0) * F)
            return size * (turn + w**m * G * y)

        factors = {"u": 1.0 + 0j}
        if isinstance(problem, Acoustic):  # δ̇ = ∂ₙu
            F, G = radial(k2, radius**2)
            factors["delta"] = (m / radius + radius * G / F) / rate

        def motion(order: int, with_gradient: bool = False) -> dict[str, Any]:
            def scaled(c: complex) -> Any:
                return lambda x, t: (
                    (c * rate**order * np.exp(rate * t) * shape(x, with_gradient)).real
                )

            return {name: scaled(factor) for name, factor in factors.items()}

        super().__init__(motion(0), motion(1), acceleration=motion(2), gradient=motion(0, True))

    @property
    def frequency(self) -> float:
        """The angular frequency Im λ."""
        return self.eigenvalue.imag


def _relation(problem: Any, m: int, L: float, centre: np.ndarray) -> _Relation:
    """L is the eigenvalue of −Δ_Γ."""
    if type(problem) not in (Kinetic, Advective, StronglyDamped, Acoustic):
        raise InputError(f"problem must be one of the four models, not {type(problem).__name__}.")

    def constants(*names: str) -> list[float]:
        return [finite(f"For an exact mode, {name}", getattr(problem, name, 0)) for name in names]

    if isinstance(problem, Acoustic):
        a, c, mu, k, c_surface, alpha = constants(
            "a_bulk", "c_bulk", "mu", "k_surface", "c_surface", "alpha_surface"
        )
        return lambda z, s: (
            -(z**2 + a) / c,
            c * z**2,
            mu * z**2 + s * alpha * z + c_surface * L + k,
        )
    mu, beta, kappa, d_bulk, d_surface = constants("mu", "beta", "kappa", "d_bulk", "d_surface")
    bulk, surface = (
        constants(f"alpha_{place}")[0] + 1j * m * _spin(problem, f"v_{place}", centre)
        for place in ("bulk", "surface")
    )
    return lambda z, s: (
        -(z**2 + s * bulk * z) / (1 + s * d_bulk * z),
        mu * z**2 + s * (surface + d_surface * L) * z + beta * L + kappa,
        1 + s * d_bulk * z,
    )


def _spin(problem: Any, name: str, centre: np.ndarray) -> float:
    """The s of the velocity s (−y, x)."""
    velocity = getattr(problem, name, 0)
    if not callable(velocity) and not np.any(velocity):
        return 0.0
    reach = problem.domain.geometry.radius / 2
    x = (centre + np.random.default_rng(0).uniform(-reach, reach, (50, len(centre)))).T
    rotation = np.array([centre[1] - x[1], x[0] - centre[0], 0 * x[0]][: len(x)])
    if callable(velocity):
        values = velocity(x)
        s = float((values * rotation).sum() / (rotation**2).sum())
        if abs(values - s * rotation).max() <= 1e-10 * abs(values).max():
            return s
    raise InputError(f"For an exact mode, {name} must be a rotation s (−y, x) about the centre.")


def _root(mismatch: Callable[[Any, float], Any], near: float, reach: float) -> complex:
    """A root iω without damping, followed while the damping is turned up."""
    for top in near + reach * 2.0 ** np.arange(8):
        grid = np.union1d(np.linspace(0, top, 20_000)[1:], np.geomspace(1e-7 * top, top, 2_000))
        changes = np.flatnonzero(np.diff(mismatch(1j * grid, 0).real > 0))
        if len(changes):
            break
    else:
        raise InputError("This problem has no mode that oscillates.")
    i = changes[abs(grid[changes] - near).argmin()]
    root = 1j * brentq(lambda w: mismatch(1j * w, 0).real, grid[i], grid[i + 1], xtol=1e-300)
    if mismatch(1.1 * root, 1) == mismatch(1.1 * root, 0):
        return root
    try:
        for share in np.linspace(0, 1, 101)[1:]:
            root = newton(
                mismatch, root, x1=root * (1 + 1e-4), args=(share,), tol=1e-12 * abs(root)
            )
    except RuntimeError:
        raise InputError(
            "The damping is too strong to follow this mode. Try another m or near."
        ) from None
    return complex(root)

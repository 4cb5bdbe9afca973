"""Geometries: functions that give the closest point on the true boundary.

Any function from points (dim, n) to points (dim, n) will do; these are the ready ones.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dynbc.checks import finite_array, positive, real_array
from dynbc.errors import InputError, InputTypeError
from dynbc.typing import Geometry


class Sphere:
    """The circle or sphere ‖x − center‖ = radius. `center` defaults to the origin."""

    def __init__(self, radius: float = 1.0, center: ArrayLike | None = None) -> None:
        self.radius = positive("radius", radius)
        self.center = None if center is None else finite_array("center", center)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        center = _column("center", self.center, x)
        return center + self.radius * (x - center) / np.linalg.norm(x - center, axis=0)

    def __repr__(self) -> str:
        center = None if self.center is None else tuple(self.center.tolist())
        return f"Sphere(radius={self.radius}, center={center})"


class LevelSet:
    """The curve or surface function(x) = 0. Without `gradient`, differences stand in for it."""

    def __init__(
        self,
        function: Callable[[np.ndarray], Any],
        gradient: Callable[[np.ndarray], Any] | None = None,
    ) -> None:
        if not callable(function) or not (gradient is None or callable(gradient)):
            raise InputTypeError("LevelSet needs a function of x, and optionally its gradient.")
        self.function, self.gradient = function, gradient

    def __call__(self, x: np.ndarray) -> np.ndarray:
        x = np.asarray(x, dtype=float)
        reach = abs(x).max()
        size = np.ptp(x.reshape(len(x), -1), axis=1).max() or reach or 1.0
        y = x
        for _ in range(200):
            # The point of the linearised level set at y that is closest to x.
            gradient = self._gradient(y, 1e-3 * size)
            value = self.function(y) + (gradient * (x - y)).sum(axis=0)
            y, previous = x - value * gradient / (gradient**2).sum(axis=0), y
            if abs(y - previous).max() <= 1e-13 * size + 2e-15 * reach:
                return y
        raise InputError(
            "geometry: the closest point on the level set was not found. The function must be "
            "smooth and zero on the mesh's boundary, and the mesh must resolve its curvature."
        )

    def _gradient(self, x: np.ndarray, step: float) -> np.ndarray:
        if self.gradient is not None:
            components = [real_array("gradient", part) for part in self.gradient(x)]
            return np.array(np.broadcast_arrays(x[0], *components)[1:])
        f, shifts = self.function, step * np.eye(len(x)).reshape(len(x), -1, *[1] * (x.ndim - 1))
        differences = [8 * (f(x + e) - f(x - e)) - (f(x + 2 * e) - f(x - 2 * e)) for e in shifts]
        return np.array(differences) / (12 * step)


class Ellipsoid(LevelSet):
    """The ellipse or ellipsoid Σ ((x_i − center_i) / semi_axes_i)² = 1."""

    def __init__(self, semi_axes: ArrayLike, center: ArrayLike | None = None) -> None:
        self.semi_axes = finite_array("semi_axes", semi_axes)
        self.center = None if center is None else finite_array("center", center)
        if (self.semi_axes <= 0).any():
            raise InputError(f"semi_axes must be positive, not {semi_axes!r}.")
        super().__init__(
            lambda x: (self._unit(x) ** 2).sum(axis=0) - 1,
            lambda x: 2 * self._unit(x) / _column("semi_axes", self.semi_axes, x),
        )

    def _unit(self, x: np.ndarray) -> np.ndarray:
        return (x - _column("center", self.center, x)) / _column("semi_axes", self.semi_axes, x)


def project(geometries: Sequence[Geometry], x: np.ndarray) -> np.ndarray:
    """The closest points on one geometry or, by turns, points where several meet."""
    if x.size == 0:
        return x
    y = x.reshape(len(x), -1)
    for _ in range(1 if len(geometries) == 1 else 100):
        start = y
        for geometry in geometries:
            with np.errstate(divide="ignore", invalid="ignore"):
                y = real_array("The result of geometry", geometry(y.copy()))
            if y.shape != start.shape or not np.isfinite(y).all():
                raise InputError(
                    "geometry must return the closest points, finite and of the shape (dim, n) "
                    "that it was given. Is the mesh too coarse for it?"
                )
        if abs(y - start).max() <= 1e-15 * abs(y).max():
            break
    return y.reshape(x.shape)


def _column(name: str, vector: np.ndarray | None, x: np.ndarray) -> np.ndarray:
    if vector is None:
        return np.zeros(())
    if vector.shape != (len(x),):
        raise InputError(f"{name} must have {len(x)} components, not {vector.tolist()}.")
    return vector.reshape(-1, *[1] * (np.ndim(x) - 1))

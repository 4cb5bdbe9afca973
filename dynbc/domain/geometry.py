"""Geometries: functions that give the closest point on the true boundary.

Any function from points (dim, n) to points (dim, n) will do; these are the ready ones.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import copy
from typing import ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from dynbc.checks import CheckedAttributes, finite_array, positive, real_array
from dynbc.errors import InputError, InputTypeError
from dynbc.typing import Geometry, SpaceFunction

# The search for the closest point on a level set converges only linearly, at a rate of about
# the distance times the curvature.
_MAX_LEVEL_SET_ITERATIONS = 200
# It ends once no point moves by more than the sum of these two:
_LEVEL_SET_TOLERANCE = 1e-13  # relative to the extent of the points
_LEVEL_SET_ROUND_OFF = 2e-15  # relative to the largest coordinate, for points far from the origin
# Relative to the extent of the points. It balances the error step⁴ against the round-off ε / step.
_DIFFERENCE_STEP = 1e-3

# Projections onto several geometries by turns converge linearly too, and end at round-off.
_MAX_PROJECTION_SWEEPS = 100
_PROJECTION_TOLERANCE = 1e-15


def _checked_center(name: str, center: ArrayLike | None) -> np.ndarray | None:
    return None if center is None else finite_array(name, center)


def _checked_semi_axes(name: str, semi_axes: ArrayLike) -> np.ndarray:
    lengths = finite_array(name, semi_axes)
    if (lengths <= 0).any():
        raise InputError(f"{name} must be positive, not {semi_axes!r}.")
    return lengths


class _Shape(CheckedAttributes):
    """A ready geometry. A domain keeps a copy, which later changes do not reach."""

    _original: _Shape


def snapshot(geometry: Geometry) -> Geometry:
    """What a domain keeps of a geometry."""
    if not isinstance(geometry, _Shape):
        return geometry
    duplicate = copy(geometry)
    duplicate._original = geometry
    return duplicate


def users_geometry(kept: Geometry) -> Geometry:
    """The geometry of which this is the `snapshot` or, if that has been changed, another copy."""
    if not isinstance(kept, _Shape):
        return kept
    duplicate = copy(kept)
    original = vars(duplicate).pop("_original", kept)
    attributes = vars(original)
    is_unchanged = all(attributes.get(name) is value for name, value in vars(duplicate).items())
    return original if is_unchanged and original is not kept else duplicate


class Sphere(_Shape):
    """The circle or sphere ‖x − center‖ = radius.

    Give it as the `geometry` of a `Domain`. Called with points of shape (dim, n), it returns the
    closest points on the circle or sphere.

    Args:
        radius: The radius, a positive number.
        center: The coordinates of the centre. By default it is the origin, in any dimension.

    Example:
        >>> import numpy as np
        >>> from dynbc import Sphere
        >>> circle = Sphere(radius=2, center=(1, 0))
        >>> circle(np.array([[4.0], [4.0]])).round(6).tolist()
        [[2.2], [1.6]]
    """

    _checks: ClassVar = {"radius": positive, "center": _checked_center}

    def __init__(self, radius: float = 1.0, center: ArrayLike | None = None) -> None:
        self.radius = radius
        self.center = _checked_center("center", center)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """Project points onto the circle or sphere.

        Args:
            x: Points of shape (dim, n).

        Returns:
            The closest point to each, in the same shape.
        """
        center = _as_column("center", self.center, x)
        offsets = x - center
        return center + self.radius * offsets / np.linalg.norm(offsets, axis=0)

    def __repr__(self) -> str:
        center = None if self.center is None else tuple(self.center.tolist())
        return f"Sphere(radius={self.radius}, center={center})"


class LevelSet(_Shape):
    """The curve or surface function(x) = 0.

    Give it as the `geometry` of a `Domain`. Called with points of shape (dim, n), it finds the
    closest points on the level set by iteration. They must lie near it, compared with its radius
    of curvature.

    Args:
        function: A smooth function of x that is zero on the boundary, and whose gradient is not.
        gradient: Its gradient, as a function of x that returns a list of components. Without it,
            finite differences are used.

    Example:
        >>> import numpy as np
        >>> from dynbc import LevelSet
        >>> rounded_square = LevelSet(lambda x: x[0] ** 4 + x[1] ** 4 - 1)
        >>> rounded_square(np.array([[0.9], [0.9]])).round(4).tolist()
        [[0.8409], [0.8409]]
    """

    def __init__(self, function: SpaceFunction, gradient: SpaceFunction | None = None) -> None:
        if not callable(function) or not (gradient is None or callable(gradient)):
            raise InputTypeError("LevelSet needs a function of x, and optionally its gradient.")
        self.function = function
        self.gradient = gradient

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """Project points onto the level set.

        Args:
            x: Points of shape (dim, n).

        Returns:
            The closest point to each, in the same shape.
        """
        x = np.asarray(x, dtype=float)
        length_scale = _length_scale(x)
        tolerance = _LEVEL_SET_TOLERANCE * length_scale + _LEVEL_SET_ROUND_OFF * abs(x).max()
        closest = x
        for _ in range(_MAX_LEVEL_SET_ITERATIONS):
            # Linearise the function at the last iterate, and project x onto the zeros of that.
            previous = closest
            gradient = self._gradient_at(previous, _DIFFERENCE_STEP * length_scale)
            level = real_array("The result of function", self.function(previous))
            linearised_at_x = level + (gradient * (x - previous)).sum(axis=0)
            closest = x - linearised_at_x * gradient / (gradient**2).sum(axis=0)
            if abs(closest - previous).max() <= tolerance:
                return closest
        raise InputError(
            "geometry: the closest point on the level set was not found. The function must be "
            "smooth and zero on the mesh's boundary, and the mesh must resolve its curvature."
        )

    def _gradient_at(self, x: np.ndarray, step: float) -> np.ndarray:
        """The gradient in the shape of x: the given one, or else differences with this step."""
        if self.gradient is None:
            return _central_differences(self.function, x, step)
        given = cast(Iterable[ArrayLike], self.gradient(x))
        components = [real_array("gradient", component) for component in given]
        # A component may be a plain number.
        _, *components = np.broadcast_arrays(x[0], *components)
        return np.array(components)


class Ellipsoid(LevelSet):
    """The ellipse or ellipsoid Σ ((x_i − center_i) / semi_axes_i)² = 1.

    Give it as the `geometry` of a `Domain`. Called with points of shape (dim, n), it returns the
    closest points on the ellipse or ellipsoid.

    Args:
        semi_axes: Half the length along each coordinate axis.
        center: The coordinates of the centre. By default it is the origin.

    Example:
        Stretch the mesh of a disc, and let its boundary follow the ellipse.

        >>> import numpy as np
        >>> from dynbc import Domain, Ellipsoid
        >>> ellipse = Ellipsoid((2, 1))
        >>> ellipse(np.array([[1.5], [0.7]])).round(4).tolist()
        [[1.4837], [0.6706]]
        >>> disc = Domain.disc(0.5).mesh
        >>> domain = Domain.from_arrays(disc.p.T * [2, 1], disc.t.T, geometry=ellipse)
        >>> domain.geometry is ellipse
        True
    """

    _checks: ClassVar = {"semi_axes": _checked_semi_axes, "center": _checked_center}

    def __init__(self, semi_axes: ArrayLike, center: ArrayLike | None = None) -> None:
        self.semi_axes = _checked_semi_axes("semi_axes", semi_axes)
        self.center = _checked_center("center", center)

    def __getattr__(self, name: str) -> SpaceFunction:
        """`function` and `gradient` are bound on demand, so that a copy has its own."""
        if name not in ("function", "gradient"):
            raise AttributeError(name)
        return self._level if name == "function" else self._level_gradient

    def _level(self, x: np.ndarray) -> np.ndarray:
        return (self._scaled(x) ** 2).sum(axis=0) - 1

    def _level_gradient(self, x: np.ndarray) -> np.ndarray:
        return 2 * self._scaled(x) / _as_column("semi_axes", self.semi_axes, x)

    def _scaled(self, x: np.ndarray) -> np.ndarray:
        """The points in the coordinates in which the ellipsoid is the unit sphere."""
        center = _as_column("center", self.center, x)
        semi_axes = _as_column("semi_axes", self.semi_axes, x)
        return (x - center) / semi_axes


def project(geometries: Sequence[Geometry], x: np.ndarray) -> np.ndarray:
    """Move points x (dim, …) onto a geometry, or onto the curve or corner where several meet.

    With one geometry these are the closest points. Several are applied by turns, until the points
    come to rest.
    """
    if x.size == 0:
        return x
    points = x.reshape(len(x), -1)
    max_sweeps = 1 if len(geometries) == 1 else _MAX_PROJECTION_SWEEPS
    for _ in range(max_sweeps):
        previous = points
        for geometry in geometries:
            points = _checked_projection(geometry, points)
        if abs(points - previous).max() <= _PROJECTION_TOLERANCE * abs(points).max():
            break
    return points.reshape(x.shape)


def _checked_projection(geometry: Geometry, points: np.ndarray) -> np.ndarray:
    """Call a geometry, which may be a user's function that overwrites its argument."""
    # The centre of a sphere, for one, gives 0 / 0. That is reported below.
    with np.errstate(divide="ignore", invalid="ignore"):
        closest = real_array("The result of geometry", geometry(points.copy()))
    if closest.shape != points.shape or not np.isfinite(closest).all():
        raise InputError(
            "geometry must return the closest points, finite and of the shape (dim, n) "
            "that it was given. Is the mesh too coarse for it?"
        )
    return closest


def _length_scale(x: np.ndarray) -> float:
    """The extent of the points; for a single point its largest coordinate, and never zero."""
    extent = np.ptp(x.reshape(len(x), -1), axis=1).max()
    if extent != 0:
        return extent
    largest_coordinate = abs(x).max()
    return largest_coordinate if largest_coordinate != 0 else 1.0


def _central_differences(function: SpaceFunction, x: np.ndarray, step: float) -> np.ndarray:
    """The gradient of a function at the points x, to fourth order in the step."""
    derivatives = []
    for unit_vector in np.eye(len(x)):
        shift = step * _as_column("unit vector", unit_vector, x)
        near = np.subtract(function(x + shift), function(x - shift))
        far = np.subtract(function(x + 2 * shift), function(x - 2 * shift))
        derivatives.append((8 * near - far) / (12 * step))
    return np.array(derivatives)


def _as_column(name: str, vector: np.ndarray | None, x: np.ndarray) -> np.ndarray:
    """The argument `name` in a shape that broadcasts with points x (dim, …). None is zero."""
    if vector is None:
        return np.zeros(())
    dim = len(x)
    if vector.shape != (dim,):
        raise InputError(f"{name} must have {dim} components, not {vector.tolist()}.")
    other_axes = (1,) * (np.ndim(x) - 1)
    return vector.reshape(dim, *other_axes)

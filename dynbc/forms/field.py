"""Finite element functions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dynbc.checks import finite_array
from dynbc.domain.grid import Names
from dynbc.domain.simplex import place
from dynbc.errors import InputError
from dynbc.forms.unknowns import Unknown


class Field:
    """An immutable finite element function, on the bulk or on a piece of the boundary."""

    def __init__(self, unknown: Unknown, values: np.ndarray, name: str | None = None) -> None:
        self.unknown = unknown
        """Where the field lives, for the other layers. Not part of the public interface."""
        self.name = name or unknown.name
        self._values = values.view()
        self._values.flags.writeable = False

    @property
    def values(self) -> np.ndarray:
        """The value at each node."""
        return self._values

    @property
    def points(self) -> np.ndarray:
        """The nodes, of shape (dim, n). In the bulk, the mesh's vertices come first."""
        return self.unknown.points

    @property
    def on_space(self) -> np.ndarray:
        """The values at all the nodes of the mesh, with zero where the field does not live."""
        if not self.unknown.home.on_boundary:
            return self._values
        nodal = np.zeros(self.unknown.home.space.size)
        nodal[self.unknown.nodes] = self._values
        return nodal

    def __call__(self, x: ArrayLike) -> Any:
        """The value at one point, or the values at points of shape (dim, …)."""
        points = as_points("x", x, self.unknown.home.space.grid.dim)
        values = Evaluation(self.unknown, points.reshape(len(points), -1))(self).reshape(
            points.shape[1:]
        )
        return float(values) if values.ndim == 0 else values

    def norm(self, kind: str = "L2", region: Names | None = None) -> float:
        """The norm on the mesh: "L2", "H1" or, on the boundary, "H-1/2".

        `region` is "bulk", "surface" or part names; by default it is where the field lives.
        """
        from dynbc.analysis.norms import norm

        return norm(self, kind, region)

    def error(
        self,
        exact: Any,
        kind: str = "L2",
        region: Names | None = None,
        gradient: Callable[[np.ndarray], Any] | None = None,
    ) -> float:
        """The norm of the difference from `exact`: a number, a function of x or another field.

        It is taken over the true domain if there is a geometry, and otherwise over the mesh. The
        "H1" error against a function needs that function's `gradient`.
        """
        from dynbc.analysis.norms import error

        return error(self, exact, kind, region, gradient)

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the field with Matplotlib and return the artist; see `dynbc.plots.plot_field`."""
        from dynbc.plots import plot_field

        return plot_field(self, ax, **options)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self._values, dtype) if copy else np.asarray(self._values, dtype)

    def __repr__(self) -> str:
        home = "boundary" if self.unknown.home.on_boundary else "bulk"
        span = (
            f" from {self._values.min():.3g} to {self._values.max():.3g}"
            if self._values.size
            else ""
        )
        return f"<Field {self.name}: {self._values.size:,} {home} values{span}>"


def as_points(name: str, x: ArrayLike, dim: int) -> np.ndarray:
    """One point (dim,) or many (dim, …). On a line, plain numbers are points too."""
    points = finite_array(name, x)
    if dim == 1 and points.ndim < 2 and points.shape != (1,):
        points = points[None]
    if points.shape[:1] != (dim,):
        raise InputError(
            f"{name} must be a point of {dim} coordinates, or points of shape ({dim}, n), not of "
            f"shape {points.shape}. Transpose it if it has a row for each point."
        )
    return points


class Evaluation:
    """Takes fields to their values at fixed points (dim, n)."""

    def __init__(self, unknown: Unknown, points: np.ndarray) -> None:
        space = unknown.home.space
        cells, X = located(unknown, points)
        self.nodes, self.weights = space.dofs.element_dofs[:, cells], space.element.values(X)

    def __call__(self, field: Field) -> np.ndarray:
        return (self.weights * field.on_space[self.nodes]).sum(axis=0)


def located(unknown: Unknown, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cell and the reference coordinates of each point; raises if one is outside."""
    if len(unknown.nodes) == 0:
        raise InputError(f"{unknown.name!r} has no values: its piece of the boundary is empty.")
    cells, X = unknown.locator(points)
    if len(lost := np.flatnonzero(cells < 0)):
        home = f"boundary that carries {unknown.name!r}" if unknown.home.on_boundary else "domain"
        others = f", as are {len(lost) - 1} more" if len(lost) > 1 else ""
        raise InputError(f"The point {place(points[:, lost[0]])} is outside the {home}{others}.")
    return cells, X

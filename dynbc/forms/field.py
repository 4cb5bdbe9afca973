"""Finite element functions."""

import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dynbc.checks import finite_array
from dynbc.domain.simplex import place
from dynbc.errors import InputError
from dynbc.fem.unknowns import Unknown
from dynbc.forms.gathering import gathered_field
from dynbc.typing import Names


class Field:
    """An immutable finite element function, on the bulk or on a piece of the boundary."""

    def __init__(self, unknown: Unknown, values: np.ndarray, name: str | None = None) -> None:
        self.unknown = unknown
        """Where the field lives, for the other layers. Not part of the public interface."""
        self._team = unknown.home.space.grid.team
        self.name = name or unknown.name
        self.share = values.view()
        self.share.flags.writeable = False

    @property
    def values(self) -> np.ndarray:
        """The value at each node."""
        self._team.serial_only("field.values", "field.gather() brings them to rank 0.")
        return self.share

    @property
    def points(self) -> np.ndarray:
        """The nodes, of shape (dim, n). In the bulk, the mesh's vertices come first."""
        self._team.serial_only("field.points", "field.gather() brings them to rank 0.")
        return self.unknown.points

    def gather(self) -> tuple[np.ndarray, np.ndarray]:
        """The points and values of a distributed field on rank 0; empty on the other ranks."""
        return gathered_field(self.unknown, self.share)

    @property
    def on_space(self) -> np.ndarray:
        """The values at all the nodes of the mesh, with zero where the field does not live."""
        if not self.unknown.home.on_boundary:
            return self.share
        nodal = np.zeros(self.unknown.home.space.size)
        nodal[self.unknown.nodes] = self.share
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
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def __repr__(self) -> str:
        home = "boundary" if self.unknown.home.on_boundary else "bulk"
        if self._team.is_distributed:
            return f"<Field {self.name}: {home} values on {self._team.size} ranks>"
        span = f" from {self.share.min():.3g} to {self.share.max():.3g}" if self.share.size else ""
        return f"<Field {self.name}: {self.share.size:,} {home} values{span}>"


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
        self.team, self.found = space.grid.team, cells >= 0
        self.nodes = space.dofs.element_dofs[:, cells[self.found]]
        self.weights = space.element.values(X[:, self.found])

    def __call__(self, field: Field) -> np.ndarray:
        values = np.zeros(len(self.found))
        values[self.found] = (self.weights * field.on_space[self.nodes]).sum(axis=0)
        return self.team.total(values)


def located(unknown: Unknown, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each point's cell, or −1 if another rank has it, and its reference point; or an error."""
    team = unknown.home.space.grid.team
    if team.is_distributed and len(set(team.gather(zlib.crc32(points.tobytes())))) > 1:
        raise InputError(
            "A distributed field must be asked for the same points on every rank. So it cannot "
            "serve as data or as a reference for another mesh."
        )
    cells, X, gaps = unknown.locator(points)
    least = team.least(gaps)
    cells[team.least(np.where(gaps == least, team.rank, team.size)) != team.rank] = -1
    if len(lost := np.flatnonzero(least == np.inf)):
        home = f"boundary that carries {unknown.name!r}" if unknown.home.on_boundary else "domain"
        others = f", as are {len(lost) - 1} more" if len(lost) > 1 else ""
        raise InputError(f"The point {place(points[:, lost[0]])} is outside the {home}{others}.")
    return cells, X

"""Normals and curvatures of the true boundary Γ, from derivatives of its closest-point map P.

On Γ, with the outward unit normal n and the Weingarten map W = ∇_Γ n,

    ∇P = I − nnᵀ      and      n·∂_i∂_jP = −W_ij.

A geometry gives only values of P, so the derivatives are central differences of order 4.
"""

from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from dynbc.domain import simplex
from dynbc.domain.geometry import project
from dynbc.domain.grid import Grid
from dynbc.errors import InputError
from dynbc.fem.curving import cell_map
from dynbc.fem.locate import Locator
from dynbc.typing import Geometry

# The step of the differences is the smaller of these two. Relative to the mesh's extent, about
# ε^(1/6) balances a second difference's error step⁴ against its round-off ε/step².
_STEP_PER_EXTENT = 2e-3
# Relative to the cell's diameter, since small cells may resolve a sharp bend of the boundary.
_STEP_PER_DIAMETER = 0.05


class Frame(NamedTuple):
    """The boundary's shape at some of its points."""

    points: np.ndarray
    """The points, as (dim, …)."""
    normal: np.ndarray
    """The outward unit normal n, as (dim, …)."""
    weingarten: np.ndarray
    """The tangential gradient of n, as (dim, dim, …)."""


class Frames:
    """Gives the frame at the closest point of the boundary. A facet without a geometry is flat."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        keys = self._facet_keys(grid.boundary.cell, grid.boundary.side)
        self._facets_by_key = np.argsort(keys)
        self._sorted_keys = keys[self._facets_by_key]

    def __call__(self, x: np.ndarray) -> Frame:
        """The frame for points of shape (dim, …) on the boundary of the mesh, or on Γ."""
        grid = self.grid
        points = np.array(x, float).reshape(grid.dim, -1)
        facets = self._find_facets(points)
        normal = self._flat_normals(facets)
        weingarten = np.zeros((grid.dim, *points.shape))

        for geometry, its_facets in grid.geometries:
            on_geometry = np.isin(facets, its_facets)
            if not on_geometry.any():
                continue
            y = project([geometry], points[:, on_geometry])
            steps = self._difference_steps(facets[on_geometry])
            n = _normal(geometry, y, normal[:, on_geometry], steps)
            points[:, on_geometry] = y
            normal[:, on_geometry] = n
            weingarten[..., on_geometry] = _weingarten(geometry, y, n, steps)

        shape = np.shape(x)
        return Frame(points.reshape(shape), normal.reshape(shape), weingarten.reshape(-1, *shape))

    @cached_property
    def _locator(self) -> Locator:
        boundary = self.grid.boundary
        return Locator(cell_map(self.grid, 1), boundary.cell, boundary.side)

    def _facet_keys(self, cells: np.ndarray, sides: np.ndarray) -> np.ndarray:
        """One number for each pair of a cell and a side of it."""
        return (self.grid.dim + 1) * cells + sides

    def _find_facets(self, x: np.ndarray) -> np.ndarray:
        """The boundary facet that holds each point."""
        cells, X, _ = self._locator(x)
        if (cells < 0).any():
            message = f"The point {simplex.place(x[:, cells.argmin()])} is not on the boundary."
            if self.grid.interfaces:
                message += " An interface has no geometry: give the model its curvature or normal."
            raise InputError(message)
        # The locator puts a point exactly on its facet, where the opposite vertex has λ = 0. On an
        # edge between two boundary facets of one cell, either will do.
        all_sides = np.arange(self.grid.dim + 1)[:, None]
        is_boundary_side = np.isin(self._facet_keys(cells, all_sides), self._sorted_keys)
        distances = np.where(is_boundary_side, abs(simplex.barycentric(X)), np.inf)
        keys = self._facet_keys(cells, distances.argmin(axis=0))
        return self._facets_by_key[np.searchsorted(self._sorted_keys, keys)]

    def _flat_normals(self, facets: np.ndarray) -> np.ndarray:
        """The outward unit normals of the straight facets, as (dim, facet)."""
        grid = self.grid
        cells = grid.boundary.cell[facets]
        sides = grid.boundary.side[facets]
        inverse = simplex.inverse(simplex.edge_vectors(grid.points, grid.cells[:, cells]))
        # The gradient of the opposite vertex's barycentric coordinate points into the cell.
        inward = simplex.barycentric_gradients(inverse)[sides, :, np.arange(len(facets))].T
        return -inward / np.linalg.norm(inward, axis=0)

    def _difference_steps(self, facets: np.ndarray) -> np.ndarray:
        grid = self.grid
        extent = np.ptp(grid.points, axis=1).max()
        diameters = grid.diameters[grid.boundary.cell[facets]]
        return np.minimum(_STEP_PER_DIAMETER * diameters, _STEP_PER_EXTENT * extent)


def _normal(
    geometry: Geometry, y: np.ndarray, outward: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """n at the points y of Γ. Any outward vector v gives its direction: v − ∇P v = (v·n) n."""
    tangential, _ = _directional_derivatives(geometry, y, outward, steps)
    normal = outward - tangential
    return normal / np.linalg.norm(normal, axis=0)


def _weingarten(
    geometry: Geometry, y: np.ndarray, normal: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """W at the points y of Γ, as (dim, dim, point).

    ∂_i∂_jP is the second derivative along (e_i + e_j)/2, less that along (e_i − e_j)/2.
    """
    dim = len(y)
    e = np.eye(dim)[..., None]
    W = np.zeros((dim, *y.shape))
    for i, j in combinations_with_replacement(range(dim), 2):
        _, along_sum = _directional_derivatives(geometry, y, (e[i] + e[j]) / 2, steps)
        _, along_difference = _directional_derivatives(geometry, y, (e[i] - e[j]) / 2, steps)
        W[i, j] = -(normal * (along_sum - along_difference)).sum(axis=0)
        W[j, i] = W[i, j]
    return W


def _directional_derivatives(
    geometry: Geometry, y: np.ndarray, direction: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The first and the second derivative of P along `direction`, at points y = P(y) of Γ."""
    change = {k: project([geometry], y + k * steps * direction) - y for k in (-2, -1, 1, 2)}
    first = (8 * (change[1] - change[-1]) - (change[2] - change[-2])) / (12 * steps)
    second = (16 * (change[1] + change[-1]) - (change[2] + change[-2])) / (12 * steps**2)
    return first, second

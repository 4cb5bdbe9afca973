"""Normals and curvatures of the true boundary, from derivatives of its closest-point map P."""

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


class Frame(NamedTuple):
    """At points of the boundary: the outward unit normal n, and its tangential gradient."""

    points: np.ndarray
    normal: np.ndarray
    weingarten: np.ndarray


class Frames:
    """Gives the frame at the closest point. A facet without a geometry is flat."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.names = (grid.dim + 1) * grid.boundary.cell + grid.boundary.side
        self.order = np.argsort(self.names)

    def __call__(self, x: np.ndarray) -> Frame:
        grid, shape = self.grid, np.shape(x)
        points = np.array(x, float).reshape(grid.dim, -1)
        facets = self._facets(points)
        cells, sides = grid.boundary.cell[facets], grid.boundary.side[facets]
        inverse = simplex.inverse(simplex.edge_vectors(grid.points, grid.cells[:, cells]))
        normal = -simplex.barycentric_gradients(inverse)[sides, :, np.arange(len(cells))].T
        normal /= np.linalg.norm(normal, axis=0)
        weingarten = np.zeros((grid.dim, *points.shape))
        for geometry, members in grid.geometries:
            if (on := np.isin(facets, members)).any():
                step = np.minimum(
                    0.05 * grid.diameters[cells[on]], 2e-3 * np.ptp(grid.points, axis=1).max()
                )
                points[:, on] = project([geometry], points[:, on])
                normal[:, on], weingarten[..., on] = _derivatives(
                    geometry, points[:, on], normal[:, on], step
                )
        return Frame(points.reshape(shape), normal.reshape(shape), weingarten.reshape(-1, *shape))

    @cached_property
    def _locator(self) -> Locator:
        return Locator(cell_map(self.grid, 1), self.grid.boundary.cell, self.grid.boundary.side)

    def _facets(self, x: np.ndarray) -> np.ndarray:
        cells, X, _ = self._locator(x)
        if (cells < 0).any():
            raise InputError(
                f"The point {simplex.place(x[:, cells.argmin()])} is not on the boundary."
            )
        # The locator puts a point exactly on its facet; where that is an edge, either side will do.
        names = (self.grid.dim + 1) * cells + np.arange(self.grid.dim + 1)[:, None]
        heights = np.where(np.isin(names, self.names), abs(simplex.barycentric(X)), np.inf)
        name = names[heights.argmin(axis=0), np.arange(len(cells))]
        return self.order[np.searchsorted(self.names[self.order], name)]


def _derivatives(
    geometry: Geometry, y: np.ndarray, outward: np.ndarray, step: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """On Γ, ∇P = I − nnᵀ and n·∂_i∂_jP = −W_ij. Both by differences of order 4."""

    def along(direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        a, b, c, d = (project([geometry], y + k * step * direction) - y for k in (-2, -1, 1, 2))
        return (8 * (c - b) - (d - a)) / (12 * step), (16 * (b + c) - (a + d)) / (12 * step**2)

    normal = outward - along(outward)[0]
    normal /= np.linalg.norm(normal, axis=0)
    axes, W = np.eye(len(y))[..., None], np.zeros((len(y), *y.shape))
    for i, j in combinations_with_replacement(range(len(y)), 2):
        bend = along((axes[i] + axes[j]) / 2)[1] - along((axes[i] - axes[j]) / 2)[1]
        W[i, j] = W[j, i] = -(normal * bend).sum(axis=0)
    return normal, W

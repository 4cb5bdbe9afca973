"""The cell map of degree 2, in closed form.

The bulge of an edge is the vector from the midpoint of its chord to its middle node. With the
barycentric coordinates λ, the cell with the vertices x_i is the image of

    x = Σ_i λ_i x_i + Σ_ab 4 λ_a λ_b bulge_ab,

where ab runs over the cell's edges.
"""

from dataclasses import dataclass

import numpy as np

from dynbc.domain import simplex
from dynbc.domain.folding import check_jacobians
from dynbc.domain.geometry import project
from dynbc.domain.grid import Grid
from dynbc.domain.true_boundary import boundary_pieces


@dataclass(frozen=True, eq=False)
class QuadraticMap:
    """The map from the reference simplex onto each cell, whose edges are parabolas or straight.

    Reference points X have the shape (dim, 1, point) if all cells share them, else
    (dim, cell, point).
    """

    grid: Grid
    curved: np.ndarray
    """The cells that have bulges, ascending."""
    bulges: np.ndarray
    """As (dim, local edge, curved cell), with the edges in the order of `simplex.local_edges`."""

    def bulges_of(self, cells: np.ndarray) -> np.ndarray:
        """The bulges of any cells, as (dim, local edge, cell). A straight cell's are zero."""
        bulges = np.zeros((*self.bulges.shape[:2], len(cells)))
        is_curved = np.isin(cells, self.curved)
        bulges[:, :, is_curved] = self.bulges[:, :, np.searchsorted(self.curved, cells[is_curved])]
        return bulges

    def points(self, X: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """The image of X, as (dim, cell, point)."""
        grid = self.grid
        vertices = grid.cells[:, cells]
        # Σ λ_i x_i is taken as x_0 + J X, so that a mesh far from the origin loses no accuracy.
        x = weighted_sums(simplex.edge_vectors(grid.points, vertices), X)
        if len(self.curved):
            lam = simplex.barycentric(X)
            bubbles = np.array([4 * lam[a] * lam[b] for a, b in simplex.local_edges(grid.dim)])
            x += weighted_sums(self.bulges_of(cells), bubbles)
        x += grid.points[:, vertices[0], None]
        return x

    def jacobians(self, X: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """∂x_i/∂X_j, as (i, j, cell, point)."""
        grid = self.grid
        edges = simplex.local_edges(grid.dim)
        bulges = self.bulges_of(cells)
        lam = simplex.barycentric(X)
        lam_gradients = simplex.barycentric_gradients(np.eye(grid.dim))

        straight = simplex.edge_vectors(grid.points, grid.cells[:, cells])
        J = np.repeat(straight[..., None], X.shape[-1], axis=-1)
        for j, slope in enumerate(lam_gradients.T):
            bubble_slopes = np.array(
                [4 * (slope[a] * lam[b] + lam[a] * slope[b]) for a, b in edges]
            )
            J[:, j] += weighted_sums(bulges, bubble_slopes)
        return J


def map_of_mesh_nodes(grid: Grid) -> QuadraticMap:
    """The map through the middle nodes of a quadratic mesh, whatever its geometries say."""
    if grid.bulges is None:
        n_edges = len(simplex.local_edges(grid.dim))
        return QuadraticMap(grid, np.zeros(0, int), np.zeros((grid.dim, n_edges, 0)))
    curved = np.flatnonzero(grid.bulges.any(axis=(0, 1)))
    return QuadraticMap(grid, curved, grid.bulges[:, :, curved])


def quadratic_map(grid: Grid) -> QuadraticMap:
    """The map of the mesh, with the middle node of each edge on a geometry projected onto it."""
    mesh_map = map_of_mesh_nodes(grid)
    if not grid.geometries:
        return mesh_map

    pieces = boundary_pieces(grid, n_corners=2)
    curved = np.unique(np.concatenate([mesh_map.curved, *(piece.cells for piece in pieces)]))
    bulges = mesh_map.bulges_of(curved)
    for corners, geometries, cells in pieces:
        edge = simplex.local_edges(grid.dim).index(tuple(corners))
        slots = np.searchsorted(curved, cells)
        start, end = (grid.points[:, grid.cells[corner, cells]] for corner in corners)
        half_chord = (end - start) / 2
        middle_nodes = project(geometries, start + (half_chord + bulges[:, edge, slots]))
        bulges[:, edge, slots] = (middle_nodes - start) - half_chord
    return QuadraticMap(grid, curved, bulges)


def check_unfolded(grid: Grid) -> None:
    """Refuse a mesh with a curved cell that is inverted or flat."""
    mapping = quadratic_map(grid)
    check_jacobians(grid, mapping.curved, mapping.jacobians, degree=2)


def weighted_sums(vectors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Σ_k vectors_k weights_k, as (dim, cell, point).

    The vectors have the shape (dim, k, cell), and the weights (k, 1 or cell, point).
    """
    if weights.shape[1] == 1:  # one matrix product serves all cells
        return vectors.swapaxes(1, 2) @ weights[:, 0]
    return np.einsum("ikc,kcq->icq", vectors, weights)

"""Curved cells, from a geometry or from the nodes of a quadratic mesh."""

from collections.abc import Callable

import numpy as np

from dynbc.domain import simplex
from dynbc.domain.geometry import project
from dynbc.domain.grid import Grid
from dynbc.domain.true_boundary import boundary_pieces
from dynbc.errors import MeshError
from dynbc.fem.element import lagrange
from dynbc.fem.mapping import CellMap

# How a displacement of a boundary edge or face spreads into the cell. Given the barycentric
# coordinates λ for its vertices, it returns the point μ of the edge or face, and a weight.
Extension = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def cell_map(grid: Grid, degree: int) -> CellMap:
    """The isoparametric map of this degree, yet unchecked. Degree 1 has straight cells."""
    none = np.zeros(0, int)
    mapping = CellMap(grid, lagrange(grid.dim, 1), none, np.zeros((grid.dim, 0, grid.dim + 1)))
    if degree == 1:
        return mapping
    if grid.bulges is not None:
        element = lagrange(grid.dim, 2)
        curved = np.flatnonzero(grid.bulges.any(axis=(0, 1)))
        is_midpoint = [element.indices[:, e].prod(axis=1) for e in simplex.local_edges(grid.dim)]
        shifts = grid.bulges[:, :, curved].swapaxes(1, 2) @ np.array(is_midpoint)
        mapping = CellMap(grid, element, curved, shifts)
    return _bend(mapping, degree, _smooth) if grid.geometries else mapping


def lifted(mapping: CellMap, degree: int) -> CellMap:
    """The map onto the true domain: the cell map of this degree, followed by the lift G_h.

    G_h(x) = x + λ^(p+2) (P(y) − y), after Elliott and Ranner. Interpolating it with a high degree
    gives its Jacobian without derivatives of the projection P.
    """

    def extension(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        total = weights.sum(axis=0)
        return weights / total, total ** (degree + 2)

    return _bend(mapping, degree + 7, extension) if mapping.grid.geometries else mapping


def _smooth(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Extends a polynomial to one of the same degree, which keeps the order of approximation."""
    point = weights + (1 - weights.sum(axis=0)) / len(weights)
    return point, weights.prod(axis=0) / point.prod(axis=0)


def _bend(base: CellMap, degree: int, extension: Extension) -> CellMap:
    """`base` with its boundary moved onto the geometries: edges first, then the faces."""
    grid, element = base.grid, lagrange(base.grid.dim, degree)
    pieces = list(boundary_pieces(grid))
    curved = np.unique(np.concatenate([base.curved, *(cells for _, _, cells in pieces)]))
    nodes = simplex.barycentric(element.doflocs.T)
    result = CellMap(grid, element, curved, np.zeros((grid.dim, len(curved), nodes.shape[1])))
    result.shifts[:, result.slots[base.curved]] = base.shifts @ base.element.values(nodes[1:])
    for corners, geometries, cells in pieces:
        moving = np.flatnonzero((element.indices[:, corners] > 0).all(axis=1))
        if len(moving) == 0:
            continue
        feet = np.zeros((grid.dim + 1, 1, len(moving)))
        feet[corners, 0], weights = extension(nodes[corners][:, moving])
        target = project(geometries, base.points(feet[1:], cells)) - base.origins(cells)
        gaps = target - result.offsets(feet[1:], cells)
        result.shifts[:, result.slots[cells][:, None], moving] += weights * gaps
    return result


def unfolded(mapping: CellMap) -> CellMap:
    """The mapping, unless its Jacobian vanishes or turns round somewhere in a cell."""
    grid = mapping.grid
    samples = lagrange(grid.dim, max(6, mapping.element.degree)).doflocs.T[:, None]
    for cells in np.array_split(mapping.curved, len(mapping.curved) // 2000 + 1):
        straight = simplex.determinant(simplex.edge_vectors(grid.points, grid.cells[:, cells]))
        ratios = simplex.determinant(mapping.jacobians(samples, cells)) / straight[:, None]
        folded = ~(ratios > 1e-10).all(axis=1)
        if folded.any():
            where = simplex.place(grid.points[:, grid.cells[:, cells[folded][0]]].mean(axis=1))
            raise MeshError(
                f"The curved cell at {where} is inverted or flat. Use smaller cells there, or let "
                "the mesher optimise its high-order cells."
            )
    return mapping

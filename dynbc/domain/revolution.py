"""A plane mesh as the section (r, z) of a body of revolution."""

from dataclasses import replace

import numpy as np

from dynbc.domain import simplex
from dynbc.domain.grid import Grid
from dynbc.errors import InputError
from dynbc.parallel import collective

_ROUND_OFF = 1e-10  # in r on the axis, relative to the mesh's extent
_EDGE_OF_SIDE = np.array([2, 1, 0])  # among a triangle's local edges, that opposite each vertex


@collective
def revolved(grid: Grid) -> Grid:
    """The grid whose integrals have the weight 2πr. Its boundary leaves out the axis."""
    if grid.dim != 2:
        raise InputError(f"axisymmetric needs a mesh in 2D, but this one is in {grid.dim}D.")
    if grid.is_axisymmetric:
        return grid
    layout = grid.layout
    extent = layout.maximum(grid.points.max(axis=1)) - layout.minimum(grid.points.min(axis=1))
    round_off = _ROUND_OFF * extent.max()
    nodes = np.hstack([grid.points, _edge_nodes(grid)])
    if nodes[0].min() < -round_off:
        raise InputError(
            "axisymmetric reads x as the radius r, but the mesh reaches r < 0, at "
            f"{simplex.place(nodes[:, nodes[0].argmin()])}. Mesh only the half with x ≥ 0."
        )
    points = grid.points.copy()
    is_on_axis = points[0] <= round_off
    points[0, is_on_axis] = 0

    is_axis = is_on_axis[grid.facets].all(axis=0)
    if grid.bulges is not None:  # an arc may join two points of the axis
        edges = _EDGE_OF_SIDE[grid.boundary.side]
        is_axis &= grid.bulges[0, edges, grid.boundary.cell] <= round_off
    kept = np.flatnonzero(~is_axis)

    def renumbered(facets: np.ndarray) -> np.ndarray:
        return np.flatnonzero(np.isin(kept, facets))

    parts = {name: renumbered(facets) for name, facets in grid.parts.items()}
    on_axis = tuple(name for name, facets in parts.items() if layout.total(len(facets)) == 0)
    return replace(
        grid,
        points=points,
        boundary=grid.boundary.where(kept),
        parts={name: facets for name, facets in parts.items() if name not in on_axis},
        geometries=tuple((each, renumbered(facets)) for each, facets in grid.geometries),
        axis_parts=on_axis,
    )


def _edge_nodes(grid: Grid) -> np.ndarray:
    """Those of a quadratic mesh, as (dim, node)."""
    if grid.bulges is None:
        return np.zeros((2, 0))
    ends = grid.cells[np.array(simplex.local_edges(2)).T]
    return (grid.points[:, ends].mean(axis=1) + grid.bulges).reshape(2, -1)

"""Curved cells, from a geometry or from the nodes of a quadratic mesh."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from dynbc.domain import simplex
from dynbc.domain.element import lagrange
from dynbc.domain.geometry import Geometry, project
from dynbc.domain.grid import Grid, Names, checked_boundary
from dynbc.domain.mapping import CellMap
from dynbc.errors import InputError, InputTypeError, MeshError

Geometries = Geometry | Mapping[Names, Geometry] | None

# How a displacement of a boundary edge or face spreads into the cell. Given the barycentric
# coordinates λ for its vertices, it returns the point μ of the edge or face, and a weight.
Extension = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

_LARGEST_GAP = 0.02  # between a boundary vertex and its geometry, relative to the cell


def attach(grid: Grid, geometry: Geometries) -> Grid:
    """The grid with this geometry, after checking that its boundary vertices lie on it."""
    if geometry is None:
        return grid
    if isinstance(geometry, Mapping):
        pairs = [(g, grid.select(parts, "geometry")) for parts, g in geometry.items()]
    else:
        pairs = [(geometry, np.arange(len(grid.boundary.cell)))]
    for function, facets in pairs:
        if not callable(function):
            raise InputTypeError(
                "geometry must be a Sphere, Ellipsoid, LevelSet or a function that gives the "
                f"closest point, or a mapping from part names to those; not {function!r}."
            )
        corners = grid.points[:, grid.facets[:, facets]]
        gaps = np.linalg.norm(project([function], corners) - corners, axis=0)
        excess = gaps / grid.diameters[grid.boundary.cell[facets]]
        if excess.max(initial=0) > _LARGEST_GAP:
            vertex, facet = np.unravel_index(excess.argmax(), excess.shape)
            raise InputError(
                f"geometry does not fit the mesh: the boundary vertex at "
                f"{simplex.place(corners[:, vertex, facet])} is {gaps[vertex, facet]:.3g} away "
                "from it. If it describes only some of the boundary, give {part: geometry}."
            )
    return snapped(replace(grid, geometries=tuple(pairs)))


def snapped(grid: Grid) -> Grid:
    """The grid with its boundary vertices moved exactly onto their geometries."""
    if not grid.geometries:
        return grid
    points = grid.points.copy()
    vertices, masks = _on_geometries(grid, 1)
    for geometries, chosen in _by_geometries(grid, masks):
        points[:, vertices[0, chosen]] = project(geometries, points[:, vertices[0, chosen]])
    moved = np.linalg.norm(points - grid.points, axis=0) > 1e-12 * abs(points).max()
    if moved.any():
        checked_boundary(points, grid.cells)
    return replace(grid, points=points)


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
    pieces = list(_boundary_pieces(grid))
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


def _boundary_pieces(grid: Grid) -> Iterator[tuple[list[int], list[Geometry], np.ndarray]]:
    """Local edges, then faces, with geometries and the cells in which they lie on those."""
    on_boundary = np.zeros(grid.points.shape[1], bool)
    on_boundary[grid.facets] = True
    near = np.flatnonzero(on_boundary[grid.cells].sum(axis=0) >= 2)
    for size in range(2, grid.dim + 1):
        pieces, masks = _on_geometries(grid, size)
        for corners in map(list, combinations(range(grid.dim + 1), size)):
            found = simplex.find(grid.cells[:, near][corners], pieces)
            for geometries, chosen in _by_geometries(grid, masks[:, found[found >= 0]]):
                yield corners, geometries, near[found >= 0][chosen]


def _on_geometries(grid: Grid, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The simplices of `size` vertices that lie on geometries, and for each a mask of which."""
    subsets = np.array(list(combinations(range(grid.dim), size))).T
    groups = [grid.facets[:, facets][subsets].reshape(size, -1) for _, facets in grid.geometries]
    pieces, places = simplex.distinct(np.hstack(groups))
    masks = np.zeros((len(groups), pieces.shape[1]), bool)
    masks[np.repeat(np.arange(len(groups)), [group.shape[1] for group in groups]), places] = True
    return pieces, masks


def _by_geometries(grid: Grid, masks: np.ndarray) -> Iterator[tuple[list[Geometry], np.ndarray]]:
    kinds, kind_of = simplex.distinct(masks)
    for kind, mask in enumerate(kinds.T):
        yield [grid.geometries[i][0] for i in np.flatnonzero(mask)], kind_of == kind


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

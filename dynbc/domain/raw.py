"""A mesh as files and users give it, and its conversion into a checked `Grid`."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from dynbc.checks import real_array
from dynbc.domain import simplex
from dynbc.domain.grid import Grid, checked_boundary
from dynbc.domain.limits import check_cells
from dynbc.domain.quadratic import check_unfolded
from dynbc.errors import InputTypeError, MeshError, listing

# The supported kinds of cell under meshio's names, with dimension and number of nodes.
KINDS = {
    "vertex": (0, 1),
    "line": (1, 2),
    "line3": (1, 3),
    "triangle": (2, 3),
    "triangle6": (2, 6),
    "tetra": (3, 4),
    "tetra10": (3, 10),
}
LINEAR = ("vertex", "line", "triangle", "tetra")
VTK_EDGES = ((0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3))  # the order of the edge nodes


class Block(NamedTuple):
    """Cells or facets of one kind, one in each row, in VTK's node order.

    A named block is a group. Whatever is in several groups stands in several blocks.
    """

    kind: str
    nodes: np.ndarray
    name: str | None = None


@dataclass
class RawMesh:
    """Points, one in each row, with cells, facets and groups that nothing has checked yet."""

    points: np.ndarray
    blocks: list[Block]
    node_sets: dict[str, np.ndarray] = field(default_factory=dict)


def from_arrays(points: Any, cells: Any) -> RawMesh:
    """`cells` is one array, or blocks as meshio has them: a list of pairs or a mapping."""
    points = real_array("points", points)
    points = points[:, None] if points.ndim == 1 else points
    if points.ndim != 2 or not 1 <= points.shape[1] <= 3:
        raise MeshError(
            f"points must have one row for each point, of 1 to 3 coordinates, not the shape "
            f"{points.shape}. Transpose it if it has the shape (dim, n)."
        )
    if isinstance(cells, dict):
        cells = list(cells.items())
    if isinstance(cells, list | tuple) and cells:
        pairs = [(c.type, c.data) if hasattr(c, "type") else c for c in cells]
        if all(
            isinstance(p, tuple | list) and len(p) == 2 and isinstance(p[0], str) for p in pairs
        ):
            return RawMesh(points, [Block(kind, _indices(nodes)) for kind, nodes in pairs])
    nodes = _indices(cells)
    dim = _spanned(points)
    kinds = {2: "line", 3: "triangle" if points.shape[1] > 1 else "line3", 6: "triangle6"}
    kinds |= {4: "tetra", 8: "hexahedron", 10: "tetra10"} if dim == 3 else {4: "quad"}
    if nodes.shape[1] not in kinds:
        raise MeshError(
            f"cells must have one row for each cell, of 2 (lines), 3 or 6 (triangles), or 4 or 10 "
            f"(tetrahedra) nodes, not the shape {nodes.shape}."
        )
    return RawMesh(points, [Block(kinds[nodes.shape[1]], nodes)])


def build(raw: RawMesh) -> Grid:
    """Check the mesh, drop unused nodes, and sort its groups into parts and subdomains."""
    blocks = _supported(raw)
    dim = max(KINDS[block.kind][0] for block in blocks)
    nodes, subdomains = _cells([block for block in blocks if KINDS[block.kind][0] == dim])
    check_cells(nodes.shape[1], "This mesh")
    coordinates = _coordinates(raw.points, nodes, dim)

    used = np.zeros(len(raw.points), bool)
    used[nodes[: dim + 1]] = True
    vertex_of = np.where(used, np.cumsum(used) - 1, -1).astype(np.int32)
    nodes = _ascending(nodes, dim)
    points, cells = np.ascontiguousarray(coordinates[:, used]), vertex_of[nodes[: dim + 1]]
    grid = Grid(points, cells, checked_boundary(points, cells), subdomains=subdomains)
    if len(nodes) > dim + 1:
        grid = replace(grid, bulges=_bulges(coordinates, nodes, grid))
        check_unfolded(grid)

    groups = defaultdict(list)
    for kind, members, name in blocks:
        if name is not None and KINDS[kind][0] == dim - 1:
            found = simplex.find(
                np.sort(vertex_of[members[:, :dim]].T, axis=0) + 1, grid.facets + 1
            )
            groups[name].append(found[found >= 0])
    for name, members in raw.node_sets.items():
        if name not in groups and name not in subdomains:
            groups[name].append(_spanned_facets(members, len(raw.points), nodes, grid))
    facets = {name: np.unique(np.concatenate(found)) for name, found in groups.items()}
    return replace(
        grid,
        parts={name: found for name, found in facets.items() if len(found)},
        interior_groups=tuple(name for name, found in facets.items() if not len(found)),
    )


def _indices(cells: Any) -> np.ndarray:
    if isinstance(cells, np.ndarray) and cells.dtype.kind == "i" and cells.ndim == 2:
        return cells
    nodes = real_array("cells", cells)
    if nodes.ndim != 2:
        raise MeshError(f"cells must have one row for each cell, not the shape {nodes.shape}.")
    if not (abs(nodes) < 2**53).all() or (nodes % 1).any():
        raise InputTypeError("cells must hold whole numbers: the rows of points, counted from 0.")
    return nodes.astype(np.int64)


def _supported(raw: RawMesh) -> list[Block]:
    blocks = [block for block in raw.blocks if len(block.nodes)]
    kinds = list(dict.fromkeys(block.kind for block in blocks))
    if unsupported := [kind for kind in kinds if kind not in KINDS]:
        others = [kind for kind in kinds if KINDS.get(kind, (0,))[0] > 1]
        raise MeshError(
            f"Cells of type {listing(unsupported)} are not supported"
            + (f", nor their mixture with {listing(others)}" if others else "")
            + ". Mesh with lines, triangles or tetrahedra of order 1 or 2."
        )
    if not set(kinds) - {"vertex"}:
        raise MeshError("The mesh has no cells. Generate the mesh before you save it.")
    for kind, nodes, _ in blocks:
        if nodes.ndim != 2 or nodes.shape[1] != KINDS[kind][1]:
            raise MeshError(f"cells of type {kind!r} need {KINDS[kind][1]} nodes each.")
        if nodes.dtype.kind not in "iu" or nodes.min() < 0 or nodes.max() >= len(raw.points):
            raise MeshError(
                f"Some cells refer to nodes that do not exist: there are {len(raw.points)} points, "
                f"counted from 0, and the indices run from {nodes.min()} to {nodes.max()}."
            )
    return [block._replace(nodes=block.nodes.astype(np.int64, copy=False)) for block in blocks]


def _cells(blocks: list[Block]) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The cells as columns, each once and in the order given, and the subdomains."""
    kinds = list(dict.fromkeys(block.kind for block in blocks))
    if len(kinds) > 1:
        raise MeshError(
            f"The mesh mixes the cell types {listing(kinds)}. Use one order throughout."
        )
    dim = KINDS[kinds[0]][0]
    nodes = np.vstack([block.nodes for block in blocks]).T[: 2 if dim == 1 else None]
    cell_of = np.arange(nodes.shape[1])
    if len(blocks) > 1:
        keys = simplex.keys(np.sort(nodes[: dim + 1], axis=0))
        _, first, same = np.unique(keys, return_index=True, return_inverse=True)
        kept = np.sort(first)
        nodes, cell_of = nodes[:, kept], np.searchsorted(kept, first)[same]
    members = defaultdict(list)
    ends = np.cumsum([len(block.nodes) for block in blocks])
    for block, cells in zip(blocks, np.split(cell_of, ends[:-1]), strict=True):
        if block.name is not None:
            members[block.name].append(cells)
    return nodes, {name: np.unique(np.concatenate(cells)) for name, cells in members.items()}


def _coordinates(points: np.ndarray, nodes: np.ndarray, dim: int) -> np.ndarray:
    """The points as (dim, n), without the constant z of a plane mesh."""
    used = points[np.bincount(nodes.ravel(), minlength=len(points)) > 0]
    if not (abs(used) < 1e75).all():
        raise MeshError("Some points have coordinates that are not finite, or are beyond 1e75.")
    if points.shape[1] < dim:
        raise MeshError(f"The cells have {dim} dimensions, but the points only {points.shape[1]}.")
    if _spanned(used) > dim:
        found, axes, missing = [
            ("lines", "along the x-axis", "triangles; in Gmsh, add a physical surface"),
            ("triangles", "in the x-y plane", "tetrahedra; in Gmsh, add a physical volume"),
        ][dim - 1]
        raise MeshError(
            f"The mesh is a {'curve' if dim == 1 else 'surface'} in space: it has only {found}, "
            f"and they do not lie {axes}. Fill it with {missing}."
        )
    return points[:, :dim].T.astype(float)


def _spanned(points: np.ndarray) -> int:
    """The number of coordinates, less the last ones that are constant up to round-off."""
    if len(points) == 0 or not np.isfinite(points).all():
        return points.shape[1]
    extents = np.ptp(points, axis=0)
    varies = extents > 1e-10 * extents.max() + 1e-14 * abs(points).max(axis=0)
    return int(np.flatnonzero(varies).max(initial=0)) + 1


def _ascending(nodes: np.ndarray, dim: int) -> np.ndarray:
    """Each cell's vertices sorted, then any edge nodes in the order of `simplex.local_edges`."""
    if len(nodes) == dim + 1:
        return np.sort(nodes, axis=0)
    row_of_edge = np.zeros((4, 4), int)
    for row, (a, b) in enumerate(VTK_EDGES, start=dim + 1):
        row_of_edge[a, b] = row_of_edge[b, a] = row
    order = np.argsort(nodes[: dim + 1], axis=0)
    rows = [*order, *(row_of_edge[order[a], order[b]] for a, b in simplex.local_edges(dim))]
    return np.take_along_axis(nodes, np.array(rows), axis=0)


def _bulges(coordinates: np.ndarray, nodes: np.ndarray, grid: Grid) -> np.ndarray:
    ends = nodes[np.array(simplex.local_edges(grid.dim)).T]
    start, end = coordinates[:, ends[0]], coordinates[:, ends[1]]
    bulges = coordinates[:, nodes[grid.dim + 1 :]] - (start + end) / 2
    noise = 1e-11 * abs(end - start).max(axis=0) + 4e-16 * abs(grid.points).max()
    bulges[:, abs(bulges).max(axis=0) <= noise] = 0
    # Cells must agree on an edge that they share.
    edges, edge_of = simplex.distinct(ends.reshape(2, -1))
    agreed = np.empty((grid.dim, edges.shape[1]))
    agreed[:, edge_of] = bulges.reshape(grid.dim, -1)
    if (abs(agreed[:, edge_of].reshape(bulges.shape) - bulges) > 1e3 * noise).any():
        raise MeshError(
            "Neighbouring quadratic cells disagree on the node of an edge. The nodes must be in "
            "VTK's order; for tetrahedra from Gmsh's own API, swap the last two."
        )
    return bulges


def _spanned_facets(members: np.ndarray, n_nodes: int, nodes: np.ndarray, grid: Grid) -> np.ndarray:
    """The boundary facets all of whose nodes are in a set; none if the set reaches inside."""
    dim, (cell, side, _) = grid.dim, grid.boundary
    local = [(i,) for i in range(dim + 1)] + simplex.local_edges(dim)
    rows = np.array([[r for r in range(len(nodes)) if s not in local[r]] for s in range(dim + 1)])
    facet_nodes = nodes[rows[side].T, cell]
    in_set = np.isin(np.arange(n_nodes), members)
    inside = np.zeros(n_nodes, bool)
    inside[nodes], inside[facet_nodes] = True, False
    if (in_set & inside).any():
        return np.zeros(0, int)
    lists_edge_nodes = in_set[facet_nodes[dim:]].any()
    return np.flatnonzero(in_set[facet_nodes[: None if lists_edge_nodes else dim]].all(axis=0))

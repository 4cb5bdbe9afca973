"""A mesh as files and users give it, and its conversion into a checked `Grid`."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from dynbc.checks import real_array
from dynbc.domain import simplex
from dynbc.domain.blocks import KINDS, Block
from dynbc.domain.coordinates import checked_coordinates, spanned_dim
from dynbc.domain.edge_nodes import edge_bulges, with_ascending_vertices
from dynbc.domain.facet_groups import facets_of_node_set, on_boundary, vertices_of_groups
from dynbc.domain.facets import checked_boundary
from dynbc.domain.grid import Grid
from dynbc.domain.interfaces import oriented, with_vertices
from dynbc.domain.limits import check_cells
from dynbc.domain.quadratic import check_unfolded
from dynbc.errors import InputTypeError, MeshError, listing

# From here on, a float cannot hold every whole number.
_MAX_EXACT_INTEGER = 2**53


@dataclass
class RawMesh:
    """Points, cells, facets and groups that nothing has checked yet."""

    points: np.ndarray
    """A row for each node. The blocks and the node sets refer to these rows."""
    blocks: list[Block]
    """Those of the highest dimension hold the cells, and those of the next lower one facets."""
    node_sets: dict[str, np.ndarray] = field(default_factory=dict)
    """Named sets of nodes, by which some formats mark the parts of the boundary."""


def build(raw: RawMesh) -> Grid:
    """Check the mesh, drop unused nodes, and tell its parts, subdomains and interfaces.

    The cells and the vertices keep the order in which they are given.
    """
    blocks = [block for block in raw.blocks if len(block.nodes) > 0]
    _check_kinds(blocks)
    n_nodes = len(raw.points)
    blocks = [_checked_block(block, n_nodes) for block in blocks]

    dim = max(block.dim for block in blocks)
    cell_blocks = [block for block in blocks if block.dim == dim]
    cell_nodes, cell_of_row = _distinct_cells(cell_blocks)
    subdomains = _subdomains(cell_blocks, cell_of_row)
    del cell_of_row  # the search for the boundary needs the memory
    check_cells(cell_nodes.shape[1], "This mesh")
    coordinates = checked_coordinates(raw.points, cell_nodes, dim)

    cell_nodes = with_ascending_vertices(cell_nodes, dim)
    vertex_of_node = _number_vertices(cell_nodes[: dim + 1], n_nodes)
    points = np.ascontiguousarray(coordinates[:, vertex_of_node >= 0])
    cells = vertex_of_node[cell_nodes[: dim + 1]]
    grid = Grid(points, cells, checked_boundary(points, cells), subdomains=subdomains)

    is_quadratic = len(cell_nodes) > dim + 1
    if is_quadratic:
        grid = replace(grid, bulges=edge_bulges(coordinates, cell_nodes, grid))
        check_unfolded(grid)

    facet_groups = vertices_of_groups(blocks, vertex_of_node, dim)
    groups = {name: on_boundary(facets, grid) for name, facets in facet_groups.items()}
    for name, node_set in raw.node_sets.items():
        if name not in groups and name not in subdomains:
            groups[name] = facets_of_node_set(node_set, n_nodes, cell_nodes, grid)
    parts = {name: facets for name, facets in groups.items() if len(facets) > 0}
    interfaces = {}
    for name, facets in facet_groups.items():
        if name not in parts and len((inner := with_vertices(cells, facets)).cell):
            interfaces[name] = oriented(points, cells, inner)
    others = tuple(name for name in groups if name not in parts and name not in interfaces)
    return replace(grid, parts=parts, interfaces=interfaces, interior_groups=others)


def _kinds_in(blocks: list[Block]) -> list[str]:
    """The kinds of cell in the blocks, each once, in the order of appearance."""
    return list(dict.fromkeys(block.kind for block in blocks))


def _check_kinds(blocks: list[Block]) -> None:
    """Refuse a mesh that has cells other than simplices of order 1 or 2, or has none."""
    kinds = _kinds_in(blocks)
    unsupported = [kind for kind in kinds if kind not in KINDS]
    if unsupported:
        complaint = f"Cells of type {listing(unsupported)} are not supported"
        # Lines are left out, since they are just the boundary of the unsupported cells.
        mixed_with = [kind for kind in kinds if kind in KINDS and KINDS[kind].dim > 1]
        if mixed_with:
            complaint += f", nor their mixture with {listing(mixed_with)}"
        raise MeshError(f"{complaint}. Mesh with lines, triangles or tetrahedra of order 1 or 2.")
    if all(kind == "vertex" for kind in kinds):
        raise MeshError("The mesh has no cells. Generate the mesh before you save it.")


def _checked_block(block: Block, n_nodes: int) -> Block:
    """The block with 64-bit indices, if each of its cells has the right number of valid nodes."""
    nodes = block.nodes
    nodes_per_cell = KINDS[block.kind].n_nodes
    if nodes.ndim != 2 or nodes.shape[1] != nodes_per_cell:
        raise MeshError(f"cells of type {block.kind!r} need {nodes_per_cell} nodes each.")
    is_integer = nodes.dtype.kind in "iu"
    if not is_integer or nodes.min() < 0 or nodes.max() >= n_nodes:
        raise MeshError(
            f"Some cells refer to nodes that do not exist: there are {n_nodes} points, "
            f"counted from 0, and the indices run from {nodes.min()} to {nodes.max()}."
        )
    return block._replace(nodes=nodes.astype(np.int64, copy=False))


def _distinct_cells(blocks: list[Block]) -> tuple[np.ndarray, np.ndarray]:
    """Merge the blocks of cells, in which a cell stands again for each group that it is in.

    Returns:
        The nodes of each cell as a column, in the order of first appearance; and the number of
        the cell in each row of the stacked blocks.
    """
    kinds = _kinds_in(blocks)
    if len(kinds) > 1:
        raise MeshError(
            f"The mesh mixes the cell types {listing(kinds)}. Use one order throughout."
        )
    dim = blocks[0].dim
    cell_nodes = np.vstack([block.nodes for block in blocks]).T
    if dim == 1:  # an interval cannot be curved, so middle nodes say nothing
        cell_nodes = cell_nodes[:2]
    if len(blocks) == 1:
        return cell_nodes, np.arange(cell_nodes.shape[1])

    keys = simplex.keys(np.sort(cell_nodes[: dim + 1], axis=0))
    _, first_row_of_key, key_of_row = np.unique(keys, return_index=True, return_inverse=True)
    kept_rows = np.sort(first_row_of_key)
    cell_of_key = np.searchsorted(kept_rows, first_row_of_key)
    return cell_nodes[:, kept_rows], cell_of_key[key_of_row]


def _subdomains(blocks: list[Block], cell_of_row: np.ndarray) -> dict[str, np.ndarray]:
    """The cells of each group, given the cell in each row of the stacked blocks."""
    pieces = defaultdict(list)
    start = 0
    for block in blocks:
        end = start + len(block.nodes)
        if block.name is not None:
            pieces[block.name].append(cell_of_row[start:end])
        start = end
    return {name: np.unique(np.concatenate(cells)) for name, cells in pieces.items()}


def _number_vertices(corner_nodes: np.ndarray, n_nodes: int) -> np.ndarray:
    """0, 1, 2, … for the nodes that are corners of cells, and −1 for all others."""
    is_vertex = np.zeros(n_nodes, bool)
    is_vertex[corner_nodes] = True
    return np.where(is_vertex, np.cumsum(is_vertex) - 1, -1).astype(np.int32)


def from_arrays(points: ArrayLike, cells: object) -> RawMesh:
    """The mesh in a user's arrays.

    Args:
        points: A row for each point. On a line, plain numbers do.
        cells: One array with a row for each cell, or blocks as meshio has them: a list of pairs
            (kind, array) or of its `CellBlock`s, or a dict from kinds to arrays.
    """
    points = real_array("points", points)
    if points.ndim == 1:
        points = points[:, None]
    if points.ndim != 2 or not 1 <= points.shape[1] <= 3:
        raise MeshError(
            f"points must have one row for each point, of 1 to 3 coordinates, not the shape "
            f"{points.shape}. Transpose it if it has the shape (dim, n)."
        )
    if isinstance(cells, dict):
        cells = list(cells.items())
    blocks = _meshio_blocks(cells)
    if not blocks:
        nodes = _node_indices(cells)
        blocks = [Block(_infer_kind(points, nodes), nodes)]
    return RawMesh(points, blocks)


def _meshio_blocks(cells: object) -> list[Block]:
    """The blocks in a list of pairs or of meshio's `CellBlock`s; none if it is anything else."""
    if not isinstance(cells, list | tuple):
        return []
    pairs = []
    for entry in cells:
        pair = (entry.type, entry.data) if hasattr(entry, "type") else entry
        if not (isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[0], str)):
            return []
        pairs.append(pair)
    return [Block(kind, _node_indices(nodes)) for kind, nodes in pairs]


def _node_indices(cells: object) -> np.ndarray:
    """The cells as a matrix of integers. Whole numbers may come as floats."""
    if type(cells) is np.ndarray and cells.dtype.kind == "i" and cells.ndim == 2:
        return cells
    nodes = real_array("cells", cells)
    if nodes.ndim != 2:
        raise MeshError(f"cells must have one row for each cell, not the shape {nodes.shape}.")
    if not (abs(nodes) < _MAX_EXACT_INTEGER).all() or (nodes % 1 != 0).any():
        raise InputTypeError("cells must hold whole numbers: the rows of points, counted from 0.")
    return nodes.astype(np.int64)


def _infer_kind(points: np.ndarray, nodes: np.ndarray) -> str:
    """The kind of cell, from its number of nodes and the dimension of the points.

    Quadrilaterals and hexahedra are recognised too, so that `build` can refuse them by name.
    """
    kinds = {2: "line", 3: "triangle", 4: "quad", 6: "triangle6"}
    if points.shape[1] == 1:
        kinds[3] = "line3"
    if spanned_dim(points) == 3:
        kinds |= {4: "tetra", 8: "hexahedron", 10: "tetra10"}
    nodes_per_cell = nodes.shape[1]
    if nodes_per_cell not in kinds:
        raise MeshError(
            f"cells must have one row for each cell, of 2 (lines), 3 or 6 (triangles), or 4 or 10 "
            f"(tetrahedra) nodes, not the shape {nodes.shape}."
        )
    return kinds[nodes_per_cell]

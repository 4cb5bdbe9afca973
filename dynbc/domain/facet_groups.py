"""Finding the boundary facets that a file names, in groups of facets or in sets of nodes.

A file numbers all its nodes, while a `Grid` numbers only the vertices of its cells. The results
are indices into `grid.facets`.
"""

from collections import defaultdict

import numpy as np

from dynbc.domain import simplex
from dynbc.domain.blocks import Block
from dynbc.domain.grid import Grid


def vertices_of_groups(
    blocks: list[Block], vertex_of_node: np.ndarray, dim: int
) -> dict[str, np.ndarray]:
    """The facets of each group, as columns of ascending vertices.

    `vertex_of_node` holds the grid's number for each node, or −1 if the node is no vertex.
    """
    pieces = defaultdict(list)
    for block in blocks:
        if block.name is None or block.dim != dim - 1:
            continue
        vertices = vertex_of_node[block.nodes[:, :dim]]
        facets = np.sort(vertices.T, axis=0)
        pieces[block.name].append(facets[:, facets[0] >= 0])
    return {name: np.hstack(facets) for name, facets in pieces.items()}


def on_boundary(facets: np.ndarray, grid: Grid) -> np.ndarray:
    """Those of such facets that are on the boundary."""
    found = simplex.find(facets, grid.facets)
    return np.unique(found[found >= 0])


def facets_of_node_set(
    node_set: np.ndarray, n_nodes: int, cell_nodes: np.ndarray, grid: Grid
) -> np.ndarray:
    """The boundary facets all of whose nodes are in a set; none if the set has an interior node.

    `cell_nodes` has a column for each cell of the grid: its vertices in ascending order, then any
    edge nodes in the order of `simplex.local_edges`.
    """
    facet_nodes = _boundary_facet_nodes(cell_nodes, grid)
    is_in_set = np.isin(np.arange(n_nodes), node_set)
    is_interior = np.zeros(n_nodes, bool)
    is_interior[cell_nodes] = True
    is_interior[facet_nodes] = False
    if (is_in_set & is_interior).any():
        return np.zeros(0, int)

    # On a quadratic mesh, a set may list the vertices alone.
    edge_nodes = facet_nodes[grid.dim :]
    if not is_in_set[edge_nodes].any():
        facet_nodes = facet_nodes[: grid.dim]
    return np.flatnonzero(is_in_set[facet_nodes].all(axis=0))


def _boundary_facet_nodes(cell_nodes: np.ndarray, grid: Grid) -> np.ndarray:
    """A column for each boundary facet: its vertices, then any nodes on its edges."""
    local_vertices = range(grid.dim + 1)
    # The node in each row of `cell_nodes` lies on one local vertex, or between two.
    vertices_of_row: list[tuple[int, ...]] = [(vertex,) for vertex in local_vertices]
    if len(cell_nodes) > len(local_vertices):
        vertices_of_row += simplex.local_edges(grid.dim)

    # A facet has the nodes that do not involve the vertex opposite it.
    rows_of_side = []
    for opposite in local_vertices:
        rows = [row for row, vertices in enumerate(vertices_of_row) if opposite not in vertices]
        rows_of_side.append(rows)

    boundary = grid.boundary
    return cell_nodes[np.array(rows_of_side)[boundary.side].T, boundary.cell]

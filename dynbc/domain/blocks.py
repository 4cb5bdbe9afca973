"""Blocks of cells of one kind, which is how mesh files and meshio list their cells."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class CellKind(NamedTuple):
    """The dimension of a kind of cell, and its number of nodes."""

    dim: int
    n_nodes: int


KINDS = {
    "vertex": CellKind(dim=0, n_nodes=1),
    "line": CellKind(dim=1, n_nodes=2),
    "line3": CellKind(dim=1, n_nodes=3),
    "triangle": CellKind(dim=2, n_nodes=3),
    "triangle6": CellKind(dim=2, n_nodes=6),
    "tetra": CellKind(dim=3, n_nodes=4),
    "tetra10": CellKind(dim=3, n_nodes=10),
}
"""The supported kinds of cell, under meshio's names."""

LINEAR_KINDS = ("vertex", "line", "triangle", "tetra")
"""The simplex of order 1 in each dimension."""

VTK_EDGES = ((0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3))
"""The edges of a quadratic tetrahedron, in the order of their nodes. A triangle has the first
three."""


class Block(NamedTuple):
    """Cells or facets of one kind.

    A block with a name is a group, and becomes a subdomain or a boundary part. Whatever is in
    several groups stands in several blocks.
    """

    kind: str
    """meshio's name for the kind. Until the mesh is checked, it need not be in `KINDS`."""
    nodes: np.ndarray
    """A row for each cell, in VTK's order: its vertices, then any nodes on its edges."""
    name: str | None = None

    @property
    def is_supported(self) -> bool:
        """Whether the cells are simplices of order 1 or 2."""
        return self.kind in KINDS

    @property
    def dim(self) -> int:
        """The dimension of the cells, which must be of a supported kind."""
        return KINDS[self.kind].dim

    def cell_group(self, name: str, rows: np.ndarray) -> "Block":
        """The group of the cells that `rows` selects, as indices or as a mask."""
        return Block(self.kind, self.nodes[rows], name)

    def facet_group(self, name: str, rows: np.ndarray, local_vertices: Sequence[int]) -> "Block":
        """The group of one facet of each selected cell: that with these local vertices."""
        facet_kind = LINEAR_KINDS[self.dim - 1]
        return Block(facet_kind, self.nodes[rows][:, local_vertices], name)

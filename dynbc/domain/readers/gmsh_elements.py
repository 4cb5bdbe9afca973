"""Gmsh's types of element, which all versions of its format share."""

import re
from typing import NamedTuple

import numpy as np

from dynbc.domain.blocks import KINDS
from dynbc.errors import MeshError

# meshio's names for the supported types, by Gmsh's number. These are read without loading meshio.
_SUPPORTED_TYPES = {
    15: "vertex",
    1: "line",
    8: "line3",
    2: "triangle",
    9: "triangle6",
    4: "tetra",
    11: "tetra10",
}
# The numbers of nodes of the other kinds of order 1. At higher orders it ends the name: "quad9".
_NODES_OF_OTHER_KINDS = {"quad": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8}
# Gmsh and VTK differ in the last two edge nodes of a tetrahedron, and agree on all other simplices.
_TETRA10_TO_VTK = [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]


class Elements(NamedTuple):
    """Elements of one type, as they stand in the file."""

    kind: str
    """meshio's name for the type."""
    labels: np.ndarray
    node_labels: np.ndarray
    """A row for each element, in Gmsh's order."""
    physical_tags: list[np.ndarray]
    """Each array gives one tag for each element. Elements in several groups have several."""

    def node_labels_in_vtk_order(self) -> np.ndarray:
        """A row for each element, in the order of a `Block`."""
        if self.kind == "tetra10":
            return self.node_labels[:, _TETRA10_TO_VTK]
        return self.node_labels


def element_type(type_number: int) -> tuple[str, int]:
    """meshio's name for one of Gmsh's types of element, and its number of nodes.

    Quadrilaterals and the like are read too, so that `raw.build` can refuse them by name.
    """
    if type_number in _SUPPORTED_TYPES:
        kind = _SUPPORTED_TYPES[type_number]
        return kind, KINDS[kind].n_nodes

    from meshio.gmsh import gmsh_to_meshio_type

    if type_number not in gmsh_to_meshio_type:
        raise MeshError(f"Cells of Gmsh's type {type_number} are not supported. Use order 1 or 2.")
    kind = gmsh_to_meshio_type[type_number]
    if kind in _NODES_OF_OTHER_KINDS:
        return kind, _NODES_OF_OTHER_KINDS[kind]
    digits = re.sub(r"\D", "", kind)
    return kind, int(digits)

"""Abaqus's types of element, and the *Element card."""

import re
from typing import NamedTuple

import numpy as np

from dynbc.domain.blocks import KINDS
from dynbc.domain.readers.abaqus_cards import Card
from dynbc.errors import MeshError

# The name of a type starts with its physics, which does not matter here, and a number: C3D10 is a
# solid and AC3D10 an acoustic tetrahedron. Each pattern is a family of names, with meshio's name
# for each number. That is the number of nodes, except for beams.
_FAMILIES = {
    # Solids
    r"(?:C|DC|AC|EC|EMC|FC|F)3D(\d+)": {
        4: "tetra", 10: "tetra10", 5: "pyramid", 6: "wedge", 15: "wedge15", 8: "hexahedron",
        20: "hexahedron20", 27: "hexahedron27",
    },
    # Plane and axisymmetric elements, membranes and shells
    r"(?:CPS|CPEG?|CAX|CGAX|DCAX|ACAX|(?:DC|AC|EMC)2D|(?:M|R|SFM)3D|STRI|DS|S)(\d)": {
        3: "triangle", 6: "triangle6", 4: "quad", 8: "quad8", 9: "quad9",
    },
    # Trusses and links
    r"(?:T[23]D|R2D|RB[23]D|(?:DC|AC)1D)(\d)": {2: "line", 3: "line3"},
    # Beams, whose number is their order
    r"B[23](\d)": {1: "line", 2: "line3", 3: "line"},
}  # fmt: skip
# Point masses, springs and connectors, which are no part of the mesh.
_TYPES_WITHOUT_EXTENT = re.compile(r"MASS|ROTARYI|SPRING|DASHPOT|CONN|DCOUP")
# Abaqus lists the middle node of a line between its ends, and VTK after them.
_LINE3_TO_VTK = [0, 2, 1]


class Elements(NamedTuple):
    """The elements of one *Element card."""

    kind: str
    """meshio's name for the type."""
    labels: np.ndarray
    node_labels: np.ndarray
    """A row for each element, in VTK's order."""


def read_elements(card: Card) -> Elements | None:
    """The elements of an *Element card; None if it has none that belong to the mesh."""
    type_name = card.options["TYPE"].upper()
    if _TYPES_WITHOUT_EXTENT.match(type_name) or not card.rows:
        return None
    kind, n_nodes = _element_type(type_name)

    # An element is its label and its nodes, on one line or several. A beam may have one node more.
    width = 1 + n_nodes
    items = [item for row in card.rows for item in row[:width]]
    if len(items) % width != 0:
        raise MeshError(f"The file is cut short or damaged: a {type_name} element lacks nodes.")
    table = np.array(items, dtype=np.int64).reshape(-1, width)
    node_labels = table[:, 1:]
    if kind == "line3":
        node_labels = node_labels[:, _LINE3_TO_VTK]
    return Elements(kind, table[:, 0], node_labels)


def _element_type(type_name: str) -> tuple[str, int]:
    """meshio's name for a type of element, and its number of nodes."""
    for pattern, kinds in _FAMILIES.items():
        match = re.match(pattern, type_name)
        if match is None:
            continue
        number = int(match[1])
        if number in kinds:
            kind = kinds[number]
            n_nodes = KINDS[kind].n_nodes if kind in KINDS else number
            return kind, n_nodes
    raise MeshError(f"Elements of type {type_name} are not supported. Use triangles or tetrahedra.")

"""Abaqus input files, flat or with one instance of a part.

meshio's reader exits on most plane and acoustic element types, and drops surfaces and the
placement of an instance.
"""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from dynbc.domain.blocks import Block
from dynbc.domain.raw import RawMesh
from dynbc.domain.readers.abaqus_assembly import check_scopes_closed, flatten, global_points
from dynbc.domain.readers.abaqus_cards import Card, read_cards
from dynbc.domain.readers.abaqus_elements import Elements, read_elements
from dynbc.domain.readers.abaqus_sets import LabelSets, generated_labels
from dynbc.domain.readers.labels import LabelIndex
from dynbc.errors import MeshError

# These keywords make or move nodes and elements by a rule. To skip them would give a wrong mesh.
_UNSUPPORTED_KEYWORDS = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY"}
# The local vertices of the faces S1, S2, … of a simplex, by its dimension.
_FACES = {
    1: [[0], [1]],
    2: [[0, 1], [1, 2], [2, 0]],
    3: [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]],
}
# One damaged number in a generated set could fill the memory. Such a set may have a label for each
# byte of the file, and this many for each node, since the mesh may be in included files.
_MAX_GENERATED_LABELS_PER_NODE = 100
# As in Fortran, a number may be written 1.5D-3.
_FORTRAN_EXPONENT = re.compile("[dD]")


def read(content: bytes, folder: Path) -> RawMesh:
    """The mesh, with its element sets, node sets and surfaces as groups.

    Args:
        content: The text of the file, in UTF-8.
        folder: The folder in which to find the files that it includes.
    """
    cards = read_cards(content, folder)
    check_scopes_closed(cards)
    _check_keywords(cards)
    cards = flatten(cards)

    model = _Model(file_size=len(content))
    for card in cards:
        model.add_card(card)
    node_labels, points = model.nodes()
    node_index = LabelIndex(node_labels, "node")
    blocks = model.blocks(node_index)

    # Nothing marks the end of a flat file, but a cut leaves half a line and nodes without cells.
    ends_within_elements = cards[-1].keyword == "ELEMENT" and not content.endswith(b"\n")
    if ends_within_elements and _count_used_nodes(blocks) < len(points):
        raise MeshError("The file is cut short: it ends in the middle of its elements.")
    return RawMesh(global_points(points, cards), blocks, model.node_sets.rows_in(node_index))


def _check_keywords(cards: list[Card]) -> None:
    unsupported = [card.keyword for card in cards if card.keyword in _UNSUPPORTED_KEYWORDS]
    if unsupported:
        raise MeshError(
            f"*{min(unsupported)} is not supported. Write the nodes and elements out in full."
        )


def _count_used_nodes(blocks: list[Block]) -> int:
    nodes = np.concatenate([block.nodes.ravel() for block in blocks])
    return len(np.unique(nodes))


class _Model:
    """The nodes, elements, sets and surfaces of a file, collected card by card."""

    def __init__(self, file_size: int) -> None:
        self.node_sets = LabelSets()
        self._element_sets = LabelSets()
        self._node_rows: list[list[str]] = []
        self._element_blocks: list[Elements] = []
        self._element_surfaces: list[Card] = []
        self._file_size = file_size

    def add_card(self, card: Card) -> None:
        """Take in a card. Those of materials, steps and the like are ignored."""
        if card.keyword == "NODE":
            self._add_nodes(card)
        elif card.keyword == "ELEMENT":
            self._add_elements(card)
        elif card.keyword == "NSET":
            self._add_set(card, self.node_sets)
        elif card.keyword == "ELSET":
            self._add_set(card, self._element_sets)
        elif card.keyword == "SURFACE":
            self._add_surface(card)

    def nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """The labels of the nodes, and their points as (n, 3)."""
        rows = []
        for row in self._node_rows:
            rows.append([_FORTRAN_EXPONENT.sub("e", number) for number in row])
        table = np.array(rows, float).reshape(-1, 4)
        return table[:, 0].astype(int), table[:, 1:]

    def blocks(self, node_index: LabelIndex) -> list[Block]:
        """A block for each *Element card, and the groups that sets and surfaces take from it."""
        self._check_element_labels()
        blocks = []
        for elements in self._element_blocks:
            block = Block(elements.kind, node_index.rows(elements.node_labels))
            blocks.append(block)
            element_index = LabelIndex(elements.labels, "element")
            for name, rows in self._element_sets.rows_in(element_index).items():
                blocks.append(block.cell_group(name, rows))
            for surface in self._element_surfaces:
                blocks += self._surface_groups(surface, block, elements.labels)
        return blocks

    def _add_nodes(self, card: Card) -> None:
        # A row is the label, x, y and z. The last two may be left out, and a normal may follow.
        self._node_rows += [[*row, "0", "0"][:4] for row in card.rows]
        labels = [int(row[0]) for row in card.rows]
        self.node_sets.add(card.options.get("NSET"), labels)

    def _add_elements(self, card: Card) -> None:
        elements = read_elements(card)
        labels = []
        if elements is not None:
            self._element_blocks.append(elements)
            labels = elements.labels.tolist()
        self._element_sets.add(card.options.get("ELSET"), labels)

    def _add_set(self, card: Card, sets: LabelSets) -> None:
        if card.keyword == "NSET" and "ELSET" in card.options:
            labels = self._nodes_of_element_set(card.options["ELSET"])
        elif "GENERATE" in card.options:
            max_labels = self._file_size + _MAX_GENERATED_LABELS_PER_NODE * len(self._node_rows)
            labels = generated_labels(card, max_labels)
        else:
            labels = sets.resolve_all(card.all_items())
        name = card.options[card.keyword]  # as in *Nset, nset=name
        sets.add(name, labels, is_internal="INTERNAL" in card.options)

    def _nodes_of_element_set(self, name: str) -> list[int]:
        members = self._element_sets.resolve(name)
        node_labels = []
        for elements in self._element_blocks:
            is_member = np.isin(elements.labels, members)
            node_labels += elements.node_labels[is_member].ravel().tolist()
        return node_labels

    def _add_surface(self, card: Card) -> None:
        surface_type = card.options.get("TYPE", "ELEMENT").upper()
        if surface_type == "ELEMENT":
            self._element_surfaces.append(card)
        elif surface_type == "NODE":
            name = card.options["NAME"]
            items = [row[0] for row in card.rows]
            self.node_sets.add(name, self.node_sets.resolve_all(items))

    def _check_element_labels(self) -> None:
        """Refuse a file without elements, or with a label twice, as an index of them all does."""
        labels = [elements.labels for elements in self._element_blocks]
        LabelIndex(np.concatenate([np.zeros(0, int), *labels]), "element")

    def _surface_groups(self, surface: Card, block: Block, labels: np.ndarray) -> list[Block]:
        """What a surface takes from a block of elements with these labels.

        Each row of the surface gives an element or an element set, and the face that is meant.
        """
        members_by_face: dict[str, list[int]] = defaultdict(list)
        for row in surface.rows:
            face = row[1].upper() if len(row) > 1 else ""
            members_by_face[face] += self._element_sets.resolve(row[0])
        if not block.is_supported:
            return []

        name = surface.options["NAME"]
        groups = []
        for number, local_vertices in enumerate(_FACES[block.dim], start=1):
            # The faces of a shell are its edges E1, E2, …
            members = members_by_face[f"S{number}"] + members_by_face[f"E{number}"]
            # Without a face, Abaqus takes all that are free. `raw.build` drops the interior ones.
            members += members_by_face[""]
            groups.append(block.facet_group(name, np.isin(labels, members), local_vertices))

        # The positive or negative side of a shell is the element itself.
        shells = members_by_face["SPOS"] + members_by_face["SNEG"]
        if shells:
            groups.append(block.cell_group(name, np.isin(labels, shells)))
        return groups

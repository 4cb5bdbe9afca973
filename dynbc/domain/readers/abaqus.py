"""Abaqus input files, flat or with one instance of a part.

meshio's reader exits on most plane and acoustic element types, and drops surfaces and the
placement of an instance.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from dynbc.domain.raw import KINDS, LINEAR, Block, RawMesh
from dynbc.domain.readers.groups import Labels
from dynbc.domain.readers.text import cleaned
from dynbc.errors import MeshError, MissingFileError

# Families of element types, and meshio's name for each number of nodes. That number ends the
# match, except that beams give their order.
_FAMILIES = {
    r"(?:C|DC|AC|EC|EMC|FC|F)3D(\d+)": {
        4: "tetra", 10: "tetra10", 5: "pyramid", 6: "wedge", 15: "wedge15", 8: "hexahedron",
        20: "hexahedron20", 27: "hexahedron27",
    },
    r"(?:CPS|CPEG?|CAX|CGAX|DCAX|ACAX|(?:DC|AC|EMC)2D|(?:M|R|SFM)3D|STRI|DS|S)(\d)": {
        3: "triangle", 6: "triangle6", 4: "quad", 8: "quad8", 9: "quad9",
    },
    r"(?:T[23]D|R2D|RB[23]D|(?:DC|AC)1D)(\d)": {2: "line", 3: "line3"},
    r"B[23](\d)": {1: "line", 2: "line3", 3: "line"},
}  # fmt: skip
_WITHOUT_EXTENT = re.compile(r"MASS|ROTARYI|SPRING|DASHPOT|CONN|DCOUP")
_FACES = {  # S1, S2, … by dimension
    1: [[0], [1]],
    2: [[0, 1], [1, 2], [2, 0]],
    3: [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]],
}
_UNSUPPORTED = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY"}


class _Card(NamedTuple):
    keyword: str
    options: dict[str, str]
    rows: list[list[str]]

    @property
    def items(self) -> list[str]:
        return [item for row in self.rows for item in row]


class _Sets:
    """Node or element sets. Their names ignore case, and may be qualified by an instance."""

    def __init__(self) -> None:
        self.members: dict[str, list[int]] = defaultdict(list)
        self.spelling: dict[str, str] = {}
        self.internal: set[str] = set()

    def add(self, name: str | None, members: list[int], internal: bool = False) -> None:
        if name:
            self.members[self.spelling.setdefault(name.upper(), name)] += members
            self.internal |= {name} if internal else set()

    def resolve(self, item: str) -> list[int]:
        for name in item, item.partition(".")[2].strip('"'):
            if name.isdigit():
                return [int(name)]
            if name.upper() in self.spelling:
                return self.members[self.spelling[name.upper()]]
        raise MeshError(f"The set {item!r} is used before it is defined.")

    def public(self, labels: Labels) -> Iterator[tuple[str, np.ndarray]]:
        for name, members in self.members.items():
            if name not in self.internal:
                yield name, labels.rows(np.intersect1d(members, labels.sorted).astype(int))


def read(content: bytes, folder: Path) -> RawMesh:
    """The mesh, with its element sets, node sets and surfaces as groups."""
    cards = _placed_cards(list(_cards(content, folder)))
    node_sets, element_sets, surfaces = _Sets(), _Sets(), []
    node_rows, elements = [], []
    for card in cards:
        keyword, options, rows = card
        if keyword == "NODE":
            node_rows += [[*row, "0", "0"][:4] for row in rows]
            node_sets.add(options.get("NSET"), [int(row[0]) for row in rows])
        elif keyword == "ELEMENT":
            if table := _elements(card):
                elements.append(table)
            element_sets.add(options.get("ELSET"), table[1][:, 0].tolist() if table else [])
        elif keyword in ("NSET", "ELSET"):
            sets = node_sets if keyword == "NSET" else element_sets
            if keyword == "NSET" and "ELSET" in options:
                chosen = element_sets.resolve(options["ELSET"])
                members = [n for _, t in elements for n in t[np.isin(t[:, 0], chosen), 1:].flat]
            else:
                members = _members(card, sets, len(content) + len(node_rows) * 100)
            sets.add(options[keyword], members, "INTERNAL" in options)
        elif keyword == "SURFACE" and options.get("TYPE", "").upper() == "NODE":
            node_sets.add(options["NAME"], [n for row in rows for n in node_sets.resolve(row[0])])
        elif keyword == "SURFACE" and options.get("TYPE", "ELEMENT").upper() == "ELEMENT":
            surfaces.append(card)

    table_of_nodes = np.array([[re.sub("[dD]", "e", x) for x in row] for row in node_rows], float)
    nodes = Labels(table_of_nodes.reshape(-1, 4)[:, 0].astype(int), "node")
    Labels(np.concatenate([np.zeros(0, int), *(t[:, 0] for _, t in elements)]), "element")
    blocks = []
    for kind, table_of_cells in elements:
        labels, block = table_of_cells[:, 0], Block(kind, nodes.rows(table_of_cells[:, 1:]))
        groups = element_sets.public(Labels(labels, "element"))
        blocks += [block, *(Block(kind, block.nodes[rows], name) for name, rows in groups)]
        blocks += [face for card in surfaces for face in _faces(card, block, labels, element_sets)]

    # Nothing marks the end of a flat file, but a cut leaves half a line and nodes without cells.
    unused = len(node_rows) > len(np.unique(np.concatenate([b.nodes.ravel() for b in blocks])))
    if unused and cards[-1].keyword == "ELEMENT" and not content.endswith(b"\n"):
        raise MeshError("The file is cut short: it ends in the middle of its elements.")
    return RawMesh(_moved(table_of_nodes[:, 1:], cards), blocks, dict(node_sets.public(nodes)))


def _cards(content: bytes, folder: Path) -> Iterator[_Card]:
    rows: list[list[str]] = []
    for line in _lines(content, folder):
        if line.startswith("*"):
            rows = []
            yield _Card(*_keyword(line), rows)
        else:
            rows.append(_split(line))


def _lines(content: bytes, folder: Path, depth: int = 0) -> Iterator[str]:
    """The lines that count, with continued keyword lines joined and included files in place."""
    text = re.sub(r"(?m)^(\*[^*].*,)[ \t]*\n(?=[A-Za-z ]+=)", r"\1", content.decode())
    for line in map(str.strip, text.split("\n")):
        if not line or line.startswith("**"):
            continue
        keyword, options = _keyword(line) if line.startswith("*") else ("", {})
        if keyword != "INCLUDE":
            yield line
        if "INPUT" in options and keyword in ("INCLUDE", "NODE", "ELEMENT"):
            included = folder / options["INPUT"]
            if not included.is_file():
                raise MissingFileError(f"It includes {included}, which does not exist.")
            if depth > 5:
                raise MeshError(f"Its *Include lines go round in a circle at {included}.")
            yield from _lines(cleaned(included.read_bytes()), folder, depth + 1)


def _split(line: str) -> list[str]:
    items = re.findall(r'(?:"[^"]*"|[^,])+', line) if '"' in line else line.split(",")
    return [item for item in (item.strip().strip('"') for item in items) if item]


def _keyword(line: str) -> tuple[str, dict[str, str]]:
    keyword, *options = _split(line)
    pairs = (option.partition("=") for option in options)
    name = keyword[1:].upper().replace(" ", "")
    return name, {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}


def _placed_cards(cards: list[_Card]) -> list[_Card]:
    """The cards, less those of parts that the assembly does not use."""
    keywords = [card.keyword for card in cards]
    for scope in "PART", "ASSEMBLY", "INSTANCE":
        if keywords.count(scope) != keywords.count(f"END{scope}"):
            raise MeshError(f"The file is cut short: *{scope.title()} is not closed.")
    if found := sorted(_UNSUPPORTED.intersection(keywords)):
        raise MeshError(f"*{found[0]} is not supported. Write the nodes and elements out in full.")
    used = [card.options["PART"].upper() for card in cards if card.keyword == "INSTANCE"]
    if len(used) > 1 or (not used and keywords.count("PART") > 1):
        raise MeshError(
            "The file has several instances or parts, whose meshes are not joined. Merge them "
            "into one part, or write the input file without parts and assemblies."
        )
    kept, wanted, scopes = [], True, [""]
    for card in cards:
        if card.keyword in ("PART", "ASSEMBLY", "INSTANCE"):
            scopes.append(card.keyword)
            wanted = card.keyword != "PART" or not used or card.options["NAME"].upper() in used
        elif card.keyword in ("ENDPART", "ENDASSEMBLY", "ENDINSTANCE"):
            scopes.pop()
            wanted = True
        # The assembly's own nodes are reference points, with labels of their own.
        is_own = card.keyword in ("NODE", "ELEMENT") and scopes[-1] == "ASSEMBLY"
        if scopes[-1] == "ASSEMBLY" and card.keyword == "NSET" and "INSTANCE" not in card.options:
            card = card._replace(rows=[[item for item in card.items if not item.isdigit()]])
            card.options.pop("GENERATE", None)
        if wanted and not is_own:
            kept.append(card)
    return kept


def _elements(card: _Card) -> tuple[str, np.ndarray] | None:
    """meshio's name for the type, and rows of a label and the node labels."""
    name = card.options["TYPE"].upper()
    if _WITHOUT_EXTENT.match(name) or not card.rows:
        return None
    for pattern, kinds in _FAMILIES.items():
        if (match := re.match(pattern, name)) and int(match[1]) in kinds:
            kind = kinds[int(match[1])]
            width = 1 + KINDS.get(kind, (0, int(match[1])))[1]
            items = [x for row in card.rows for x in row[:width]]  # a beam may have one node more
            if len(items) % width:
                raise MeshError(f"The file is cut short or damaged: a {name} element lacks nodes.")
            table = np.array(items, dtype=np.int64).reshape(-1, width)
            return kind, table[:, [0, 1, 3, 2]] if kind == "line3" else table
    raise MeshError(f"Elements of type {name} are not supported. Use triangles or tetrahedra.")


def _members(card: _Card, sets: _Sets, most: int) -> list[int]:
    if "GENERATE" not in card.options:
        return [member for item in card.items for member in sets.resolve(item)]
    spans = [range(int(row[0]), int(row[1]) + 1, int([*row, "1"][2])) for row in card.rows]
    if sum(map(len, spans)) > most:
        raise MeshError("A generated set is far larger than the mesh: the file is damaged.")
    return [member for span in spans for member in span]


def _faces(card: _Card, block: Block, labels: np.ndarray, sets: _Sets) -> Iterator[Block]:
    """The facets that a surface takes from one block of cells."""
    dim, chosen = KINDS.get(block.kind, (0,))[0], defaultdict[str, list[int]](list)
    for row in card.rows:
        chosen[row[1].upper() if len(row) > 1 else ""] += sets.resolve(row[0])
    for number, corners in enumerate(_FACES.get(dim, []), start=1):
        # Without a face, Abaqus takes all that are free.
        rows = np.isin(labels, chosen[f"S{number}"] + chosen[f"E{number}"] + chosen[""])
        yield Block(LINEAR[dim - 1], block.nodes[rows][:, corners], card.options["NAME"])
    if chosen["SPOS"] or chosen["SNEG"]:
        rows = np.isin(labels, chosen["SPOS"] + chosen["SNEG"])
        yield Block(block.kind, block.nodes[rows], card.options["NAME"])


def _moved(points: np.ndarray, cards: list[_Card]) -> np.ndarray:
    """The points after the instance's translation, and its rotation about the axis from a to b."""
    for keyword, options, rows in cards:
        if (keyword == "SYSTEM" and rows) or (
            keyword == "NODE" and options.get("SYSTEM", "R") != "R"
        ):
            raise MeshError("Local coordinate systems are not supported. Write global coordinates.")
        for row in rows if keyword == "INSTANCE" else []:
            numbers = np.array(row, float)
            if len(numbers) <= 3:
                points = points + np.pad(numbers, (0, 3 - len(numbers)))
            else:
                a, axis = numbers[:3], numbers[3:6] - numbers[:3]
                turn = Rotation.from_rotvec(axis / np.linalg.norm(axis) * numbers[6], degrees=True)
                points = a + turn.apply(points - a)
    return points

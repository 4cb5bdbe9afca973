"""Turning a mesh that meshio has read into a `RawMesh`, with all the groups that it marks.

Depending on the format, meshio keeps groups as integer tags in the cell data, as sets of cells,
or as sets of points. MED files call a tag a family, and put each in any number of groups.
"""

import gzip
import re
from pathlib import Path

import meshio
import numpy as np

from dynbc.domain.blocks import KINDS, Block
from dynbc.domain.raw import RawMesh
from dynbc.domain.readers.groups import TagNames, groups_from_skfem_data, groups_from_tags
from dynbc.domain.readers.text import decode_text

# The names of the cell data that hold tags, by preference and in lower case.
_TAG_KEYS = (
    "gmsh:physical", "cell_tags", "medit:ref", "netgen:index", "su2:tag", "nastran:ref",
    "tetgen:ref", "ugrid:ref", "avsucd:material", "cellentityids", "material", "materialids",
    "attribute", "mat_id", "name_to_read",
)  # fmt: skip
# The titles under which Netgen lists names, by the codimension of what they name.
_NETGEN_TITLES = {0: "materials", 1: "bcnames"}
# A line of such a list: the tag and the name.
_NETGEN_NAME = re.compile(r"(?m)^(\d+)[ \t]+(\S.*?)[ \t]*$")


def to_raw_mesh(mesh: meshio.Mesh, tag_names: TagNames) -> RawMesh:
    """The points, the cells and the groups of a mesh, given the names of its tags."""
    blocks = []
    for number, cells in enumerate(mesh.cells):
        if cells.type in KINDS:
            block = Block(cells.type, np.asarray(cells.data))
            blocks.append(block)
            blocks += _groups_in_block(mesh, number, block, tag_names)
        else:
            # It will be refused by its kind alone. Its nodes need not even form a matrix.
            blocks.append(Block(cells.type, np.zeros((len(cells), 0), int)))
    node_sets = _node_sets(mesh)
    points = np.asarray(mesh.points, float)
    return RawMesh(points.reshape(len(points), -1), blocks, node_sets)


def _groups_in_block(
    mesh: meshio.Mesh, number: int, block: Block, tag_names: TagNames
) -> list[Block]:
    """The groups in `mesh.cells[number]`. meshio's cell data and sets have an entry a block."""
    groups = []
    tag_key = _tag_key(mesh)
    if tag_key is not None:
        tags = np.ravel(mesh.cell_data[tag_key][number]).astype(int)
        groups += groups_from_tags(block, tags, tag_names)
    for name, rows_by_block in mesh.cell_sets.items():
        if name.startswith("gmsh:"):  # meshio's own bookkeeping
            continue
        if number < len(rows_by_block) and rows_by_block[number] is not None:
            groups.append(block.cell_group(name, np.asarray(rows_by_block[number], int)))
    for key, values_by_block in mesh.cell_data.items():
        groups += groups_from_skfem_data(block, key, values_by_block[number])
    return groups


def _tag_key(mesh: meshio.Mesh) -> str | None:
    """The name of the cell data that hold the tags, if there are any."""
    spelling = {key.lower(): key for key in mesh.cell_data}
    for key in _TAG_KEYS:
        if key in spelling:
            return spelling[key]
    return None


def _node_sets(mesh: meshio.Mesh) -> dict[str, np.ndarray]:
    node_sets = {name: np.asarray(nodes, int) for name, nodes in mesh.point_sets.items()}
    med_families = getattr(mesh, "point_tags", {})
    for family, group_names in med_families.items():
        members = np.flatnonzero(mesh.point_data.get("point_tags", 0) == family)
        for name in _decode_med_names(group_names):
            node_sets[name] = np.union1d(node_sets.get(name, members), members)
    return node_sets


def stored_tag_names(mesh: meshio.Mesh) -> TagNames:
    """The names of the tags, as meshio has read them."""
    tag_names = {}
    if hasattr(mesh, "cell_tags"):  # MED, whose families hold in every dimension
        for family, group_names in mesh.cell_tags.items():
            for dim in 0, 1, 2, 3:
                tag_names[dim, int(family)] = _decode_med_names(group_names)
        return tag_names

    # Otherwise a name is field data that consist of two integers.
    for name, value in mesh.field_data.items():
        numbers = np.ravel(value)
        if numbers.shape == (2,) and numbers.dtype.kind in "iu":
            tag, dim = numbers.tolist()
            tag_names[dim, tag] = [name]
    return tag_names


def _decode_med_names(names: list[str]) -> list[str]:
    """The names as they were meant: meshio takes each of their bytes for a character."""
    return [decode_text(name.encode("latin-1")).strip() for name in names]


def netgen_tag_names(file: Path, mesh: meshio.Mesh) -> TagNames:
    """The names of the tags, from the Netgen file itself.

    meshio keeps only the last of several tags that share a name, as walls often do.
    """
    content = file.read_bytes()
    if file.suffix == ".gz":
        content = gzip.decompress(content)
    text = decode_text(content)

    tag_names = {}
    for codim, title in _NETGEN_TITLES.items():
        # The title, a count, and then the lines that start with a number.
        for lines in re.findall(rf"(?m)^{title}\s+\d+\s*\n((?:\d+\b.*\n)*)", text):
            for tag, name in _NETGEN_NAME.findall(lines):
                dim = mesh.points.shape[1] - codim
                tag_names[dim, int(tag)] = [name]
    return tag_names

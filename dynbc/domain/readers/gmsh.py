"""Gmsh's formats 2.2 and 4.1, text and binary.

A file is a sequence of sections, each from `$Title` to `$EndTitle`. This module finds them, and
reads those that the versions share. The nodes and elements are left to `gmsh_v2` and `gmsh_v4`.

meshio's reader fails on files saved with `SaveAll` or parametric nodes, keeps only one unnamed
group for each entity, confuses equal names in different dimensions, and accepts cut files.
"""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from dynbc.domain.blocks import Block
from dynbc.domain.raw import RawMesh
from dynbc.domain.readers import gmsh_v2, gmsh_v4
from dynbc.domain.readers.gmsh_elements import Elements
from dynbc.domain.readers.gmsh_numbers import BinaryReader, NumberReader, TextReader
from dynbc.domain.readers.groups import TagNames, groups_from_skfem_data, groups_from_tags
from dynbc.domain.readers.labels import LabelIndex
from dynbc.domain.readers.text import decode_text
from dynbc.errors import MeshError

# The version, 0 for text or 1 for binary, and the number of bytes in a `size_t`.
_HEADER = re.compile(rb"\$MeshFormat\s+(2(?:\.\d)?|4\.1)\s+([01])\s+([48])[ \r]*\n")
# The header is sought in so many bytes, since comments may come before it.
_HEADER_SEARCH_LENGTH = 100_000
# After the header, a binary file has the integer 1 to show its byte order.
_LITTLE_ENDIAN_ONE = b"\x01\0\0\0"
_SECTION_START = re.compile(rb"\$(\w*)[ \t\r]*\n?")
# A line of $PhysicalNames: dimension, tag, "name".
_PHYSICAL_NAME = re.compile(rb'(\d+)\s+(\d+)\s+"(.*)"')


class _File:
    """The sections of a file, and how their numbers are written."""

    def __init__(self, content: bytes) -> None:
        version, file_type, bytes_per_size = _HEADER.findall(content, 0, _HEADER_SEARCH_LENGTH)[0]
        self.is_version_4 = version == b"4.1"
        self._is_binary = file_type == b"1"
        self._bytes_per_size = int(bytes_per_size)
        self.sections = _split_sections(content)

        if self._is_binary and _LITTLE_ENDIAN_ONE not in self.sections["MeshFormat"][0]:
            raise MeshError(
                "The binary file has another byte order, or is damaged. Save it as text."
            )
        for title in "Nodes", "Elements":
            if len(self.sections[title]) != 1:
                raise MeshError(
                    f"The file needs one ${title} section. It is cut short or not meshed."
                )

    def numbers(self, body: bytes) -> NumberReader:
        """A reader for the numbers in the body of a section."""
        if self._is_binary:
            return BinaryReader(body, self._bytes_per_size)
        return TextReader(body)


class _Mesh(NamedTuple):
    """The nodes and elements of a file of either version."""

    node_labels: np.ndarray
    points: np.ndarray
    element_blocks: list[Elements]


class _ElementData(NamedTuple):
    """A named array with a value for each element."""

    name: str
    element_index: LabelIndex
    values: np.ndarray


def can_read(content: bytes) -> bool:
    """Whether this is a Gmsh file of a version that `read` knows."""
    starts_with_section = content.lstrip().startswith(b"$")
    return starts_with_section and _HEADER.search(content, 0, _HEADER_SEARCH_LENGTH) is not None


def read(content: bytes) -> RawMesh:
    """The mesh, with a group for each physical group, under its name or else its number."""
    file = _File(content)
    mesh = _read_version_4(file) if file.is_version_4 else _read_version_2(file)
    tag_names = _physical_names(file)
    skfem_data = _skfem_data(file)
    node_index = LabelIndex(mesh.node_labels, "node")

    blocks = []
    for elements in mesh.element_blocks:
        block = Block(elements.kind, node_index.rows(elements.node_labels_in_vtk_order()))
        blocks.append(block)
        for tags in elements.physical_tags:
            blocks += groups_from_tags(block, abs(tags), tag_names)  # the sign is an orientation
        for name, element_index, values in skfem_data:
            block_values = values[element_index.rows(elements.labels)]
            blocks += groups_from_skfem_data(block, name, block_values)
    return RawMesh(mesh.points, blocks)


def _split_sections(content: bytes) -> defaultdict[str, list[bytes]]:
    """The bodies of the sections with each title. A title may occur several times, or never."""
    sections = defaultdict(list)
    start = _SECTION_START.search(content)
    while start is not None:
        title = start[1].decode()
        end_mark = b"$End" + start[1]
        end = content.find(end_mark, start.end())
        if end < 0:
            raise MeshError(f"The file is cut short: ${title} is not closed by $End{title}.")
        sections[title].append(content[start.end() : end])
        start = _SECTION_START.search(content, end + len(end_mark))
    return sections


def _read_version_4(file: _File) -> _Mesh:
    node_labels, points = gmsh_v4.read_nodes(file.numbers(file.sections["Nodes"][0]))
    physical_tags: gmsh_v4.PhysicalTags = {}
    for body in file.sections["Entities"]:
        physical_tags |= gmsh_v4.read_entities(file.numbers(body), is_partitioned=False)
    for body in file.sections["PartitionedEntities"]:
        physical_tags |= gmsh_v4.read_entities(file.numbers(body), is_partitioned=True)
    elements = gmsh_v4.read_elements(file.numbers(file.sections["Elements"][0]), physical_tags)
    return _Mesh(node_labels, points, elements)


def _read_version_2(file: _File) -> _Mesh:
    # Both sections start with a count, which is a line of text even in a binary file.
    count, body = file.sections["Nodes"][0].lstrip().split(b"\n", 1)
    node_labels, points = gmsh_v2.read_nodes(file.numbers(body), int(count))
    count, body = file.sections["Elements"][0].lstrip().split(b"\n", 1)
    elements = gmsh_v2.read_elements(file.numbers(body), int(count))
    return _Mesh(node_labels, points, elements)


def _physical_names(file: _File) -> TagNames:
    """The name of each physical group in $PhysicalNames. An empty name gives way to the number."""
    tag_names = {}
    for dim, tag, name in _PHYSICAL_NAME.findall(b"".join(file.sections["PhysicalNames"])):
        tag_names[int(dim), int(tag)] = [decode_text(name) or str(int(tag))]
    return tag_names


def _skfem_data(file: _File) -> list[_ElementData]:
    """The $ElementData sections in which scikit-fem saves its subdomains and boundaries."""
    data = []
    for body in file.sections["ElementData"]:
        strings, body = _split_off_list(body)  # the first is the name
        _reals, body = _split_off_list(body)
        integers, body = _split_off_list(body)  # time step, components, elements
        name = decode_text(strings[0]).strip().strip('"') if strings else ""
        if name.startswith("skfem:"):
            labels, values = file.numbers(body).labelled_rows(count=int(integers[2]), width=1)
            data.append(_ElementData(name, LabelIndex(labels, "element"), values))
    return data


def _split_off_list(body: bytes) -> tuple[list[bytes], bytes]:
    """Read a line with a count, and return that many further lines and the rest of the body."""
    count, rest = body.split(b"\n", 1)
    *lines, rest = rest.split(b"\n", int(count))
    return lines, rest

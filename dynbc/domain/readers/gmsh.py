"""Gmsh's formats 2.2 and 4.1, text and binary.

meshio's reader fails on files saved with `SaveAll` or parametric nodes, keeps only one unnamed
group for each entity, confuses equal names in different dimensions, and accepts cut files.
"""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dynbc.domain.raw import KINDS, Block, RawMesh
from dynbc.domain.readers.groups import Labels, by_skfem_data, by_tag
from dynbc.domain.readers.text import decoded
from dynbc.errors import MeshError

_HEADER = re.compile(rb"\$MeshFormat\s+(2(?:\.\d)?|4\.1)\s+([01])\s+([48])[ \r]*\n")
_KINDS = {15: "vertex", 1: "line", 8: "line3", 2: "triangle", 9: "triangle6", 4: "tetra"}
_KINDS[11] = "tetra10"
_CORNERS = {"quad": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8}


class _Elements(NamedTuple):
    kind: str
    labels: np.ndarray
    nodes: np.ndarray
    tags: list[np.ndarray]
    """The physical groups; each array gives one tag for each element."""


class _Numbers:
    """The numbers of one section in order, whether they are text or binary."""

    def __init__(self, body: bytes, size_type: str | None) -> None:
        self.size_type, self.position = size_type, 0
        if size_type:
            self.data: np.ndarray = np.frombuffer(body, np.uint8)
        else:
            with warnings.catch_warnings(action="error"):  # older NumPy only warns of bad text
                self.data = np.fromstring(body, sep=" ")

    def take(self, dtype: str, count: int) -> np.ndarray:
        width = np.dtype(dtype).itemsize if self.size_type else 1
        chunk = self.data[self.position : self.position + int(count) * width]
        if count < 0 or len(chunk) < int(count) * width:
            raise MeshError("A section holds less than it announces: the file is damaged.")
        self.position += len(chunk)
        return chunk.view(dtype) if self.size_type else chunk

    def integers(self, count: int, dtype: str = "<i4") -> np.ndarray:
        return self.take(dtype, count).astype(np.int64)

    def sizes(self, count: int) -> np.ndarray:
        return self.integers(count, self.size_type or "<u8")

    def labelled(self, count: int, width: int) -> tuple[np.ndarray, np.ndarray]:
        """Rows of one integer and `width` reals."""
        if self.size_type:
            rows = self.take(f"<i4,({width},)<f8", count)
            return rows["f0"].astype(np.int64), rows["f1"]
        rows = self.take("<f8", count * (1 + width)).reshape(count, 1 + width)
        return rows[:, 0].astype(np.int64), rows[:, 1:]

    def finish(self) -> None:
        rest = self.data[self.position :]
        if len(rest.tobytes().strip() if self.size_type else rest):
            raise MeshError("A section holds more than it announces: the file is damaged.")


def can_read(content: bytes) -> bool:
    """Whether this is a Gmsh file of a version that `read` knows."""
    return content.lstrip()[:1] == b"$" and _HEADER.search(content, 0, 100_000) is not None


def read(content: bytes) -> RawMesh:
    """The mesh, with a group for each physical group, under its name or else its number."""
    version, binary, size = _HEADER.findall(content, 0, 100_000)[0]
    size_type = f"<u{int(size)}" if binary == b"1" else None
    sections = _sections(content)
    if size_type and b"\x01\0\0\0" not in sections["MeshFormat"][0]:
        raise MeshError("The binary file has another byte order, or is damaged. Save it as text.")
    for needed in "Nodes", "Elements":
        if len(sections[needed]) != 1:
            raise MeshError(f"The file needs one ${needed} section. It is cut short or not meshed.")
    if version == b"4.1":
        labels, points = _nodes(_Numbers(sections["Nodes"][0], size_type))
        physical: dict[tuple[int, int], np.ndarray] = {}
        for title in "Entities", "PartitionedEntities":
            for body in sections[title]:
                physical.update(_entities(_Numbers(body, size_type), title != "Entities"))
        elements = list(_elements(_Numbers(sections["Elements"][0], size_type), physical))
    else:
        count, body = sections["Nodes"][0].lstrip().split(b"\n", 1)
        numbers = _Numbers(body, size_type)
        labels, points = numbers.labelled(int(count), 3)
        numbers.finish()
        count, body = sections["Elements"][0].lstrip().split(b"\n", 1)
        elements = list(_old_elements(_Numbers(body, size_type), int(count)))

    listed = re.findall(rb'(\d+)\s+(\d+)\s+"(.*)"', b"".join(sections["PhysicalNames"]))
    names = {(int(dim), int(tag)): decoded(name) for dim, tag, name in listed}
    data = list(_skfem_data(sections["ElementData"], size_type))
    node_labels, blocks = Labels(labels, "node"), []
    for kind, labels, nodes, tag_arrays in elements:
        if kind == "tetra10":
            nodes = nodes[:, [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]]
        block, dim = Block(kind, node_labels.rows(nodes)), KINDS.get(kind, (-1,))[0]
        blocks.append(block)
        for tags in tag_arrays:
            blocks += by_tag(block, abs(tags), lambda t, d=dim: [names.get((d, t)) or str(t)])  # type: ignore[misc]
        for key, owners, values in data:
            blocks += by_skfem_data(block, key, values[owners.rows(labels)])
    return RawMesh(points, blocks)


def _sections(content: bytes) -> dict[str, list[bytes]]:
    sections, position = defaultdict(list), 0
    while opening := re.compile(rb"\$(\w*)[ \t\r]*\n?").search(content, position):
        title = opening[1].decode()
        end = content.find(b"$End" + opening[1], opening.end())
        if end < 0:
            raise MeshError(f"The file is cut short: ${title} is not closed by $End{title}.")
        sections[title].append(content[opening.end() : end])
        position = end + len(title) + 4
    return sections


def _kind(code: int) -> tuple[str, int]:
    """meshio's name for a Gmsh element type, and its number of nodes."""
    if code in _KINDS:
        return _KINDS[code], KINDS[_KINDS[code]][1]
    from meshio.gmsh import gmsh_to_meshio_type

    if code not in gmsh_to_meshio_type:
        raise MeshError(f"Cells of Gmsh's type {code} are not supported. Use order 1 or 2.")
    kind = gmsh_to_meshio_type[code]
    return kind, _CORNERS.get(kind) or int(re.sub(r"\D", "", kind))


def _entities(numbers: _Numbers, partitioned: bool) -> Iterator[tuple[tuple[int, int], np.ndarray]]:
    """The physical tags of each entity, under its dimension and tag."""
    if partitioned:
        numbers.integers(2 * numbers.sizes(2)[1])  # ghosts
    for dim, count in enumerate(numbers.sizes(4)):
        for _ in range(count):
            tag, parent_dim = numbers.integers(1)[0], dim
            if partitioned:
                parent_dim = numbers.integers(2)[0]
                numbers.integers(numbers.sizes(1)[0])
            numbers.take("<f8", 6 if dim else 3)
            physical = numbers.integers(numbers.sizes(1)[0])
            if dim:
                numbers.integers(numbers.sizes(1)[0])
            if parent_dim == dim:  # otherwise it is a cut between partitions
                yield (dim, int(tag)), physical
    numbers.finish()


def _nodes(numbers: _Numbers) -> tuple[np.ndarray, np.ndarray]:
    labels, points = [np.zeros(0, int)], [np.zeros((0, 3))]
    for _ in range(numbers.sizes(4)[0]):
        (dim, _, parametric), count = numbers.integers(3), int(numbers.sizes(1)[0])
        width = 3 + int(dim if parametric else 0)
        labels.append(numbers.sizes(count))
        points.append(numbers.take("<f8", count * width).reshape(count, width)[:, :3])
    numbers.finish()
    return np.concatenate(labels), np.vstack(points)


def _elements(
    numbers: _Numbers, physical: dict[tuple[int, int], np.ndarray]
) -> Iterator[_Elements]:
    for _ in range(numbers.sizes(4)[0]):
        (dim, entity, code), count = numbers.integers(3).tolist(), int(numbers.sizes(1)[0])
        kind, width = _kind(code)
        rows = numbers.sizes(count * (1 + width)).reshape(count, 1 + width)
        tags = [np.full(count, tag) for tag in physical.get((dim, entity), [])]
        yield _Elements(kind, rows[:, 0], rows[:, 1:], tags)
    numbers.finish()


def _old_elements(numbers: _Numbers, count: int) -> Iterator[_Elements]:
    """Format 2.2 has a header for each element or few; those with equal headers are read at once.

    Text: label, type, number of tags | tags, nodes. Binary: type, n, number of tags | n times
    label, tags, nodes.
    """
    binary = numbers.size_type is not None
    stream = numbers.integers(len(numbers.data) // 4 if binary else len(numbers.data))
    while len(stream):
        header, same = stream[:3].tolist(), slice(0 if binary else 1, 3)
        code, n, n_tags = header if binary else (header[1], 1, header[2])
        kind, n_nodes = _kind(code)
        if n < 1 or n_tags < 0:
            break
        width = binary + n_tags + n_nodes
        records = stream[: len(stream) - len(stream) % (3 + n * width)].reshape(-1, 3 + n * width)
        length = 1
        while (records[:length, same] == header[same]).all() and length < len(records):
            length *= 8
        equal = (records[:length, same] == header[same]).all(axis=1)
        records = records[: int(np.argmin(np.append(equal, False)))]
        if len(records) == 0:
            break
        rows = records[:, 3:].reshape(-1, width)
        labels, rows = (rows[:, 0], rows[:, 1:]) if binary else (records[:, 0], rows)
        yield _Elements(kind, labels, rows[:, n_tags:], [rows[:, 0]] if n_tags else [])
        stream, count = stream[records.size :], count - len(rows)
    if count or len(stream):
        raise MeshError("$Elements does not hold what it announces: the file is damaged.")


def _skfem_data(
    bodies: list[bytes], size_type: str | None
) -> Iterator[tuple[str, Labels, np.ndarray]]:
    for body in bodies:
        tags = []
        for _ in "strings", "reals", "integers":
            count, body = body.split(b"\n", 1)
            *lines, body = body.split(b"\n", int(count))
            tags.append(lines)
        key = decoded(b"".join(tags[0][:1])).strip().strip('"')
        if key.startswith("skfem:"):
            labels, values = _Numbers(body, size_type).labelled(int(tags[2][2]), 1)
            yield key, Labels(labels, "element"), values

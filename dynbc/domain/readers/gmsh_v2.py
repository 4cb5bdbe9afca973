"""The sections of Gmsh's format 2.2 that hold the mesh.

$Elements is a sequence of records, each with a header of three integers:

    text:    label, type, number of tags | tags, nodes
    binary:  type, n, number of tags     | n times: label, tags, nodes

An element's first tag is its physical group. A record holds one element or few, so a loop over
the records would be slow. A run of records with the same layout is read at once, as a matrix.
"""

from typing import NamedTuple

import numpy as np

from dynbc.domain.readers.gmsh_elements import Elements, element_type
from dynbc.domain.readers.gmsh_numbers import BinaryReader, NumberReader
from dynbc.errors import MeshError

_HEADER_LENGTH = 3
# The search for the end of a run widens by this factor, so that it costs in proportion to the run,
# and not to the rest of the file.
_SEARCH_GROWTH = 8


class _Layout(NamedTuple):
    """What a header says of its record."""

    is_binary: bool
    kind: str
    n_elements: int
    n_tags: int
    n_nodes: int

    @property
    def element_length(self) -> int:
        """The number of integers that each element has after the header."""
        length = self.n_tags + self.n_nodes
        return 1 + length if self.is_binary else length

    @property
    def record_length(self) -> int:
        """The number of integers in the record, with its header."""
        return _HEADER_LENGTH + self.n_elements * self.element_length


def read_nodes(numbers: NumberReader, n_nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """The labels in the section $Nodes, and their points as (n, 3)."""
    labels, points = numbers.labelled_rows(n_nodes, 3)
    numbers.check_at_end()
    return labels, points


def read_elements(numbers: NumberReader, n_elements: int) -> list[Elements]:
    """The elements in the section $Elements, in a block for each run of like records."""
    is_binary = isinstance(numbers, BinaryReader)
    unread = numbers.remaining_integers()
    blocks = []
    while len(unread) > 0:
        layout = _layout(unread[:_HEADER_LENGTH].tolist(), is_binary)
        if layout.n_elements < 1 or layout.n_tags < 0 or layout.record_length > len(unread):
            break
        records = _first_run(unread, layout)
        blocks.append(_elements_in(records, layout))
        unread = unread[records.size :]

    n_found = sum(len(block.labels) for block in blocks)
    if n_found != n_elements or len(unread) > 0:
        raise MeshError("$Elements does not hold what it announces: the file is damaged.")
    return blocks


def _layout(header: list[int], is_binary: bool) -> _Layout:
    if is_binary:
        type_number, n_elements, n_tags = header
    else:
        type_number = header[1]
        n_elements = 1
        n_tags = header[2]
    kind, n_nodes = element_type(type_number)
    return _Layout(is_binary, kind, n_elements, n_tags, n_nodes)


def _first_run(integers: np.ndarray, layout: _Layout) -> np.ndarray:
    """The records at the start that have the layout of the first, one in each row."""
    # Cut everything as if it had this layout. That is right up to the first header that differs.
    n_rows = len(integers) // layout.record_length
    rows = integers[: n_rows * layout.record_length].reshape(n_rows, layout.record_length)
    headers = rows[:, :_HEADER_LENGTH]
    if not layout.is_binary:
        headers = headers[:, 1:]  # without the labels

    n_searched = 1
    while n_searched < n_rows:
        n_searched *= _SEARCH_GROWTH
        differs = (headers[:n_searched] != headers[0]).any(axis=1)
        if differs.any():
            return rows[: differs.argmax()]
    return rows


def _elements_in(records: np.ndarray, layout: _Layout) -> Elements:
    """The elements in a run of records."""
    rows = records[:, _HEADER_LENGTH:].reshape(-1, layout.element_length)
    if layout.is_binary:
        labels = rows[:, 0]
        tags_and_nodes = rows[:, 1:]
    else:
        labels = records[:, 0]
        tags_and_nodes = rows
    physical_tags = [tags_and_nodes[:, 0]] if layout.n_tags > 0 else []
    return Elements(layout.kind, labels, tags_and_nodes[:, layout.n_tags :], physical_tags)

"""The named sets of nodes and of elements in an Abaqus input file."""

from collections import defaultdict

import numpy as np

from dynbc.domain.readers.abaqus_cards import Card
from dynbc.domain.readers.labels import LabelIndex
from dynbc.errors import MeshError


class LabelSets:
    """The node sets of a file, or its element sets, as lists of labels.

    Their names ignore case. A set keeps the spelling with which it first appears.
    """

    def __init__(self) -> None:
        self._labels: dict[str, list[int]] = defaultdict(list)
        self._spelling_of_capitals: dict[str, str] = {}
        self._internal_names: set[str] = set()

    def add(self, name: str | None, labels: list[int], is_internal: bool = False) -> None:
        """Add labels to a set, which may be new. Without a name, nothing happens.

        An internal set is one that Abaqus made for its own use, such as to define a surface.
        """
        if not name:
            return
        spelling = self._spelling_of_capitals.setdefault(name.upper(), name)
        self._labels[spelling] += labels
        if is_internal:
            self._internal_names.add(name)

    def resolve(self, item: str) -> list[int]:
        """The labels that an item stands for.

        It is a label or the name of a set. Either may follow the name of an instance and a dot.
        """
        _instance, _, unqualified = item.partition(".")
        for name in item, unqualified.strip('"'):
            if name.isdigit():
                return [int(name)]
            if name.upper() in self._spelling_of_capitals:
                spelling = self._spelling_of_capitals[name.upper()]
                return self._labels[spelling]
        raise MeshError(f"The set {item!r} is used before it is defined.")

    def resolve_all(self, items: list[str]) -> list[int]:
        """The labels that several items stand for."""
        return [label for item in items for label in self.resolve(item)]

    def rows_in(self, index: LabelIndex) -> dict[str, np.ndarray]:
        """For each set that is not internal, the rows of those members that the index knows."""
        return {
            name: index.rows_of_known(labels)
            for name, labels in self._labels.items()
            if name not in self._internal_names
        }


def generated_labels(card: Card, max_labels: int) -> list[int]:
    """The labels of a set with the option GENERATE, whose rows are: first, last, optional step."""
    ranges = []
    for row in card.rows:
        first = int(row[0])
        last = int(row[1])
        step = int(row[2]) if len(row) > 2 else 1
        ranges.append(range(first, last + 1, step))
    if sum(len(labels) for labels in ranges) > max_labels:
        raise MeshError("A generated set is far larger than the mesh: the file is damaged.")
    return [label for labels in ranges for label in labels]

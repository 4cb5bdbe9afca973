"""The ways in which files mark groups of cells."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from dynbc.domain.raw import KINDS, LINEAR, Block
from dynbc.errors import MeshError

_SKFEM_FACETS = {
    1: [[0], [1]],
    2: [[0, 1], [1, 2], [0, 2]],
    3: [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]],
}


def by_tag(block: Block, tags: np.ndarray, names: Callable[[int], Iterable[str]]) -> list[Block]:
    """The groups that one integer tag for each cell defines. Tag 0 marks no group."""
    order = np.argsort(tags, kind="stable")
    values, starts = np.unique(tags[order], return_index=True)
    return [
        Block(block.kind, block.nodes[rows], name)
        for tag, rows in zip(values.tolist(), np.split(order, starts[1:]), strict=False)
        if tag != 0
        for name in names(int(tag))
    ]


def by_skfem_data(block: Block, key: str, values: np.ndarray) -> Iterator[Block]:
    """The group in the cell data `skfem:s:name` (a flag) or `skfem:b:name` (a bit a facet)."""
    if not key.startswith(("skfem:s:", "skfem:b:")) or KINDS.get(block.kind, (0,))[0] == 0:
        return
    name, bits, dim = key[8:], np.ravel(values).astype(int), KINDS[block.kind][0]
    if key.startswith("skfem:s:"):
        yield Block(block.kind, block.nodes[bits != 0], name)
    else:
        for bit, corners in enumerate(_SKFEM_FACETS[dim]):
            yield Block(LINEAR[dim - 1], block.nodes[(bits >> bit) & 1 == 1][:, corners], name)


class Labels:
    """Finds the rows of nodes or elements that a file numbers in any order, and with gaps."""

    def __init__(self, labels: np.ndarray, what: str) -> None:
        self.what, self.order = what, np.argsort(labels, kind="stable")
        self.sorted = labels[self.order]
        if len(labels) == 0:
            raise MeshError(f"The file has no {what}s. Generate the mesh before you save it.")
        if len(twice := self.sorted[1:][np.diff(self.sorted) == 0]):
            raise MeshError(f"The file defines {what} {twice[0]} twice.")

    def rows(self, labels: np.ndarray) -> np.ndarray:
        """The row of each label."""
        places = (labels - self.sorted[0]).clip(0, len(self.sorted) - 1)
        if (self.sorted[places] != labels).any():
            places = np.searchsorted(self.sorted, labels).clip(max=len(self.sorted) - 1)
        if len(missing := labels[self.sorted[places] != labels]):
            raise MeshError(
                f"The file refers to {self.what} {missing[0]}, which it does not define. "
                "It is damaged or cut short."
            )
        return self.order[places]

"""The labels by which a file refers to its nodes and elements."""

import numpy as np

from dynbc.errors import MeshError


class LabelIndex:
    """Finds the rows of nodes or elements that a file numbers in any order, and with gaps.

    Args:
        labels: The label of each row. There must be at least one, and none twice.
        noun: "node" or "element", for the messages.
    """

    def __init__(self, labels: np.ndarray, noun: str) -> None:
        if len(labels) == 0:
            raise MeshError(f"The file has no {noun}s. Generate the mesh before you save it.")
        self._noun = noun
        self._rows_by_label = np.argsort(labels, kind="stable")
        self._sorted_labels = labels[self._rows_by_label]
        repeated = self._sorted_labels[1:][np.diff(self._sorted_labels) == 0]
        if len(repeated) > 0:
            raise MeshError(f"The file defines {noun} {repeated[0]} twice.")

    def rows(self, labels: np.ndarray) -> np.ndarray:
        """The row of each label, in the shape of `labels`. An unknown label is an error."""
        known = self._sorted_labels
        last = len(known) - 1
        # Most files leave no gaps between their labels, and then no search is needed.
        positions = (labels - known[0]).clip(0, last)
        if (known[positions] != labels).any():
            positions = np.searchsorted(known, labels).clip(max=last)
        missing = labels[known[positions] != labels]
        if len(missing) > 0:
            raise MeshError(
                f"The file refers to {self._noun} {missing[0]}, which it does not define. "
                "It is damaged or cut short."
            )
        return self._rows_by_label[positions]

    def rows_of_known(self, labels: list[int]) -> np.ndarray:
        """The rows of those labels that are known, each once, in the order of the labels' size."""
        return self.rows(np.intersect1d(labels, self._sorted_labels).astype(int))

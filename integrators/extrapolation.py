"""A guess at the next of a sequence of arrays, by a polynomial of the degree that has done best."""

import numpy as np

from dynbc.parallel import Layout

_MOST_DIFFERENCES = 6  # each costs an array; higher ones mostly amplify the solver's tolerance


class Extrapolation:
    """The next x is about x + ∇x + … + ∇^(p−1) x, for the backward differences ∇ of the latest.

    The same rule has missed the latest by ∇^p x. So p is where the differences are smallest. After
    a sudden change that is p = 0, and the guess is `zero`.
    """

    def __init__(self, zero: np.ndarray, layout: Layout) -> None:
        self._zero = zero
        self._layout = layout
        self._differences: list[np.ndarray] = []

    def add(self, x: np.ndarray) -> None:
        """Take the next of the sequence."""
        differences = [x]
        for earlier in self._differences[: _MOST_DIFFERENCES - 1]:
            differences.append(differences[-1] - earlier)
        self._differences = differences

    def next(self) -> np.ndarray:
        """The guess."""
        misses = [self._layout.norm(difference) for difference in self._differences]
        p = int(np.argmin(misses)) if misses else 0
        if 0 < p == len(misses) - 1:  # they still shrink
            p += 1
        return sum(self._differences[:p], self._zero)

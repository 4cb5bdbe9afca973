"""The processes that share a run."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np


class Team:
    """One process alone. In the subclass for MPI, each call is collective."""

    rank = 0
    size = 1
    is_distributed = False

    def total(self, share: Any) -> Any:
        """The sum of a number or an array over the ranks."""
        return share

    def least(self, share: Any) -> Any:
        """The smallest of a number, or of each entry of an array, over the ranks."""
        return share

    def gather(self, item: Any) -> list[Any]:
        """Every rank's number or text, on every rank."""
        return [item]

    def deliver(self, ranks: np.ndarray, *columns: np.ndarray) -> list[np.ndarray]:
        """Send row i of each array to `ranks[i]`, and return the rows that arrive, by sender."""
        return list(columns)

    def one_by_one(self, arrays: list[np.ndarray]) -> Iterator[list[np.ndarray]]:
        """On rank 0, each rank's arrays in turn; nothing on the others."""
        yield arrays

    @contextmanager
    def together(self) -> Iterator[None]:
        """An error that this block raises on one rank is raised on all."""
        yield

    def serial_only(self, what: str, remedy: str = "Run it on one process.") -> None:
        """Refuse what would give one rank's share as the answer."""


ALONE = Team()

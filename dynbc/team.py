"""The processes that share a run."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Team:
    """One process alone. In the subclass for MPI, each call is collective."""

    rank = 0
    size = 1
    is_distributed = False

    def total(self, share: Any) -> Any:
        """The sum of a number or an array over the ranks."""
        return share

    def gather(self, item: Any) -> list[Any]:
        """Every rank's number, text or array, on every rank."""
        return [item]

    def one_by_one(self, arrays: list[Any]) -> Iterator[list[Any]]:
        """On rank 0, each rank's arrays in turn; nothing on the others."""
        yield arrays

    @contextmanager
    def together(self) -> Iterator[None]:
        """An error that this block raises on one rank is raised on all."""
        yield

    def serial_only(self, what: str, remedy: str = "Run it on one process.") -> None:
        """Refuse what would give one rank's share as the answer."""


ALONE = Team()

"""The limit on the size of a mesh, checked before anything is built."""

import os
from contextlib import suppress

from dynbc.errors import InputError, TooLargeError
from dynbc.memory import memory_limit

_BYTES_PER_CELL = 500  # the least that a run with degree 1 needs


def check_cells(n_cells: float, cause: str, weight: float = 1.0) -> None:
    """Refuse a mesh that is too large to run on.

    Args:
        n_cells: The number of cells, or an estimate of it.
        cause: What asks for so many cells, such as "h=0.001". The message starts with it.
        weight: Each cell counts as so many cells of degree 1.
    """
    limit = _max_cells() / weight
    if n_cells > limit:
        raise TooLargeError(
            f"{cause} would need about {n_cells:.3g} cells, but the memory allows {limit:.3g}. "
            "Use a coarser mesh, or raise the limit with the environment variable DYNBC_MAX_CELLS."
        )


def _max_cells() -> float:
    """The number of cells of degree 1 that the user allows, or else that fit in memory."""
    setting = os.environ.get("DYNBC_MAX_CELLS")
    if not setting:
        return memory_limit() / _BYTES_PER_CELL
    with suppress(ValueError):
        limit = float(setting)
        if limit > 0:
            return limit
    raise InputError(f"DYNBC_MAX_CELLS must be a positive number such as 1e8, not {setting!r}.")

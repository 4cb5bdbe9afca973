"""The limit on the size of a mesh, checked before anything is built."""

import math
import os
from contextlib import suppress
from pathlib import Path

from dynbc.errors import InputError, TooLargeError

_BYTES_PER_CELL = 500  # the least that a run with degree 1 needs


def check_cells(n_cells: float, cause: str, weight: float = 1.0) -> None:
    """Refuse a mesh too large to run on. Each cell counts as `weight` cells of degree 1."""
    limit = _most_cells() / weight
    if n_cells > limit:
        raise TooLargeError(
            f"{cause} would need about {n_cells:.3g} cells, but the memory allows {limit:.3g}. "
            "Use a coarser mesh, or raise the limit with the environment variable DYNBC_MAX_CELLS."
        )


def _most_cells() -> float:
    setting = os.environ.get("DYNBC_MAX_CELLS")
    if not setting:
        return _memory() / _BYTES_PER_CELL
    with suppress(ValueError):
        if 0 < float(setting) <= math.inf:
            return float(setting)
    raise InputError(f"DYNBC_MAX_CELLS must be a positive number such as 1e8, not {setting!r}.")


def _memory() -> int:
    """The bytes that this machine or container has; 16 GiB where the system does not say."""
    memory = 2**34
    with suppress(AttributeError, ValueError, OSError):
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(ValueError, OSError):
        memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return memory

"""The decorators with which Numba compiles the loops of this package.

Numba keeps the machine code on disk, and renews it only when the file of the decorated function
changes. After editing a function that another file's kernels call, delete `__pycache__`.
"""

from collections.abc import Callable
from typing import Any

from numba import njit

# Sums may be reordered and fused with products, so that they vectorise. The rest of `fastmath`
# would assume finite numbers, and the solvers must see it when an iteration overflows.
_FAST_MATH = {"reassoc", "contract"}


def threaded(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function whose `prange` loops are shared among the threads."""
    return _compiled(function, parallel=True)


def serial(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that runs on the thread that calls it."""
    return _compiled(function, parallel=False)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function as a part of each compiled function that calls it."""
    return njit(inline="always")(function)


def _compiled(function: Callable[..., Any], parallel: bool) -> Callable[..., Any]:
    options = {"parallel": parallel, "fastmath": _FAST_MATH, "error_model": "numpy"}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # there is no folder that Numba may write to
        return njit(**options)(function)

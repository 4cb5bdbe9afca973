"""How many threads the solvers may use."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

from dynbc.parallel import Layout


@contextmanager
def solver_threads(layout: Layout) -> Iterator[None]:
    """Within this block BLAS has one thread, and the compiled kernels as many as are allowed.

    The idle threads of BLAS would spin, and take the cores from the kernels.
    """
    has_kernels = "dynbc.linalg.kernels" in sys.modules
    with ExitStack() as stack:
        if has_kernels:
            stack.enter_context(_kernel_threads(layout))
        stack.enter_context(_thread_pools("blas", has_kernels).limit(limits=1))
        yield


@contextmanager
def _kernel_threads(layout: Layout) -> Iterator[None]:
    """Numba keeps to its own limit only, so tell it of OpenMP's."""
    import numba

    numba_limit = numba.get_num_threads()  # this also loads the OpenMP library
    limits = [numba_limit]
    limits += [pool.num_threads for pool in _thread_pools("openmp", True).lib_controllers]
    setting = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0]
    if setting.isdigit() and int(setting) > 0:
        limits.append(int(setting))
    if layout.is_distributed:  # the other cores have processes of their own
        limits.append(1)
    numba.set_num_threads(min(limits))
    try:
        yield
    finally:
        numba.set_num_threads(numba_limit)


@cache
def _thread_pools(user_api: str, has_kernels: bool) -> ThreadpoolController:
    """Finding the libraries is slow, so it is done once before Numba loads and once after."""
    return ThreadpoolController().select(user_api=user_api)

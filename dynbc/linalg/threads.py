"""How many threads a step may use."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


@contextmanager
def kernel_threads(is_shared: bool) -> Iterator[None]:
    """BLAS gets one thread, since its idle ones spin and take the cores from the kernels.

    The kernels keep to OpenMP's limit as well as to Numba's, which alone would ignore it. Where
    the machine `is_shared` among ranks, they get one thread too.
    """
    with ExitStack() as stack:
        if has_kernels := "dynbc.linalg.kernels" in sys.modules:
            import numba

            allowed = numba.get_num_threads()  # loads the OpenMP library
            stack.callback(numba.set_num_threads, allowed)
            limits = [pool.num_threads for pool in _pools(True)["openmp"].lib_controllers]
            limits += [1] if is_shared else []
            setting = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0]
            numba.set_num_threads(
                min(allowed, *limits, int(setting) or allowed if setting.isdigit() else allowed)
            )
        stack.enter_context(_pools(has_kernels)["blas"].limit(limits=1))
        yield


@cache
def _pools(has_kernels: bool) -> dict[str, ThreadpoolController]:
    """Finding the libraries is slow, so it is done once before Numba loads and once after."""
    controller = ThreadpoolController()
    return {api: controller.select(user_api=api) for api in ("blas", "openmp")}

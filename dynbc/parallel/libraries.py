"""Loading mpi4py and petsc4py."""

import sys
from functools import cache
from types import ModuleType, TracebackType

import numpy as np

from dynbc.errors import MissingPackageError


def mpi() -> ModuleType:
    """mpi4py's module `MPI`."""
    return _load()[0]


def petsc() -> ModuleType:
    """petsc4py's module `PETSc`, which has been given the command line."""
    return _load()[1]


@cache
def _load() -> tuple[ModuleType, ModuleType]:
    try:
        import petsc4py
        from mpi4py import MPI
    except ImportError as error:
        raise MissingPackageError(
            f"A distributed run needs mpi4py and petsc4py, but {error}. With an MPI library "
            "installed, run pip install '.[mpi]' in a clone of dynbc. On Debian, the packages "
            "python3-petsc4py and python3-mpi4py serve too; see docs/parallel.md."
        ) from error
    petsc4py.init(sys.argv)
    from petsc4py import PETSc

    if np.dtype(PETSc.ScalarType) != np.float64:
        raise MissingPackageError(
            "A distributed run needs PETSc with real scalars in double precision."
        )
    if MPI.COMM_WORLD.size > 1:
        _abort_on_uncaught_errors(MPI)
    return MPI, PETSc


def _abort_on_uncaught_errors(MPI: ModuleType) -> None:
    """Otherwise the other ranks would wait for the failed one until the job's time is up."""
    report = sys.excepthook

    def report_and_abort(
        kind: type[BaseException], error: BaseException, traceback: TracebackType | None
    ) -> None:
        report(kind, error, traceback)
        sys.stdout.flush()
        sys.stderr.flush()
        MPI.COMM_WORLD.Abort(1)

    sys.excepthook = report_and_abort

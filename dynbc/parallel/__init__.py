"""The seam between the library and MPI.

The other packages ask a `Layout` for whatever involves other processes, and mark with `collective`
the calls that all processes must make. On one process both do nothing. Only the other files of
this package load mpi4py and petsc4py.
"""

from dynbc.parallel.layout import SERIAL, Halo, Layout, collective

__all__ = ["SERIAL", "Halo", "Layout", "collective"]

"""Dividing cells among ranks, so that few facets are cut."""

from importlib.util import find_spec

import numpy as np
from scipy.sparse import csr_array

from dynbc.domain import simplex
from dynbc.domain.grid import Grid
from dynbc.errors import InputError, MissingPackageError
from dynbc.parallel.mpi import Ranks


def partition(grid: Grid, team: Ranks) -> np.ndarray:
    """The rank of each cell. One rank calls this alone."""
    n, size = grid.n_cells, team.size
    if n < size:
        raise InputError(f"The mesh has {n} cells, fewer than the {size} ranks. Refine it first.")
    if n < 4 * size or size == 1:  # too few for a partitioner
        return (np.arange(n) * size // n).astype(np.int32)
    facets = simplex.keys(grid.cells[simplex.local_facets(grid.dim).T].reshape(grid.dim, -1))
    order = np.argsort(facets)
    twins = np.flatnonzero(np.diff(facets[order]) == 0)
    a, b = order[twins] % n, order[twins + 1] % n
    graph = csr_array((np.ones(2 * len(a)), (np.r_[a, b], np.r_[b, a])), shape=(n, n))
    owners = _by_metis(graph, size) if find_spec("pymetis") else _by_petsc(graph, team)
    for idle in np.setdiff1d(np.arange(size), owners):
        owners[np.argmax(owners == np.bincount(owners).argmax())] = idle
    return owners.astype(np.int32)


def _by_metis(graph: csr_array, size: int) -> np.ndarray:
    import pymetis

    return np.array(pymetis.part_graph(size, pymetis.CSRAdjacency(graph.indptr, graph.indices))[1])


def _by_petsc(graph: csr_array, team: Ranks) -> np.ndarray:
    """A cluster's PETSc often has a partitioner, where a Python package is hard to add."""
    PETSc = team.PETSc
    kinds = [kind for kind in ("parmetis", "ptscotch") if PETSc.Sys.hasExternalPackage(kind)]
    if not kinds:
        raise MissingPackageError("This PETSc has no partitioner, so pip install pymetis.")
    arrays = graph.indptr.astype(PETSc.IntType), graph.indices.astype(PETSc.IntType), graph.data
    partitioner, owners = PETSc.MatPartitioning().create(PETSc.COMM_SELF), PETSc.IS()
    partitioner.setAdjacency(PETSc.Mat().createAIJ(graph.shape, csr=arrays, comm=PETSc.COMM_SELF))
    options = {"mat_partitioning_type": kinds[0], "mat_partitioning_nparts": team.size}
    for name, value in options.items():  # petsc4py has no call for the number of parts
        PETSc.Options().setValue(name, value)
    partitioner.setFromOptions()
    for name in options:
        PETSc.Options().delValue(name)
    partitioner.apply(owners)
    return np.array(owners.array)

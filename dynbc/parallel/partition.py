"""Dividing the vertices of a graph among ranks, so that few of its edges are cut."""

from importlib.util import find_spec

import numpy as np
from scipy.sparse import csr_array

from dynbc.errors import MissingPackageError
from dynbc.parallel.libraries import petsc


def partition_graph(graph: csr_array, n_ranks: int) -> np.ndarray:
    """The rank of each vertex. Every rank gets at least one. One rank calls this alone."""
    partitioner = _by_metis if find_spec("pymetis") else _by_petsc
    owners = partitioner(graph, n_ranks)
    for idle_rank in np.setdiff1d(np.arange(n_ranks), owners):
        busiest_rank = np.bincount(owners).argmax()
        owners[np.argmax(owners == busiest_rank)] = idle_rank
    return owners.astype(np.int32)


def _by_metis(graph: csr_array, n_ranks: int) -> np.ndarray:
    import pymetis

    adjacency = pymetis.CSRAdjacency(graph.indptr, graph.indices)
    _, owners = pymetis.part_graph(n_ranks, adjacency)
    return np.array(owners)


def _by_petsc(graph: csr_array, n_ranks: int) -> np.ndarray:
    """A cluster's PETSc often has a partitioner, where a Python package is hard to add."""
    PETSc = petsc()
    packages = [name for name in ("parmetis", "ptscotch") if PETSc.Sys.hasExternalPackage(name)]
    if not packages:
        raise MissingPackageError("This PETSc has no partitioner, so pip install pymetis.")
    arrays = graph.indptr.astype(PETSc.IntType), graph.indices.astype(PETSc.IntType), graph.data
    partitioner = PETSc.MatPartitioning().create(PETSc.COMM_SELF)
    partitioner.setAdjacency(PETSc.Mat().createAIJ(graph.shape, csr=arrays, comm=PETSc.COMM_SELF))

    # petsc4py has no call for the number of parts, so it goes through PETSc's options.
    options = {"mat_partitioning_type": packages[0], "mat_partitioning_nparts": n_ranks}
    for name, value in options.items():
        PETSc.Options().setValue(name, value)
    partitioner.setFromOptions()
    for name in options:
        PETSc.Options().delValue(name)

    owners = PETSc.IS()
    partitioner.apply(owners)
    return np.array(owners.array)

"""Vectors and matrices whose rows are divided among ranks, on PETSc."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from dynbc.parallel.mpi import Ranks


class Halo:
    """Links a rank's own rows with its ghosts: the rows of other ranks that its cells touch.

    A local vector has the own rows first, and then the ghosts.
    """

    def __init__(
        self, team: Ranks, own_keys: np.ndarray, ghost_keys: np.ndarray, ghost_owners: np.ndarray
    ) -> None:
        sizes, order = team.gather(len(own_keys)), np.argsort(own_keys)
        self.team, self.ghost_owners = team, ghost_owners
        self.start, self.size, self.whole = sum(sizes[: team.rank]), len(own_keys), sum(sizes)
        ghosts = team.ask(
            ghost_owners,
            ghost_keys,
            lambda keys: self.start + order[np.searchsorted(own_keys[order], keys)],
        )
        self.numbers = np.r_[self.start + np.arange(self.size), ghosts].astype(team.PETSc.IntType)
        getattr(team.PETSc, "garbage_cleanup", lambda _: None)(team.comm)  # what earlier runs left
        self._vector = team.PETSc.Vec().createGhost(
            self.numbers[self.size :], (self.size, self.whole), comm=team.comm
        )

    def spread(self, own: np.ndarray) -> np.ndarray:
        """The local vector, with each ghost's value from its owner."""
        return self._updated(own, "insert", "forward")

    def summed(self, local: np.ndarray) -> np.ndarray:
        """The own rows, with what all ranks hold for them added up."""
        return self._updated(local, "add", "reverse")[: self.size]

    def assembled(self, local: csr_array) -> "Rows":
        """The sum of the ranks' matrices, whose rows and columns are those of a local vector."""
        own, foreign, shape = (
            local[: self.size],
            local[self.size :].tocoo(),
            (self.size, self.whole),
        )
        rows, columns, values = self.team.deliver(
            self.ghost_owners[foreign.row],
            self.numbers[self.size + foreign.row],
            self.numbers[foreign.col],
            foreign.data,
        )
        own = csr_array((own.data, self.numbers[own.indices], own.indptr), shape)
        own.sort_indices()
        return Rows(own + csr_array((values, (rows - self.start, columns)), shape), self)

    def _updated(self, values: np.ndarray, mode: str, direction: str) -> np.ndarray:
        self.team.roll_call("an update of ghosts")
        with self._vector.localForm() as local:
            local.array[: len(values)] = values
        self._vector.ghostUpdate(mode == "add", direction == "reverse")
        with self._vector.localForm() as local:
            return np.array(local.array_r)


class Rows:
    """A square matrix, of which this rank holds some rows. `@` takes and gives those rows."""

    def __init__(self, rows: csr_array, halo: Halo) -> None:
        self.rows, self.halo, self.shape = rows, halo, (halo.size, halo.size)
        self.nnz = int(halo.team.total(rows.nnz))

    def diagonal(self) -> np.ndarray:
        return self.rows.diagonal(self.halo.start)

    def __matmul__(self, x: np.ndarray) -> np.ndarray:
        self.halo.team.roll_call("a product")
        source, target = self._vectors
        source.array[:] = x
        self._matrix.mult(source, target)
        return np.array(target.array_r)

    def transposed_rows(self) -> csr_array:
        self.halo.team.roll_call("a transposition")
        indptr, indices, data = self._matrix.transpose(self.halo.team.PETSc.Mat()).getValuesCSR()
        return csr_array((data, indices, indptr), self.rows.shape)

    @cached_property
    def _vectors(self) -> Any:
        """Made once, since petsc4py frees nothing until its next collective clean-up."""
        return self._matrix.createVecs()

    @cached_property
    def _matrix(self) -> Any:
        return as_matrix(self.halo.team, self.rows)


def as_vector(team: Ranks, values: np.ndarray) -> Any:
    """A PETSc vector in the same memory; a complex number is two entries."""
    return team.PETSc.Vec().createWithArray(
        values.view(float), (values.nbytes // 8, None), comm=team.comm
    )


def as_matrix(team: Ranks, rows: csr_array, block: int = 1) -> Any:
    """The PETSc matrix of which each rank gives its rows."""
    rows.sort_indices()
    indptr, indices = (
        a.astype(team.PETSc.IntType, copy=False) for a in (rows.indptr, rows.indices)
    )
    team.roll_call("a new matrix")
    matrix = team.PETSc.Mat().createAIJ(
        (rows.shape,) * 2, block, csr=(indptr, indices, rows.data), comm=team.comm
    )
    matrix.assemble()
    return matrix

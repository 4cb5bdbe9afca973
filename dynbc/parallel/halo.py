"""Vectors and matrices whose rows are divided among ranks, on PETSc."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array

from dynbc.parallel.communicator import Communicator
from dynbc.parallel.layout import Halo, Layout, find_keys
from dynbc.parallel.libraries import petsc

if TYPE_CHECKING:
    from petsc4py.PETSc import Mat, Vec

_SYMMETRY_ROUND_OFF = 1e-13  # in Σ|S − Sᵀ| over Σ|S|


class DistributedHalo(Halo):
    """Exchanges ghosts through a PETSc vector. The rows of the whole are numbered rank by rank.

    Args:
        communicator: The ranks.
        layout: That of own vectors.
        own: The items that this rank owns.
        ghosts: The items that it uses, but others own.
        keys: The key of every item.
        owners: The rank of every item.
    """

    def __init__(
        self,
        communicator: Communicator,
        layout: Layout,
        own: np.ndarray,
        ghosts: np.ndarray,
        keys: np.ndarray,
        owners: np.ndarray,
    ) -> None:
        PETSc = petsc()
        super().__init__(own, layout)
        self.local = np.concatenate([own, ghosts])
        self.communicator = communicator
        self._ghost_owners = owners[ghosts]

        sizes = communicator.all_gather(len(own))
        self.first_row = sum(sizes[: communicator.rank])
        self._n_rows = sum(sizes)
        own_rows = self.first_row + np.arange(len(own))
        ghost_rows = communicator.ask(
            owners[ghosts], keys[ghosts], lambda asked: own_rows[find_keys(asked, keys[own])]
        )
        self._rows = np.concatenate([own_rows, ghost_rows]).astype(PETSc.IntType)
        """The row in the whole of each entry of a local vector."""

        _free_dead_objects(communicator)
        self._vector = PETSc.Vec().createGhost(
            self._rows[len(own) :], (len(own), self._n_rows), comm=communicator.comm
        )

    def spread(self, own: np.ndarray) -> np.ndarray:
        return self._exchanged(own, add_to_owners=False)

    def summed(self, local: np.ndarray) -> np.ndarray:
        return self._exchanged(local, add_to_owners=True)[: len(self.own)]

    def summed_rows(self, local: csr_array) -> csr_array:
        n_own = len(self.own)
        ghost_part = local[:, n_own:].tocoo()
        rows, columns, values = self.communicator.all_to_all(
            self._ghost_owners[ghost_part.col],
            ghost_part.row.astype(np.int64),
            self._rows[n_own + ghost_part.col],
            ghost_part.data,
        )
        received = csr_array((values, (rows, columns - self.first_row)), (local.shape[0], n_own))
        return csr_array(local[:, :n_own] + received)

    def assembled(self, local: csr_array) -> DistributedMatrix:
        n_own = len(self.own)
        shape = (n_own, self._n_rows)
        ghost_part = local[n_own:].tocoo()
        rows, columns, values = self.communicator.all_to_all(
            self._ghost_owners[ghost_part.row],
            self._rows[n_own + ghost_part.row],
            self._rows[ghost_part.col],
            ghost_part.data,
        )
        received = csr_array((values, (rows - self.first_row, columns)), shape)

        own_part = local[:n_own]
        own_part = csr_array((own_part.data, self._rows[own_part.indices], own_part.indptr), shape)
        own_part.sort_indices()
        return DistributedMatrix(own_part + received, self.first_row, self.communicator)

    def _exchanged(self, values: np.ndarray, add_to_owners: bool) -> np.ndarray:
        """The local vector after ghosts are added to their owners, or else copied from them."""
        if np.iscomplexobj(values):  # PETSc's scalars are real
            real, imaginary = (
                self._exchanged(v, add_to_owners) for v in (values.real, values.imag)
            )
            return real + 1j * imaginary
        self.communicator.synchronise("an update of ghosts")
        with self._vector.localForm() as local:
            local.array[: len(values)] = values
        self._vector.ghostUpdate(addv=add_to_owners, mode=add_to_owners)  # true: ADD and REVERSE
        with self._vector.localForm() as local:
            return np.array(local.array_r)


class DistributedMatrix:
    """A square matrix, of which this rank holds some `rows`. `@` takes and gives those rows."""

    def __init__(self, rows: csr_array, first_row: int, communicator: Communicator) -> None:
        self.rows = rows
        self.first_row = first_row
        self.communicator = communicator
        self.shape = (rows.shape[0], rows.shape[0])
        self.nnz = int(communicator.sum(rows.nnz))

    def diagonal(self) -> np.ndarray:
        return self.rows.diagonal(self.first_row)

    def __matmul__(self, x: np.ndarray) -> np.ndarray:
        self.communicator.synchronise("a product")
        factor, product = self._vectors
        factor.array[:] = x
        self._matrix.mult(factor, product)
        return np.array(product.array_r)

    def __add__(self, other: DistributedMatrix) -> DistributedMatrix:
        return DistributedMatrix(self.rows + other.rows, self.first_row, self.communicator)

    def __sub__(self, other: DistributedMatrix) -> DistributedMatrix:
        return DistributedMatrix(self.rows - other.rows, self.first_row, self.communicator)

    def __rmul__(self, factor: float) -> DistributedMatrix:
        return DistributedMatrix(factor * self.rows, self.first_row, self.communicator)

    def is_symmetric(self) -> bool:
        difference = self.communicator.sum(float(abs(self.rows - self.transposed_rows()).sum()))
        return difference <= _SYMMETRY_ROUND_OFF * self.communicator.sum(abs(self.rows).sum())

    @property
    def T(self) -> DistributedMatrix:
        return DistributedMatrix(self.transposed_rows(), self.first_row, self.communicator)

    def tocsr(self) -> DistributedMatrix:
        return self

    def transposed_rows(self) -> csr_array:
        """This rank's rows of the transpose."""
        self.communicator.synchronise("a transposition")
        indptr, indices, data = self._matrix.transpose(petsc().Mat()).getValuesCSR()
        return csr_array((data, indices, indptr), self.rows.shape)

    @cached_property
    def _vectors(self) -> tuple[Vec, Vec]:
        """Made once, since petsc4py frees nothing until its next collective clean-up."""
        return self._matrix.createVecs()

    @cached_property
    def _matrix(self) -> Mat:
        return petsc_matrix(self.communicator, self.rows)


def petsc_vector(communicator: Communicator, values: np.ndarray) -> Vec:
    """A PETSc vector in the same memory. A complex number is two entries."""
    reals = values.view(float)
    return petsc().Vec().createWithArray(reals, (len(reals), None), comm=communicator.comm)


def petsc_matrix(communicator: Communicator, rows: csr_array, block_size: int = 1) -> Mat:
    """The PETSc matrix of which each rank gives its rows."""
    PETSc = petsc()
    rows.sort_indices()
    indptr = rows.indptr.astype(PETSc.IntType, copy=False)
    indices = rows.indices.astype(PETSc.IntType, copy=False)
    own_and_whole = rows.shape
    communicator.synchronise("a new matrix")
    _free_dead_objects(communicator)
    matrix = PETSc.Mat().createAIJ(
        (own_and_whole, own_and_whole),
        block_size,
        csr=(indptr, indices, rows.data),
        comm=communicator.comm,
    )
    matrix.assemble()
    return matrix


def _free_dead_objects(communicator: Communicator) -> None:
    """Those of earlier runs and Jacobians. petsc4py keeps them until all the ranks are here."""
    if hasattr(petsc(), "garbage_cleanup"):
        petsc().garbage_cleanup(communicator.comm)

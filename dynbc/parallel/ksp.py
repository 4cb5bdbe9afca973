"""Solving with a distributed matrix S, by PETSc's KSP. Its command-line options can change all.

This PETSc has real scalars. So a complex system is solved in its real form, with the real and the
imaginary part of each unknown side by side.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np
from scipy.sparse import bsr_array, csr_array, kron

from dynbc.errors import SolverError
from dynbc.parallel.communicator import Communicator
from dynbc.parallel.halo import petsc_matrix, petsc_vector
from dynbc.parallel.libraries import petsc

if TYPE_CHECKING:
    from petsc4py.PETSc import Mat

Preconditioner = Literal["jacobi", "gamg", "lu"]

_MUMPS_SPARE_MEMORY = 14  # the number of that option
_SPARE_PERCENT = 200  # indefinite matrices delay pivots, and overrun the default of 20


def lu_package(communicator: Communicator) -> str | None:
    """The name of a package that can factorise on these ranks, if PETSc has one."""
    for name in "mumps", "superlu_dist":
        if petsc().Sys.hasExternalPackage(name):
            return name
    return "petsc" if communicator.size == 1 else None


class KSP:
    """Computes residuals r = b − S x, and corrections e ≈ S⁻¹ r.

    Args:
        communicator: The ranks.
        rows: This rank's rows of S.
        preconditioner: PETSc's name for it.
        is_definite: Whether S is real, symmetric and positive definite, so that CG applies.
        proxy_rows: Those of a real matrix on which to build the preconditioner, in place of S.
    """

    def __init__(
        self,
        communicator: Communicator,
        rows: csr_array,
        preconditioner: Preconditioner,
        is_definite: bool,
        proxy_rows: csr_array | None = None,
    ) -> None:
        self._communicator = communicator
        self._block_size = 2 if np.iscomplexobj(rows) else 1
        self._matrix = petsc_matrix(communicator, _real_form(rows), self._block_size)
        self._ksp = petsc().KSP().create(communicator.comm)
        self._ksp.setOperators(self._matrix, self._preconditioning_matrix(proxy_rows))
        self._configure(preconditioner, is_definite)
        try:
            self._ksp.setUp()
        except petsc().Error as error:
            raise SolverError(
                f"PETSc cannot set up the preconditioner {preconditioner!r} for this matrix, which "
                "may be singular or lack a diagonal."
            ) from error

        # Each array shares its memory with a PETSc vector.
        self._residual = np.zeros(rows.shape[0], rows.dtype)
        self._correction = np.zeros(rows.shape[0], rows.dtype)
        self._residual_vector = petsc_vector(communicator, self._residual)
        self._correction_vector = petsc_vector(communicator, self._correction)

    def residual(self, x: np.ndarray, b: np.ndarray) -> np.ndarray:
        """b − S x, in an array that the next call overwrites."""
        self._communicator.synchronise("a residual")
        with self._correction_vector:  # tells PETSc that the values change
            self._correction[:] = x
        self._matrix.mult(self._correction_vector, self._residual_vector)
        with self._residual_vector:
            np.subtract(b, self._residual, out=self._residual)
        return self._residual

    def correct(self, x: np.ndarray, reduction: float, max_iterations: int) -> int:
        """Add to x what reduces the latest residual by this factor. Returns the iterations."""
        self._ksp.setTolerances(rtol=reduction, atol=0, max_it=max_iterations)
        self._ksp.solve(self._residual_vector, self._correction_vector)
        x += self._correction
        return max(1, self._ksp.getIterationNumber())

    def _preconditioning_matrix(self, proxy_rows: csr_array | None) -> Mat:
        if proxy_rows is None:
            return self._matrix
        for_both_parts = csr_array(kron(proxy_rows, np.eye(self._block_size), "csr"))
        return petsc_matrix(self._communicator, for_both_parts, self._block_size)

    def _configure(self, preconditioner: Preconditioner, is_definite: bool) -> None:
        ksp = self._ksp
        if is_definite:
            method = "cg"
        elif preconditioner == "gamg":
            method = "gmres"
        else:
            method = "bcgs"
        ksp.setType(method)
        ksp.pc.setType(preconditioner)
        if preconditioner == "jacobi" and self._block_size == 2:
            ksp.pc.setType("pbjacobi")  # inverts the 2×2 block of each complex number
        if preconditioner == "lu":
            package = lu_package(self._communicator)
            if package is None:
                raise SolverError(
                    "Direct: this PETSc has neither MUMPS nor SuperLU_DIST. Use AMG()."
                )
            ksp.setType("preonly")
            ksp.pc.setFactorSolverType(package)
            if package == "mumps":
                ksp.pc.setFactorSetUpSolverType()
                ksp.pc.getFactorMatrix().setMumpsIcntl(_MUMPS_SPARE_MEMORY, _SPARE_PERCENT)
        ksp.pc.setUseAmat(False)  # the V-cycle is for the proxy alone
        ksp.setFromOptions()
        if ksp.getType() == method and not petsc().Options().hasName("ksp_norm_type"):
            self._choose_norm()

    def _choose_norm(self) -> None:
        """With Jacobi, CG's natural norm is the one that the tolerance speaks of, and is free."""
        norms = petsc().KSP.NormType
        is_natural = self._ksp.getType() == "cg" and self._ksp.pc.getType() == "jacobi"
        self._ksp.setNormType(norms.NATURAL if is_natural else norms.UNPRECONDITIONED)


def _real_form(rows: csr_array) -> csr_array:
    """Each complex entry p + iq as the block [[p, −q], [q, p]]. A real matrix stays as it is."""
    if not np.iscomplexobj(rows):
        return rows
    p = rows.data.real
    q = rows.data.imag
    blocks = np.stack([p, -q, q, p], axis=1).reshape(-1, 2, 2)
    n_rows, n_columns = rows.shape
    return csr_array(bsr_array((blocks, rows.indices, rows.indptr), (2 * n_rows, 2 * n_columns)))

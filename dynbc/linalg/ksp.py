"""The stage solvers of a distributed run, on PETSc's KSP.

A complex system is solved in its real form, with the parts of each unknown side by side. It is
first divided by the phase of z. That makes its real part definite, and puts its spectrum relative
to the real companion on a segment that is its own mirror image, so the real form is no harder.
"""

from typing import Any

import numpy as np
from scipy.sparse import bsr_array, csr_array, diags_array, kron

from dynbc.errors import SolverError
from dynbc.linalg.iterative import Iteration
from dynbc.linalg.stage import StageSystem, inverse_root
from dynbc.parallel.distributed import as_matrix, as_vector


def parallel_lu(team: Any) -> str | None:
    """The name of a package that can factorise on these ranks, if PETSc has one."""
    found = (name for name in ("mumps", "superlu_dist") if team.PETSc.Sys.hasExternalPackage(name))
    return next(found, "petsc" if team.size == 1 else None)


class KSP(Iteration):
    """`preconditioner` is "jacobi", "gamg" or "lu". PETSc's command-line options can change all."""

    def __init__(self, stage: StageSystem, rtol: float, limit: int, preconditioner: str) -> None:
        super().__init__(stage, rtol, limit)
        system: Any = stage.system
        team, M, B, A, z = system.team, system.M, system.B, system.A, stage.shift
        block, transposed = (
            2 if isinstance(z, complex) else 1,
            B.transposed_rows() if B.nnz else B.rows,
        )
        sizes = team.total([abs(B.rows - transposed).sum(), abs(B.rows).sum()])
        is_definite = block == 1 and sizes[0] <= 1e-13 * sizes[1]
        self.team, self.phase = team, abs(z) / z if block == 2 else 1
        rows = M.rows + z**2 * A.rows
        rows = rows + z * B.rows if B.nnz else rows
        self.scale = inverse_root(rows.diagonal(M.halo.start))
        self.matrix = guide = as_matrix(
            team, _real_form(self.phase * rows) if block == 2 else rows, block
        )
        del rows
        if preconditioner == "gamg" and not is_definite:
            damping = diags_array((B.diagonal() > 0) / 2) @ (B.rows + transposed)
            companion = M.rows + abs(z) * damping + abs(z) ** 2 * A.rows
            guide = as_matrix(team, csr_array(kron(companion, np.eye(block), "csr")), block)

        self.ksp = team.PETSc.KSP().create(team.comm)
        self.ksp.setOperators(self.matrix, guide)
        krylov = "cg" if is_definite else "gmres" if preconditioner == "gamg" else "bcgs"
        self.ksp.setType("preonly" if preconditioner == "lu" else krylov)
        self.ksp.pc.setType(
            "pbjacobi" if (preconditioner, block) == ("jacobi", 2) else preconditioner
        )
        if preconditioner == "lu":
            if not (package := parallel_lu(team)):
                raise SolverError(
                    "Direct: this PETSc has neither MUMPS nor SuperLU_DIST. Use AMG()."
                )
            self.ksp.pc.setFactorSolverType(package)
        self.ksp.pc.setUseAmat(False)  # the V-cycle is for the companion alone
        self.ksp.setFromOptions()
        if not team.PETSc.Options().hasName("ksp_norm_type") and self.ksp.getType() == krylov:
            # With Jacobi, CG's natural norm is the one that the tolerance speaks of, and is free.
            norms, is_natural = (
                team.PETSc.KSP.NormType,
                (krylov, self.ksp.pc.getType()) == ("cg", "jacobi"),
            )
            self.ksp.setNormType(norms.NATURAL if is_natural else norms.UNPRECONDITIONED)
        self.ksp.setUp()
        self.r, self.e = np.zeros((2, len(self.scale)), type(z))
        self.r_vector, self.e_vector = as_vector(team, self.r), as_vector(team, self.e)

    def residual(self, x: np.ndarray, rhs: np.ndarray) -> tuple[float, float]:
        self.team.roll_call("a residual")
        with self.e_vector as _:  # tells PETSc that the values change
            self.e[:] = x
        self.matrix.mult(self.e_vector, self.r_vector)
        with self.r_vector as _:
            np.subtract(rhs if self.phase == 1 else self.phase * rhs, self.r, out=self.r)
        squares = [np.linalg.norm(self.scale * vector) ** 2 for vector in (self.r, rhs)]
        residual, size = np.sqrt(self.team.total(squares))
        return residual, size

    def correct(self, x: np.ndarray, residual: float, target: float, limit: int) -> int:
        self.ksp.setTolerances(rtol=min(0.7 * target / residual, 0.1), atol=0, max_it=limit)
        self.ksp.solve(self.r_vector, self.e_vector)
        x += self.e
        return max(1, self.ksp.getIterationNumber())


def _real_form(rows: csr_array) -> csr_array:
    """Each entry p + iq as the block [[p, −q], [q, p]]."""
    p, q = rows.data.real, rows.data.imag
    blocks = np.stack([p, -q, q, p], axis=1).reshape(-1, 2, 2)
    return csr_array(
        bsr_array((blocks, rows.indices, rows.indptr), (2 * rows.shape[0], 2 * rows.shape[1]))
    )

"""The solvers of a distributed system: PETSc's KSP, under the same check of the residual."""

import math

import numpy as np
from scipy.sparse import csr_array, diags_array

from dynbc.linalg.costs import ITERATIONS_PER_ROOT_CONDITION, Choice
from dynbc.linalg.factorisation import SINGULAR, SingularMatrixError
from dynbc.linalg.iteration import Iteration
from dynbc.linalg.matrices import inverse_root
from dynbc.linalg.operator import (
    Operator,
    Solve,
    is_saddle_like,
    number_type,
    stiffness_ratio,
    weighted_sum,
)
from dynbc.parallel.halo import DistributedMatrix
from dynbc.parallel.ksp import KSP, Preconditioner, lu_package

# The residual of a parallel factorisation is checked and refined in each solve.
_SINGULAR_RESIDUAL = 1e-3  # relative, after one solve
_DIRECT_RTOL = 1e-10
_DIRECT_REFINEMENTS = 5

_MOST_JACOBI_ITERATIONS = 120  # expected for a solve; beyond them multigrid is faster
# Jacobi has stalled after c₁ + c₂ · (the expected iterations).
_SPARE_ITERATIONS = 200  # c₁
_TOLERATED_EXCESS = 6  # c₂

_SAFETY = 0.7  # PETSc may measure the residual in another norm, so ask for a little more
_WEAKEST_REDUCTION = 0.1  # so that each correction counts as progress


def direct(operator: Operator) -> Solve:
    """Solves by MUMPS or SuperLU_DIST."""
    operator.system.stats.factorisations += 1
    iteration = _PetscIteration(operator, _DIRECT_RTOL, _DIRECT_REFINEMENTS, "lu")
    if iteration.is_singular():
        raise SingularMatrixError(SINGULAR)
    return iteration


def iterative(operator: Operator, rtol: float, max_iterations: int, multigrid: bool) -> Solve:
    """Solves by a Krylov method with Jacobi or GAMG."""
    return _PetscIteration(operator, rtol, max_iterations, "gamg" if multigrid else "jacobi")


def ranked_choices(operator: Operator) -> list[Choice]:
    """The solvers to try in turn. A factorisation does not scale, so it is mostly the last."""
    strong = [Choice("AMG")]
    if lu_package(operator.system.M.communicator):
        strong.append(Choice("Direct"))
    if is_saddle_like(operator):
        return strong[::-1]
    iterations = ITERATIONS_PER_ROOT_CONDITION * math.sqrt(1 + stiffness_ratio(operator))
    if iterations > _MOST_JACOBI_ITERATIONS:
        return strong
    return [Choice("Jacobi", int(_SPARE_ITERATIONS + _TOLERATED_EXCESS * iterations)), *strong]


class _PetscIteration(Iteration):
    """Solves with S = mM + bB + aA, divided by the phase of b if it is complex.

    For a stage matrix M + zB + z²A, that makes the real part definite. It also puts the spectrum
    relative to the real proxy on a segment that is its own mirror image, so that the real form of
    the system is no harder than the complex one.
    """

    def __init__(
        self, operator: Operator, rtol: float, max_iterations: int, preconditioner: Preconditioner
    ) -> None:
        super().__init__(operator, rtol, max_iterations)
        system = operator.system
        M: DistributedMatrix = system.M
        B: DistributedMatrix = system.B
        A: DistributedMatrix = system.A
        _, b, _ = operator.weights
        is_real = number_type(operator) is float
        self._phase = 1 if is_real or b == 0 else abs(b) / b

        weights = self._phase * np.array(operator.weights)
        rows = weighted_sum(weights, (M.rows, B.rows, A.rows))
        self.scale = inverse_root(rows.diagonal(M.first_row))

        is_definite = is_real and operator.symmetric
        proxy_rows = None
        if preconditioner == "gamg" and not is_definite:
            B_transposed = B.transposed_rows() if B.nnz else B.rows
            # As in `definite_proxy`, but a rank can pick only the rows that are damped.
            damping = diags_array((B.diagonal() > 0) / 2) @ (B.rows + B_transposed)
            proxy_rows = weighted_sum(np.abs(weights), (M.rows, csr_array(damping), A.rows))
        self._ksp = KSP(M.communicator, rows, preconditioner, is_definite, proxy_rows)

    def is_singular(self) -> bool:
        """A trial of factors. For a random right-hand side, singular ones leave a residual."""
        random = np.random.default_rng(self.layout.process)
        rhs = (random.standard_normal(len(self.scale)) / self.scale).astype(
            number_type(self.operator)
        )
        x = np.zeros_like(rhs)
        with np.errstate(all="ignore"):
            residual, _ = self.residual(x, rhs)
            self.correct(x, residual, residual, max_iterations=1)
            residual, rhs_norm = self.residual(x, rhs)
        return not residual <= _SINGULAR_RESIDUAL * rhs_norm

    def residual(self, x: np.ndarray, rhs: np.ndarray) -> tuple[float, float]:
        turned_rhs = rhs if self._phase == 1 else self._phase * rhs
        r = self._latest_residual = self._ksp.residual(x, turned_rhs)
        # Both norms in one reduction.
        squares = np.array([np.linalg.norm(self.scale * vector) ** 2 for vector in (r, rhs)])
        residual, rhs_norm = np.sqrt(self.layout.total(squares))
        return residual, rhs_norm

    def latest_residual(self) -> np.ndarray:
        return self._latest_residual / self._phase

    def correct(self, x: np.ndarray, residual: float, target: float, max_iterations: int) -> int:
        reduction = min(_SAFETY * target / residual, _WEAKEST_REDUCTION)
        return self._ksp.correct(x, reduction, max_iterations)

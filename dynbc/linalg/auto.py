"""The choice of a stage solver, from a model of what each would cost."""

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from dynbc.errors import SolverError
from dynbc.linalg.algebra import LONG
from dynbc.linalg.amg import AMG
from dynbc.linalg.direct import Direct
from dynbc.linalg.jacobi import Jacobi
from dynbc.linalg.stage import Solve, StageSolver, StageSystem

_SMALL = 3_000  # unknowns below which nothing beats Direct
_MOST_FILL = 5e8  # entries in the factors


class Auto(StageSolver):
    """Takes the solver that should finish first, and moves to a stronger one if that stalls.

    The choice depends on the matrices and the number of steps alone, so that runs repeat exactly.
    """

    def prepare(self, stage: StageSystem) -> Solve:
        return _Relay(stage)


class _Relay:
    def __init__(self, stage: StageSystem) -> None:
        self.stage, self.plan = stage, _plan(stage)
        self._next()

    def __call__(self, rhs: np.ndarray) -> np.ndarray:
        while True:
            try:
                return self.solve(rhs)
            except SolverError:
                if not self.plan or not np.isfinite(self.stage.system.team.total(rhs.sum())):
                    raise
            del self.solve  # frees its memory first
            self.stage.patience = None
            self._next()

    def _next(self) -> None:
        solver = self.plan.pop(0)
        self.stage.solver = type(solver).__name__
        try:
            self.solve = solver.prepare(self.stage)
        except SolverError as error:
            if not (self.plan and isinstance(error.__cause__, MemoryError)):
                raise
            self._next()


def _plan(stage: StageSystem) -> list[StageSolver]:
    """The cheapest solver, and then the stronger ones that are worth a try."""
    if stage.system.team.is_distributed:
        return _distributed_plan(stage)
    M = stage.system.M
    n, nnz, is_complex = M.shape[0], M.nnz, isinstance(stage.shift, complex)
    if n < _SMALL:
        return [Direct()]

    # The constants are seconds, fitted to discs and balls of degree 1 to 6 on two cores.
    width = _width(M)
    separator = width * math.sqrt(min(1, 7 * n / nnz))
    fill = nnz + 6 * n * math.log1p(separator) + 50 * separator**2
    direct = (1 + is_complex) * (6e-8 * fill + 1e-8 * separator**3 + stage.n_solves * 2.2e-9 * fill)

    sweep = 5e-5 + (1 + is_complex) * (2.5e-10 * nnz + 1.8e-9 * n)
    sweeps = stage.n_solves * sweep * (1 if stage.symmetric else 1.3)
    loading = 1.5 if n < LONG else 0.0  # Numba
    iterations = min(10 * math.sqrt(1 + stage.stiffness.max()), 40 + 10 * n / (1 + width))
    iterations *= 1.5 if is_complex else 1
    jacobi = loading + sweeps * iterations
    amg = (
        loading
        + 7e-7 * nnz
        + sweeps * 95 * max(1, nnz / n / 15) ** 0.5 * (1.5 if is_complex else 1)
    )

    last: list[StageSolver] = [Direct()] if fill < _MOST_FILL else []
    strong = [*last, AMG()] if last and direct < amg else [AMG(), *last]
    if jacobi < min(amg, direct if last else math.inf):
        stage.patience = int(100 + 4 * iterations)
        return [Jacobi(), *strong]
    return strong


def _distributed_plan(stage: StageSystem) -> list[StageSolver]:
    """A factorisation is the last resort, since it does not scale."""
    from dynbc.linalg.ksp import parallel_lu

    team = stage.system.team
    iterations = 10 * math.sqrt(1 + max(team.gather(stage.stiffness.max(initial=0))))
    strong: list[StageSolver] = [AMG(), Direct()] if parallel_lu(team) else [AMG()]
    if iterations > 120:
        return strong
    stage.patience = int(200 + 6 * iterations)
    return [Jacobi(), *strong]


def _width(matrix: csr_array) -> float:
    """The typical bandwidth in Cuthill–McKee order: the size of a cut through the mesh."""
    place = np.argsort(reverse_cuthill_mckee(matrix, symmetric_mode=True)).astype(np.int32)
    reach = place - np.minimum.reduceat(place[matrix.indices], matrix.indptr[:-1])
    return float(np.sqrt(np.mean(reach.astype(float) ** 2)))

"""Krylov methods with diagonal scaling."""

from dynbc.linalg.iterative import IterativeSolver
from dynbc.linalg.stage import Solve, StageSystem


class Jacobi(IterativeSolver):
    """Diagonally scaled CG, or BiCGStab if B is not symmetric; compiled and threaded.

    The fastest solver for large systems when the steps resolve the waves, since the stage matrix
    is then close to the mass matrix. Its iterations grow like dt/h.
    """

    def prepare(self, stage: StageSystem) -> Solve:
        return self._iteration(stage, limit=10_000, multigrid=False)

"""Krylov methods preconditioned with algebraic multigrid."""

from dynbc.linalg.iterative import IterativeSolver
from dynbc.linalg.stage import Solve, StageSystem


class AMG(IterativeSolver):
    """CG or BiCGStab, preconditioned with a V-cycle over pyamg's smoothed aggregation.

    Its iterations hardly depend on dt/h, so it pays with long steps, strong damping and graded
    meshes, where a factorisation is out of reach.
    """

    def prepare(self, stage: StageSystem) -> Solve:
        return self._iteration(stage, limit=600, multigrid=True)

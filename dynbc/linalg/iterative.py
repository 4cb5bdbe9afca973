"""What the iterative solvers share: a tolerance, a guess, and the check of the true residual."""

import math
from abc import ABC, abstractmethod

import numpy as np

from dynbc.checks import positive
from dynbc.errors import InputError, SolverError
from dynbc.linalg.history import History
from dynbc.linalg.stage import StageSolver, StageSystem

_ROUND_OFF = 8 * np.finfo(float).eps


class IterativeSolver(StageSolver):
    """A solver that stops at ‖Dr‖ ≤ rtol ‖D rhs‖, with r the residual and D = |diag S|^(−1/2)."""

    def __init__(self, rtol: float = 1e-10) -> None:
        self.rtol = positive("rtol", rtol)
        if not 1e-15 <= self.rtol < 1:
            raise InputError(f"rtol must be at least 1e-15 and below 1, not {rtol!r}.")

    def _iteration(self, stage: StageSystem, limit: int, multigrid: bool) -> "Iteration":
        if stage.system.team.is_distributed:
            from dynbc.linalg.ksp import KSP

            return KSP(stage, self.rtol, limit, "gamg" if multigrid else "jacobi")
        from dynbc.linalg.krylov import Krylov  # loads Numba

        return Krylov(stage, self.rtol, limit, multigrid)


class Iteration(ABC):
    """Solves S x = rhs for one stage system, by correcting a guess until its residual is small."""

    scale: np.ndarray
    """The diagonal of D."""

    def __init__(self, stage: StageSystem, rtol: float, limit: int) -> None:
        self.stage, self.rtol, self.limit = stage, rtol, min(limit, stage.patience or limit)
        system = stage.system
        self.history = History(system.M.shape[0], type(stage.shift), rtol, system.team.total)

    @abstractmethod
    def residual(self, x: np.ndarray, rhs: np.ndarray) -> tuple[float, float]:
        """Compute r = rhs − S x afresh, and return ‖Dr‖ and ‖D rhs‖."""

    @abstractmethod
    def correct(self, x: np.ndarray, residual: float, target: float, limit: int) -> int:
        """Bring ‖Dr‖ from `residual` towards `target`, and return the iterations taken."""

    def __call__(self, rhs: np.ndarray) -> np.ndarray:
        x, taken, previous = self.history.guess(rhs), 0, math.inf
        while True:
            residual, size = self.residual(x, rhs)
            target = self.rtol * size
            if residual <= target < math.inf:
                break
            if taken >= self.limit or not residual < previous / 2:
                # With very long steps no solver gets below the round-off in S x.
                floor = _ROUND_OFF * math.sqrt(
                    self.stage.system.team.total(np.linalg.norm(x / self.scale) ** 2)
                )
                if residual <= min(floor, 1e3 * target) < math.inf:
                    break
                self.stage.record(taken)
                raise SolverError(
                    f"{self.stage.solver} stalled: after {taken} iterations the relative residual "
                    f"is {residual / (size or 1):.1e}, not {self.rtol:.1e}. Use solver=Auto() or "
                    "solver=Direct(), or a smaller dt."
                )
            previous = residual
            taken += self.correct(x, residual, target, self.limit - taken)
        self.stage.record(taken)
        self.history.add(x)
        return x

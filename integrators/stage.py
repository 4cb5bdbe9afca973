"""The linear system of one implicit stage."""

from __future__ import annotations

from dataclasses import dataclass

from dynbc.linalg.operator import Operator
from dynbc.system import System


@dataclass(eq=False)
class StageSystem(Operator):
    """The operator M + zB + z²A.

    Args:
        system: Has the matrices.
        shift: z, the step size times an eigenvalue of the tableau. It may be complex.
        n_solves: How many right-hand sides will come.
        solver: The name under which the solver appears in the run's `stats`.
        patience: The iterations after which a solve counts as stalled, if that is sooner than the
            solver's own limit.
    """

    system: System
    shift: complex
    n_solves: int
    solver: str = ""
    patience: int | None = None

    @property
    def weights(self) -> tuple[complex, complex, complex]:
        """1, z and z²."""
        return 1, self.shift, self.shift**2

    @property
    def max_iterations(self) -> int | None:
        return self.patience or None

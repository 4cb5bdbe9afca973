"""The linear system of one stage, and what a solver for it must do."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array, diags_array

from dynbc.checks import is_symmetric

if TYPE_CHECKING:
    from dynbc.integrators.base import System

Solve = Callable[[np.ndarray], np.ndarray]


@dataclass(eq=False)
class StageSystem:
    """(M + zB + z²A) x = rhs, to be solved `n_solves` times.

    The `shift` z is the step size times an eigenvalue of the tableau, and may be complex.
    """

    system: "System"
    shift: complex
    n_solves: int
    solver: str = ""
    """The name under which the solver appears in the run's `stats`."""
    patience: int | None = None
    """The iterations after which a solve counts as stalled, if below the solver's limit."""

    @property
    def matrix(self) -> csr_array:
        """M + zB + z²A, formed anew each time, so that only the solver's copy stays in memory."""
        z, system = self.shift, self.system
        system.team.serial_only("stage.matrix", "Use one of the ready solvers.")
        matrix = system.M + z**2 * system.A
        return csr_array(matrix + z * system.B if system.B.nnz else matrix)

    @property
    def companion(self) -> csr_array:
        """M + |z|B₊ + |z|²A: real and definite, and spectrally close to the stage matrix.

        B₊ is the symmetric part of B, on the unknowns that it damps.
        """
        system, z = self.system, abs(self.shift)
        damped = (system.B.diagonal() > 0).astype(float)
        damping = scaled(csr_array(system.B + system.B.T), damped) / 2
        return csr_array(system.M + z * damping + z**2 * system.A)

    @cached_property
    def stiffness(self) -> np.ndarray:
        """(|z B_ii| + |z² A_ii|) / M_ii, which grows like (dt/h)², as the condition number does."""
        z, system = abs(self.shift), self.system
        return (
            z * abs(system.B.diagonal()) + z**2 * abs(system.A.diagonal())
        ) / system.M.diagonal()

    @cached_property
    def symmetric(self) -> bool:
        """Whether the matrix equals its transpose, without conjugation."""
        return is_symmetric(self.system.B)

    def record(self, iterations: int) -> None:
        """Add the iterations of one solve to the run's `stats`."""
        stats = self.system.stats
        stats.iterations += iterations
        stats.max_iterations = max(stats.max_iterations, iterations)


class StageSolver(ABC):
    """A way to solve stage systems. It holds settings only; a subclass writes `prepare`."""

    @abstractmethod
    def prepare(self, stage: StageSystem) -> Solve:
        """Do the set-up for `stage.matrix`, and return `solve(rhs)`.

        `solve` returns the solution in a new array, or raises `dynbc.SolverError`. `rhs` has the
        matrix's dtype.
        """

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__name__}({settings})"


def scaled(matrix: csr_array, scale: np.ndarray) -> csr_array:
    """D S D for D = diag(scale), with the 32-bit indices that SuperLU and pyamg need."""
    data = matrix.data * scale[matrix.indices]
    data *= np.repeat(scale, np.diff(matrix.indptr))
    indices, indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    return csr_array((data, indices, indptr), shape=matrix.shape)


def less_identity(matrix: csr_array) -> csr_array:
    """S − I, without the diagonal entries that are round-off."""
    diagonal = matrix.diagonal()
    return csr_array(matrix - diags_array(np.where(abs(diagonal - 1) < 1e-15, diagonal, 1)))


def inverse_root(diagonal: np.ndarray) -> np.ndarray:
    """|d|^(−1/2): the scaling that frees a residual of units and of the grading of the mesh."""
    return np.where(diagonal == 0, 1.0, np.abs(diagonal)) ** -0.5

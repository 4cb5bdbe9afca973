"""What the iterative solvers share: a starting guess, and the check of the true residual."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from dynbc.errors import SolverError
from dynbc.linalg.history import History
from dynbc.linalg.operator import Operator, number_type
from dynbc.magnitudes import power_of_two_near

_LEAST_PROGRESS = 0.5  # a correction that leaves more of the residual than this has stalled
_PRODUCT_ROUND_OFF = 8 * np.finfo(float).eps  # in D S x, relative to ‖D⁻¹x‖
_LARGEST_RELAXATION = 1e3  # by which a residual that is all round-off may miss the tolerance
# Between these, the square of a norm is in range, and so is that of any tolerance times it.
_SMALLEST_NORM = 1e-100
_LARGEST_NORM = 1e100
_FIELD_SLACK = 100  # by which the residual of one field may miss the tolerance for its own size
_WEAK_COUPLING = 1e-4  # in DSD, whose diagonal is 1


class Iteration(ABC):
    """Solves S x = rhs by correcting a guess until the residual r has ‖Dr‖ ≤ rtol ‖D rhs‖.

    D = |diag S|^(−1/2) frees that test of units. A subclass computes residuals and corrections.
    """

    scale: np.ndarray
    """The diagonal of D."""

    def __init__(self, operator: Operator, rtol: float, max_iterations: int) -> None:
        self.operator = operator
        self.rtol = rtol
        self.max_iterations = max_iterations
        system = operator.system
        self.layout = system.layout
        self.history = History(system.M.shape[0], number_type(operator), rtol, self.layout.total)

    @abstractmethod
    def residual(self, x: np.ndarray, rhs: np.ndarray) -> tuple[float, float]:
        """Compute r = rhs − S x afresh, and return ‖Dr‖ and ‖D rhs‖."""

    @abstractmethod
    def correct(self, x: np.ndarray, residual: float, target: float, max_iterations: int) -> int:
        """Change x to bring ‖Dr‖ from `residual` towards `target`. Returns the iterations."""

    @abstractmethod
    def latest_residual(self) -> np.ndarray:
        """The r of the last call of `residual`."""

    def __call__(self, rhs: np.ndarray) -> np.ndarray:
        wholes = self.operator.whole_rhs_norms
        x = self._solve(rhs, whole_norm=0.0 if wholes is None else math.hypot(*wholes))
        for field in self._isolated_fields:
            places = self.operator.system.field_places[field]
            self.residual(x, rhs)
            own_residual = np.zeros_like(rhs)
            own_residual[places] = self.latest_residual()[places]
            size = self.layout.norm((self.scale * rhs)[places]) + (
                0 if wholes is None else wholes[field]
            )
            if self.layout.norm(self.scale * own_residual) > _FIELD_SLACK * self.rtol * size:
                x = x + self._solve(own_residual, size)
        return x

    @cached_property
    def _isolated_fields(self) -> list[int]:
        """Those that the others hardly drive. Only they can be so small as to be overlooked."""
        fields = self.operator.system.field_places
        isolated = []
        for field, places in enumerate(fields if len(fields) > 1 else ()):
            random = np.random.default_rng(self.layout.process)
            others = self.scale * random.uniform(1, 2, len(self.scale))
            others[places] = 0
            others = others.astype(number_type(self.operator))
            self.residual(others, np.zeros_like(others))
            if self.layout.max_abs((self.scale * self.latest_residual())[places]) < _WEAK_COUPLING:
                isolated.append(field)
        return isolated

    def _solve(self, rhs: np.ndarray, whole_norm: float = 0.0) -> np.ndarray:
        x = self.history.guess(rhs)
        residual, rhs_norm = self.residual(x, rhs)
        if _SMALLEST_NORM < rhs_norm < _LARGEST_NORM:
            return self._improved(x, rhs, residual, max(rhs_norm, whole_norm))

        # The squares in the norms are out of range, so solve in other units.
        unit = power_of_two_near(self.layout.max_abs(self.scale * rhs))
        rhs = rhs / unit
        x = self.history.guess(rhs)
        return unit * self._improved(x, rhs, *self.residual(x, rhs))

    def _improved(
        self, x: np.ndarray, rhs: np.ndarray, residual: float, rhs_norm: float
    ) -> np.ndarray:
        """The solution, from a guess x whose residual has just been computed."""
        target = self.rtol * rhs_norm
        iterations = 0
        previous_residual = math.inf
        while not residual <= target < math.inf:
            has_progressed = residual < _LEAST_PROGRESS * previous_residual
            if iterations >= self.max_iterations or not has_progressed:
                if self._is_round_off(residual, x, target):
                    break
                self.operator.record(iterations)
                raise self._stall(iterations, residual / (rhs_norm or 1))
            previous_residual = residual
            iterations += self.correct(x, residual, target, self.max_iterations - iterations)
            residual, _ = self.residual(x, rhs)
        self.operator.record(iterations)
        self.history.add(x)
        return x

    def _is_round_off(self, residual: float, x: np.ndarray, target: float) -> bool:
        """With an ill-conditioned S, no solver gets below the round-off in S x."""
        round_off = _PRODUCT_ROUND_OFF * self.layout.norm(x / self.scale)
        return residual <= min(round_off, _LARGEST_RELAXATION * target) < math.inf

    def _stall(self, iterations: int, relative_residual: float) -> SolverError:
        return SolverError(
            f"{self.operator.solver or 'The iteration'} stalled: after {iterations} iterations the "
            f"relative residual is {relative_residual:.1e}, not {self.rtol:.1e}. Use "
            "solver=Auto() or solver=Direct(); in a run, a smaller dt may help."
        )

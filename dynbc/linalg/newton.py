"""Newton's method for r(x) = 0, with a Jacobian J = −r′ that is kept while it serves.

Each iteration corrects x by d = J⁻¹ r(x). The *contraction* is the size of the next correction over
that of this one. It guides everything: a small one keeps J, a large one renews it, and with a fresh
J it shortens the step. Unlike the residual, it does not depend on how the equations are scaled.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from dynbc.errors import InputError, SolverError
from dynbc.linalg.operator import Operator, diagonal_sizes
from dynbc.parallel import Layout
from dynbc.stats import Stats

_TOLERANCE = 1e-11  # on the error that is left, relative to the solution
_NEGLIGIBLE = 1e-13  # a hundredth of that, since it is taken on trust
# If a fresh Jacobian cannot shrink a correction below this relative size, it is round-off.
_LARGEST_NOISE = 1e-7
_STAGNATION = 0.9  # the contraction that shows it
_NOISE_MARGIN = 4  # later solves end at this multiple of the round-off that was found

_FLATTERY_GROWTH = 2  # in each solve that does not measure it
_SLOW = 0.3  # the contraction from which the Jacobian is renewed
_MOST_ITERATIONS = 200
_MOST_RENEWALS = 60

_SUFFICIENT_DECREASE = 0.05  # a step of the length λ must contract by 1 − 0.05 λ
_SHORTEST_STEP = 1e-9
_MOST_LEAPS = 3  # full steps that are taken all the same, where no short one is better


class NewtonError(SolverError):
    """The iteration has failed. The caller knows the remedy."""


class Equations(ABC):
    """Nonlinear equations, with the Jacobian that is in use."""

    weights: np.ndarray
    """They free the norm of x of units. See `weights_of`."""
    can_linearise = True
    """If not, the iteration must make do with the Jacobian that it has."""
    negligible = _NEGLIGIBLE
    """The relative size of a correction that ends the iteration. It rises to their round-off."""
    flattery = math.inf
    """A bound on a later contraction over the first. The first correction may lie mostly where the
    equations are linear, so that its contraction looks better than the next will be."""

    @abstractmethod
    def residual(self, x: np.ndarray) -> np.ndarray:
        """r(x). It raises an `InputError` where a user's function is not finite."""

    @abstractmethod
    def linearise(self, x: np.ndarray) -> None:
        """Take the Jacobian at x from now on, and its `weights`."""

    @abstractmethod
    def correction(self, residual: np.ndarray) -> np.ndarray:
        """J⁻¹ r."""


def weights_of(jacobian: Operator) -> np.ndarray:
    """The roots of its diagonal, with which each entry counts about as in the energy."""
    diagonal = diagonal_sizes(jacobian).sum(axis=0)
    return np.sqrt(np.where(diagonal > 0, diagonal, 1))


class _Iterate(NamedTuple):
    x: np.ndarray
    residual: np.ndarray
    correction: np.ndarray
    length: float
    """The norm of the correction."""


class Newton:
    """The iteration for some equations, whose vectors have this layout."""

    def __init__(self, equations: Equations, layout: Layout, stats: Stats) -> None:
        self._equations = equations
        self._layout = layout
        self._stats = stats
        self._slow = _SLOW if equations.can_linearise else 1 - _SUFFICIENT_DECREASE

    def solve(self, guess: np.ndarray, magnitudes: np.ndarray, renew: bool) -> np.ndarray:
        """The solution near a guess.

        Args:
            guess: The first x.
            magnitudes: Of the values to which x is added. Its error need be small beside them only.
            renew: Whether to start with a new Jacobian.
        """
        with np.errstate(all="ignore"):
            return self._iterate(guess, magnitudes, renew)

    def _iterate(self, guess: np.ndarray, magnitudes: np.ndarray, is_fresh: bool) -> np.ndarray:
        residual = self._equations.residual(guess)  # an error here is in the user's function
        current = self._renewed(guess, residual) if is_fresh else self._at(guess, residual)
        remainder = math.inf  # the error after the current correction, over that correction
        first_contraction = None  # with the current Jacobian
        n_renewals = n_leaps = 0
        for _ in range(_MOST_ITERATIONS):
            corrected = current.x + current.correction
            size = self._norm(magnitudes + abs(corrected))
            if not math.isfinite(size) or n_renewals > _MOST_RENEWALS:
                break
            is_negligible = current.length <= self._equations.negligible * size
            if is_negligible or remainder * current.length <= _TOLERANCE * size:
                return corrected

            trial = self._tried(corrected)
            contraction = math.inf if trial is None else trial.length / current.length
            if trial is not None and contraction <= self._slow:
                rate = self._next_contraction(current, trial, first_contraction)
                remainder = rate / (1 - rate)
                first_contraction = first_contraction or contraction
                current = trial
                is_fresh = False
                continue

            if is_fresh and contraction > _STAGNATION and current.length <= _LARGEST_NOISE * size:
                self._equations.negligible = _NOISE_MARGIN * current.length / size
                return current.x
            better = self._shortened(current, trial) if is_fresh else trial
            if is_fresh and better is None:
                better = trial
                n_leaps += 1
                if trial is None or n_leaps > _MOST_LEAPS:
                    break
            if better is not None and (is_fresh or contraction < 1):
                current = better
            current = self._renewed(current.x, current.residual)
            remainder = math.inf
            first_contraction = None
            is_fresh = True
            n_renewals += 1
        raise NewtonError("Newton's method for the nonlinear terms does not converge.")

    def _next_contraction(self, before: _Iterate, after: _Iterate, first: float | None) -> float:
        """A cautious estimate, from the last two iterates and the first contraction."""
        equations = self._equations
        contraction = after.length / before.length
        if first is None:
            equations.flattery *= _FLATTERY_GROWTH
            expected = min(self._slow, equations.flattery * contraction)
        else:
            equations.flattery = max(1, contraction / first)
            expected = contraction
        # A Jacobian that is far too large somewhere hides an error there, but not its residual.
        old, new = (
            self._layout.norm(each.residual / equations.weights) for each in (before, after)
        )
        return max(expected, min(new / old, _STAGNATION))

    def _shortened(self, start: _Iterate, full_step: _Iterate | None) -> _Iterate | None:
        """The line search: the longest step of 1, 1/2, 1/4, … that contracts, if there is one."""
        length = 1.0
        trial = full_step
        while trial is None or trial.length > (1 - _SUFFICIENT_DECREASE * length) * start.length:
            length /= 2
            if length < _SHORTEST_STEP:
                return None
            trial = self._tried(start.x + length * start.correction)
        return trial

    def _tried(self, x: np.ndarray) -> _Iterate | None:
        """None where the equations are not finite."""
        try:
            residual = self._equations.residual(x)
        except InputError:
            return None
        if self._layout.any(~np.isfinite(residual)):
            return None
        trial = self._at(x, residual)
        return trial if math.isfinite(trial.length) else None

    def _renewed(self, x: np.ndarray, residual: np.ndarray) -> _Iterate:
        if self._equations.can_linearise:
            self._equations.linearise(x)
            self._equations.flattery = math.inf
        return self._at(x, residual)

    def _at(self, x: np.ndarray, residual: np.ndarray) -> _Iterate:
        self._stats.newton_iterations += 1
        correction = self._equations.correction(residual)
        return _Iterate(x, residual, correction, self._norm(correction))

    def _norm(self, x: np.ndarray) -> float:
        return self._layout.norm(self._equations.weights * x)

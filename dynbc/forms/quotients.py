"""Derivatives of a pointwise function, by differences at all its points at once.

The step follows the size of the argument. That is no guide where the argument is zero, or is lost
in the round-off of the function's other terms; then a step is searched for.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from dynbc.errors import InputError

_EPSILON = np.finfo(float).eps
_RELATIVE_STEP = math.sqrt(_EPSILON)  # balances a difference's truncation and its round-off
_LEAST_SHARE = 0.01  # of the argument's size; nearer to zero, the step shrinks no more
_ROUND_OFF = 4 * _EPSILON  # a difference below this share of f tells nothing
_JUMP = 1e-3  # a difference above this share of the largest f may cross a jump
_LOST = 1e-12  # and one below this share of f's terms has too few digits

_LONGER_STEPS = [1e4**k for k in range(1, 10)]
_ANY_STEPS = [1.0, *(factor**sign for factor in _LONGER_STEPS for sign in (1, -1))]
_AGREEMENT = 1e-3  # of the quotients to either side, at a good step


class Quotient:
    """∂f/∂a for one scalar argument.

    Args:
        f: Takes a to the function's values. It raises an `InputError` where they are not finite.
        a: The argument's values.
        values: f(a).
        size: The largest magnitude of the argument over the whole mesh.
    """

    def __init__(
        self, f: Callable[[np.ndarray], np.ndarray], a: np.ndarray, values: np.ndarray, size: float
    ) -> None:
        self._f = f
        self._a = a
        self._values = values
        step = _RELATIVE_STEP * np.maximum(abs(a), _LEAST_SHARE * (size or 1))
        self._step = np.where(a > step, -step, step)  # towards zero, which stays in most ranges
        searched = self._searched(_ANY_STEPS) if size == 0 else None
        self._first = self._one_sided() if searched is None else searched

    @property
    def term_size(self) -> float:
        """That of the terms of f in which the argument stands."""
        return abs(self._first * self._a).max()

    def derivative(self, size_of_terms: float) -> np.ndarray:
        """The result, given the size of all the terms of f."""
        if self._is_lost(self._first, size_of_terms):
            searched = self._searched(_LONGER_STEPS)
            # A slope that the first step would have seen is that of some other range of f.
            if searched is not None and self._is_lost(searched, size_of_terms):
                return searched
        return self._first

    def _is_lost(self, quotient: np.ndarray, size_of_terms: float) -> bool:
        return abs(quotient * self._step).max() < _LOST * size_of_terms

    def _one_sided(self) -> np.ndarray:
        try:
            first = self._for(self._step)
        except InputError:  # f is not finite on that side
            return self._for(-self._step)
        if abs(first * self._step).max() > _JUMP * abs(self._values).max():
            with suppress(InputError):  # a jump is on one side only
                second = self._for(-self._step)
                return np.where(abs(first) > abs(second) / _JUMP, second, first)
        return first

    def _searched(self, factors: list[float]) -> np.ndarray | None:
        """For the first of these multiples of the step at which both sides agree, if any."""
        with suppress(InputError):
            if np.array_equal(self._f(np.full_like(self._a, np.nan)), self._values):
                return None  # f makes no use of the argument
        for factor in factors:
            with suppress(InputError):
                forward = self._for(factor * self._step)
                backward = self._for(-factor * self._step)
                is_visible = not self._is_lost(factor * forward, abs(self._values).max())
                if is_visible and abs(forward - backward).max() < _AGREEMENT * abs(forward).max():
                    return (forward + backward) / 2
        return None

    def _for(self, step: np.ndarray) -> np.ndarray:
        moved = self._a + step
        difference = self._f(moved) - self._values
        is_noise = abs(difference) <= _ROUND_OFF * abs(self._values)
        return np.where(is_noise, 0, difference) / (moved - self._a)

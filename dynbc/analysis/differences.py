"""Functions of x that are given as Python code, and their derivatives by differences."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

ScalarFunction: TypeAlias = Callable[[np.ndarray], np.ndarray]

# Weights for five equally spaced samples: of the derivative, to order 4, at the middle one and at
# the first; and of the fourth difference, which is large only across a jump or a kink.
_CENTRAL = np.array([1, -8, 0, 8, -1]) / 12
_ONE_SIDED = np.array([-25, 48, -36, 16, -3]) / 12
_FOURTH_DIFFERENCE = np.array([1, -4, 6, -4, 1])
_SUSPICIOUS = 1e-7  # a fourth difference, relative to the samples, that calls for a closer look
_SMOOTHER = 0.01  # a one-sided formula is taken if its fourth difference is less by this factor


@dataclass(frozen=True)
class Component:
    """One entry of a function whose values are vectors or tensors."""

    function: Callable[[np.ndarray], np.ndarray]
    index: tuple[int, ...]

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.broadcast_to(self.function(x)[self.index], x.shape[1:])


@dataclass(frozen=True)
class Derivative:
    """That of f along an axis. Beside a jump or a kink, it is taken from the smooth side."""

    f: ScalarFunction
    axis: int
    step: float

    def __call__(self, x: np.ndarray) -> np.ndarray:
        points = x.reshape(len(x), -1)
        samples = self._samples(points, range(-2, 3))
        slopes = _CENTRAL @ samples
        roughness = abs(_FOURTH_DIFFERENCE @ samples)

        suspects = np.flatnonzero(roughness > _SUSPICIOUS * abs(samples).max(axis=0))
        for direction in (1, -1) if len(suspects) else ():
            samples = self._samples(points[:, suspects], range(0, 5 * direction, direction))
            is_smoother = abs(_FOURTH_DIFFERENCE @ samples) < _SMOOTHER * roughness[suspects]
            slopes[suspects[is_smoother]] = direction * _ONE_SIDED @ samples[:, is_smoother]
        return slopes.reshape(x.shape[1:]) / self.step

    def _samples(self, points: np.ndarray, multiples: range) -> np.ndarray:
        shift = np.zeros((len(points), 1))
        shift[self.axis] = self.step
        return np.array([self.f(points + k * shift) for k in multiples])

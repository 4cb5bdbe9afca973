"""The motion q(t) of the held entries during a run.

The system needs q̇ and q̈, but the user gives only values. So in each step q is a polynomial, which
takes the Dirichlet data at equally spaced times, and finite differences of them as its slopes at
both ends. The data then hold exactly at the end of each step, with any integrator. The pieces join
with equal slopes, so that a kink or a jump in the data loses no momentum, and round-off in q̈ does
not add up.
"""

import math
from copy import copy
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from dynbc.forms.dirichlet import DirichletValues, Motion
from dynbc.stepping.time_grid import TimeGrid

_LOWEST_DEGREE = 3  # two values and two slopes
_HIGHEST_DEGREE = 10  # beyond it, equally spaced samples amplify round-off
_ROUND_OFF = 1e-6  # in a count of samples, before it is rounded down


class DirichletTrajectory:
    """Follows the Dirichlet data one step at a time.

    Args:
        data: The values of the held entries at any time.
        grid: The times of the steps.
        start_index: The number of the step at which the run starts.
        order: That of the integrator, which the degree of q matches.
    """

    def __init__(self, data: DirichletValues, grid: TimeGrid, start_index: int, order: int) -> None:
        self._data = data
        self._grid = grid
        self._degree = min(max(_LOWEST_DEGREE, order), _HIGHEST_DEGREE)

        # q is a Chebyshev series in s, which runs from −1 to 1 in a step. Column k of these two
        # matrices is the series of the first and the second time derivative of T_k.
        self._slopes = chebyshev.chebder(np.eye(self._degree + 1), scl=2 / grid.dt)
        self._curvatures = chebyshev.chebder(self._slopes, scl=2 / grid.dt)
        self._sample_places = np.linspace(-1, 1, self._degree - 1)
        value_rows = chebyshev.chebvander(self._sample_places, self._degree)
        slope_rows = grid.dt * chebyshev.chebval([-1, 1], self._slopes).T
        self._series_from_samples = np.linalg.inv(np.vstack([value_rows, slope_rows]))

        self._t = grid.time(start_index)
        self.values = data.values(self._t)
        """q at the end of the current step; before the first, at the start of the run."""
        self.rates = self._rates() if data.depend_on_time else np.zeros_like(self.values)
        """q̇, likewise."""
        # Within the current step, q is its value at the step's start plus a series.
        self._t_before = self._t
        self._values_before = self.values
        self._series = np.zeros((self._degree + 1, len(self.values)))

    def advance(self, step: int) -> None:
        """Make the step that ends at the grid's time number `step` the current one."""
        if not self._data.depend_on_time:
            return
        dt = self._grid.dt
        self._t_before = self._t
        self._values_before = self.values
        rates_before = self.rates
        self._t = self._grid.time(step)
        self.values = self._data.values(self._t)
        self.rates = self._rates()

        inner_times = self._t_before + dt * (1 + self._sample_places[1:-1]) / 2
        inner_values = [self._data.values(t) for t in inner_times.tolist()]
        changes = np.array([self._values_before, *inner_values, self.values]) - self._values_before
        samples = np.vstack([changes, dt * rates_before, dt * self.rates])
        self._series = self._series_from_samples @ samples

    def at_end_of_step(self) -> Motion:
        """`values` and `rates`, with q̈ from within the current step."""
        return Motion(self.values, self.rates, self.motion(self._t).accelerations)

    def at_start(self, first_step: int) -> Motion:
        """The same before the first step, with q̈ from within that."""
        ahead = copy(self)
        if first_step <= self._grid.n_steps:
            ahead.advance(first_step)
        return Motion(self.values, self.rates, ahead.motion(self._t).accelerations)

    def motion(self, t: float) -> Motion:
        """q, q̇ and q̈ at a time within the current step."""
        if not self._data.depend_on_time:
            return Motion.at_rest(self.values)
        s = 2 * (t - self._t_before) / self._grid.dt - 1
        T = chebyshev.chebvander(s, self._degree)[0]
        return Motion(
            values=self._values_before + T @ self._series,
            rates=T[:-1] @ self._slopes @ self._series,
            accelerations=T[:-2] @ self._curvatures @ self._series,
        )

    def _rates(self) -> np.ndarray:
        """A finite difference at the current time, central unless that would leave the run."""
        grid = self._grid
        n_each_side = (self._degree + 1) // 2
        n_samples = 2 * n_each_side
        spacing = min(grid.dt / (self._degree - 2), grid.duration / n_samples)
        room_behind = int((self._t - grid.t_start) / spacing + _ROUND_OFF)
        room_ahead = int((grid.t_end - self._t) / spacing + _ROUND_OFF)
        # Samples for which one side has no room move to the other.
        n_behind = min(room_behind, max(n_each_side, n_samples - room_ahead))
        n_ahead = min(room_ahead, n_samples - n_behind)

        offsets = (*range(-n_behind, 0), *range(1, n_ahead + 1))
        times = np.clip(self._t + spacing * np.array(offsets), grid.t_start, grid.t_end)
        changes = np.array([self._data.values(t) for t in times.tolist()]) - self.values
        return _difference_weights(offsets) @ changes / spacing


@cache
def _difference_weights(offsets: tuple[int, ...]) -> np.ndarray:
    """ℓ_k′(0) for each offset k, where ℓ are the Lagrange polynomials of 0 and the offsets."""
    return np.array([math.prod(j / (j - k) for j in offsets if j != k) / k for k in offsets])

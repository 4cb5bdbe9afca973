"""The times of a run's steps."""

import math
from dataclasses import dataclass
from typing import Self

from dynbc.checks import finite, positive
from dynbc.errors import InputError

_MOST_STEPS = 10**9  # more would take weeks, so they show a slip in dt
_SHORTEST_STEP = 1e-13  # relative to |t|; it leaves three digits of the step in t + dt
_QUOTIENT_ROUND_OFF = 1e-12  # in duration/dt, which must not add a step
# Two times are the same if they differ by this share of a step, plus a few rounding errors of t.
_SHARE_OF_STEP = 1e-9
_TIME_ROUND_OFF = 1e-15


@dataclass(frozen=True)
class TimeGrid:
    """`n_steps` equal steps that end exactly at `t_end`."""

    t_start: float
    t_end: float
    n_steps: int

    @classmethod
    def covering(cls, t_start: float, t_end: float, dt: float) -> Self:
        """The fewest equal steps of at most `dt`."""
        t_start = finite("t_start", t_start)
        t_end = finite("t_end", t_end)
        dt = positive("dt", dt)
        if t_end <= t_start:
            raise InputError(f"t_end must be after the start at t = {t_start:g}, not {t_end:g}.")
        n_steps = (t_end - t_start) / dt * (1 - _QUOTIENT_ROUND_OFF)
        if n_steps > _MOST_STEPS or dt < _SHORTEST_STEP * max(abs(t_start), abs(t_end)):
            raise InputError(
                f"dt={dt:g} is too small: from {t_start:g} to {t_end:g} it takes {n_steps:.3g} "
                f"steps. The limit is {_MOST_STEPS:.0e}, and a step must be above the round-off "
                "in t."
            )
        return cls(t_start, t_end, max(1, math.ceil(n_steps)))

    @classmethod
    def resuming(cls, origin: float, t: float, t_end: float, dt: float) -> tuple[Self, int]:
        """The grid on which a run from `origin` goes on at t, and the number of its step there.

        That is the grid from `origin`, if t lies on it, and otherwise a new one from t.
        """
        if origin < t <= finite("t_end", t_end):
            grid = cls.covering(origin, t_end, dt)
            step = round((t - origin) / grid.dt)
            if abs(grid.time(step) - t) <= grid.tolerance:
                return grid, step
        return cls.covering(t, t_end, dt), 0

    @property
    def duration(self) -> float:
        return self.t_end - self.t_start

    @property
    def dt(self) -> float:
        return self.duration / self.n_steps

    @property
    def tolerance(self) -> float:
        """The largest difference between two times that count as the same."""
        return _SHARE_OF_STEP * self.dt + _TIME_ROUND_OFF * max(abs(self.t_start), abs(self.t_end))

    def time(self, step: int) -> float:
        """The time after so many steps."""
        if step == self.n_steps:
            return self.t_end
        return self.t_start + self.duration * step / self.n_steps

"""The time grid of a run."""

import math
from dataclasses import dataclass
from typing import Self

from dynbc.checks import finite, positive
from dynbc.errors import InputError

_MOST_STEPS = 10**9


@dataclass(frozen=True)
class Clock:
    """`n_steps` equal steps that end exactly at `t_end`."""

    t_start: float
    t_end: float
    n_steps: int

    @classmethod
    def covering(cls, t_start: float, t_end: float, dt: float) -> Self:
        """The fewest equal steps of at most `dt`; round-off never adds one."""
        t_start, t_end, dt = finite("t_start", t_start), finite("t_end", t_end), positive("dt", dt)
        if t_end <= t_start:
            raise InputError(f"t_end must be after the start at t = {t_start:g}, not {t_end:g}.")
        wanted = (t_end - t_start) / dt * (1 - 1e-12)
        if wanted > _MOST_STEPS or dt < 1e-13 * max(abs(t_start), abs(t_end)):
            raise InputError(
                f"dt={dt:g} is too small: from {t_start:g} to {t_end:g} it takes {wanted:.3g} "
                "steps. "
                f"The limit is {_MOST_STEPS:.0e}, and a step must be above the round-off in t."
            )
        return cls(t_start, t_end, max(1, math.ceil(wanted)))

    @classmethod
    def resuming(cls, origin: float, t: float, t_end: float, dt: float) -> tuple[Self, int]:
        """The grid from `origin` and its step at t; a new grid from t if that is no step of it."""
        if finite("t_end", t_end) >= t > origin:
            whole = cls.covering(origin, t_end, dt)
            step = round((t - origin) / whole.dt)
            if abs(whole.time(step) - t) <= 1e-9 * whole.dt + 1e-15 * abs(t):
                return whole, step
        return cls.covering(t, t_end, dt), 0

    @property
    def dt(self) -> float:
        return (self.t_end - self.t_start) / self.n_steps

    def time(self, step: int) -> float:
        """The time after so many steps."""
        if step == self.n_steps:
            return self.t_end
        return self.t_start + (self.t_end - self.t_start) * step / self.n_steps

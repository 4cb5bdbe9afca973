"""Dirichlet data in time.

The held entries follow a polynomial q(t) in each step, and act on the free ones through the load
−(M q̈ + B q̇ + A q). So any integrator can run such a problem, and the data hold exactly at the end
of each step. The pieces of q join with equal slopes, so that a kink or a jump in the data loses no
momentum, and round-off in q̈ does not add up.
"""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from dynbc.forms.dirichlet import Dirichlet
from dynbc.stepping.clock import Clock

_HIGHEST_DEGREE = 10  # beyond it, equally spaced samples amplify round-off


class Walls:
    """The motion of the held entries, one step at a time."""

    def __init__(self, data: Dirichlet, clock: Clock, order: int) -> None:
        self.data, self.clock = data, clock
        self.degree = min(max(3, order), _HIGHEST_DEGREE)
        # q takes the values at these points of [−1, 1], and the slopes at the two ends.
        self.samples = np.linspace(-1, 1, self.degree - 1)
        self.slopes = chebyshev.chebder(np.eye(self.degree + 1)) * 2 / clock.dt
        self.curvatures = chebyshev.chebder(self.slopes) * 2 / clock.dt
        conditions = chebyshev.chebvander(self.samples, self.degree)
        ends = chebyshev.chebval([-1, 1], self.slopes).T * clock.dt
        self.fit = np.linalg.inv(np.vstack([conditions, ends]))

    def start(self, step: int) -> None:
        """Set `u` and `v` to the data and their rate after so many steps."""
        self.t = self.clock.time(step)
        self.u = self.data(self.t)
        self.v = self._rate() if self.data.moves else np.zeros_like(self.u)
        self.origin, self.base = self.t, self.u
        self.coefficients = np.zeros((self.degree + 1, len(self.u)))

    def advance(self, step: int) -> None:
        """Fit q to the step that ends at `step`, and move `u` and `v` there."""
        if not self.data.moves:
            return
        t, u, v, dt = self.t, self.u, self.v, self.clock.dt
        self.start(step)
        inner = [self.data(t + dt * (1 + s) / 2) for s in self.samples[1:-1]]
        self.origin, self.base = t, u
        self.coefficients = self.fit @ np.array(
            [*(np.array([u, *inner, self.u]) - u), dt * v, dt * self.v]
        )

    def at(self, t: float) -> np.ndarray:
        """q, q̇ and q̈ as three rows, for a time within the current step."""
        s = 2 * (t - self.origin) / self.clock.dt - 1 if self.data.moves else 0.0
        shapes = chebyshev.chebvander(s, self.degree)[0]
        motion = np.array([shapes, shapes[:-1] @ self.slopes, shapes[:-2] @ self.curvatures])
        motion = motion @ self.coefficients
        motion[0] += self.base
        return motion

    def _rate(self) -> np.ndarray:
        """A finite difference, central unless that would leave the run's interval."""
        clock, reach = self.clock, (self.degree + 1) // 2
        spacing = min(clock.dt / (self.degree - 2), (clock.t_end - clock.t_start) / (2 * reach))
        room_behind = int((self.t - clock.t_start) / spacing + 1e-6)
        room_ahead = int((clock.t_end - self.t) / spacing + 1e-6)
        behind = min(room_behind, max(reach, 2 * reach - room_ahead))
        offsets = tuple(k for k in range(-behind, min(2 * reach - behind, room_ahead) + 1) if k)
        times = np.clip(self.t + spacing * np.array(offsets), clock.t_start, clock.t_end)
        changes = np.array([self.data(t) for t in times.tolist()]) - self.u
        return _difference_weights(offsets) @ changes / spacing


@cache
def _difference_weights(offsets: tuple[int, ...]) -> np.ndarray:
    """ℓ_k′(0), for the Lagrange polynomials of the nodes 0 and `offsets`."""
    return np.array([np.prod([j / (j - k) for j in offsets if j != k]) / k for k in offsets])

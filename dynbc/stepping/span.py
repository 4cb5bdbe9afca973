"""The inside of the step that a run has just taken."""

from typing import NamedTuple

import numpy as np

from dynbc.integrators.base import Stages
from dynbc.stepping.reduction import Reduction
from dynbc.stepping.state import State


class Span(NamedTuple):
    """It is valid until the next step, in which the walls move on."""

    reduction: Reduction
    before: State
    after: State
    stages: Stages | None

    def at(self, t: float) -> State:
        """The state from the collocation polynomial or, lacking one, cubic Hermite's."""
        before, after, join = self.before, self.after, self.reduction.join
        dt = after.t - before.t
        s = (t - before.t) / dt
        if self.stages and self.stages.between:
            inner_u, inner_v = self.stages.between(s)
        else:
            (u0, v0), (u1, v1) = (np.array(x.shares)[:, join.free] for x in (before, after))
            slope = (u1 - u0) / dt
            inner_u = u0 + dt * s * (slope + (1 - s) * ((1 - s) * (v0 - slope) - s * (v1 - slope)))
            inner_v = 6 * s * (1 - s) * slope + (1 - s) * (1 - 3 * s) * v0 + s * (3 * s - 2) * v1
        q, rate, _ = self.reduction.walls.at(t)
        vectors = join(inner_u, q), join(inner_v, rate)
        return State(
            after.problem,
            t,
            lambda: vectors,
            after.mark._replace(step=None, is_last=False, source=None),
        )

    def work(self) -> np.ndarray:
        """The work of the sources, the work of the walls, and the loss through B, in this step.

        The walls' work is what they do on the free entries, plus the change in those terms of the
        energy that hold them.
        """
        reduction, discretisation = self.reduction, self.after.problem.discretisation
        join, dot, load, B = (
            reduction.join,
            discretisation.dot,
            discretisation.load,
            discretisation.matrices.B,
        )
        if not (reduction.system.load or reduction.system.force or reduction.system.B.nnz):
            return np.zeros(3)
        t, dt, stages = self.before.t, self.after.t - self.before.t, self.stages or self._midpoint()
        work = np.zeros(3)
        for b, c, U, V in zip(stages.b, stages.c, *stages.values(), strict=True):
            q, rate, _ = reduction.walls.at(t + c * dt)
            v = join(V, rate)
            F = load(t + c * dt) if load else np.zeros_like(v)
            if discretisation.force:
                F += discretisation.force(t + c * dt, join(U, q), v)
            loss, walls = dot(v, B @ v), 0.0
            if reduction.is_pulled:
                inner = join(V, 0)
                walls = (
                    dot(V, reduction.pull(t + c * dt))
                    + loss
                    - dot(inner, B @ inner)
                    - dot(v - inner, F)
                )
            work += dt * b * np.array([dot(v, F), walls, loss])
        for sign, state in ((1, self.after), (-1, self.before)) if reduction.is_pulled else ():
            inner_parts = (join(x[join.free], 0) for x in state.shares)
            work[1] += sign * (state.energy - discretisation.energy(*inner_parts))
        return work

    def _midpoint(self) -> Stages:
        free, dt = self.reduction.join.free, self.after.t - self.before.t
        u0, u1 = self.before.shares[0][None, free], self.after.shares[0][None, free]
        return Stages(np.ones(1), np.full(1, 0.5), lambda: ((u0 + u1) / 2, (u1 - u0) / dt))

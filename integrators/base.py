"""What an integrator must do."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from dynbc.system import System

Step: TypeAlias = Callable[[float, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
"""Takes t, u and v = u̇ to u and v one step later."""


class Stages(NamedTuple):
    """The inside of one step. Its functions compute on demand, so it costs nothing unused.

    Args:
        b: The weights of the method's quadrature rule on [0, 1].
        c: Its nodes.
        values: Gives u and v at the nodes, with one row for each node.
        between: Gives u and v after any fraction of the step, if the method can.
    """

    b: np.ndarray
    c: np.ndarray
    values: Callable[[], tuple[np.ndarray, np.ndarray]]
    between: Callable[[float], tuple[np.ndarray, np.ndarray]] | None = None


class Integrator(ABC):
    """A time-stepping scheme. A subclass writes `prepare`, and sets `order` if it is above 2.

    An integrator holds settings only, so that one object can serve many runs.

    Example:
        The implicit Euler method, for problems without sources:

        >>> import dynbc
        >>> from dynbc.integrators import Direct, Integrator, StageSystem
        >>> class Euler(Integrator):
        ...     def prepare(self, system, dt, n_steps):
        ...         solve = Direct().prepare(StageSystem(system, dt, n_steps))
        ...         def step(t, u, v):
        ...             v = solve(system.M @ v - dt * (system.A @ u))
        ...             return u + dt * v, v
        ...         return step
        >>> problem = dynbc.problems.Kinetic(dynbc.Domain.interval(0.25))
        >>> final = dynbc.solve(problem, v0=2, t_end=1, dt=0.1, integrator=Euler()).final
        >>> round(final.u(0.5), 12)
        2.0
    """

    order: int = 2
    """The classical order. Moving Dirichlet data are differentiated to match it."""

    @abstractmethod
    def prepare(self, system: System, dt: float, n_steps: int) -> Step:
        """Do the set-up for one run.

        Args:
            system: The matrices and the right-hand side. Its `indices` tell bulk from boundary.
            dt: The size of each step.
            n_steps: How many there will be.

        Returns:
            `step(t, u, v)`. It is called once for each step, in order, with u and v = u̇ at time t.
            It returns (u, v) at t + dt in new arrays, and changes neither its arguments nor what
            it returned before. It may call `system.load` and `system.force` at any time from t to
            t + dt. A run in which the first step does not call them is refused.

            For the unknowns without mass, the states of the run take only u of those of first
            order from it. The run computes their rates, and all of a constraint, from the
            equations. The next step still gets what this one has returned.

            If `step` has an attribute `stages`, with the `Stages` of its last call, then `save_at`
            and the energy balance use them. Otherwise they use cubic Hermite interpolation and the
            midpoint rule.
        """

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

"""What an integrator is given, and what it must do."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from dynbc.parallel.team import ALONE, Team

Step = Callable[[float, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass
class Stats:
    """The counters of one run."""

    steps: int = 0
    solver: str = ""
    """The stage solver in use at the end; several are joined by "+"."""
    iterations: int = 0
    """Iterations of all stage solves together; 0 for a direct solver."""
    max_iterations: int = 0
    """The most that one stage solve took."""
    seconds: dict[str, float] = field(default_factory=dict)
    """Wall time by phase: "assembly", "setup", "stepping" and "observers"."""


@dataclass(frozen=True, eq=False)
class System:
    """M ü + B u̇ + A u = load(t) + force(t, u, u̇), for the unknowns that are not held.

    M is symmetric positive definite and A symmetric. `load` and `force` are None where they would
    be zero; the vectors that they return must not be changed.
    """

    M: csr_array
    B: csr_array
    A: csr_array
    load: Callable[[float], np.ndarray] | None = None
    stats: Stats = field(default_factory=Stats)
    force: Callable[[float, np.ndarray, np.ndarray], np.ndarray] | None = None
    team: Team = ALONE
    """If it `is_distributed`, vectors hold one rank's rows, the matrices offer `@` and `diagonal()`
    only, and `team.total(x)` adds a number or an array over the ranks."""


class Stages(NamedTuple):
    """The inside of one step. Its functions compute on demand, so it costs nothing unused."""

    b: np.ndarray
    c: np.ndarray
    """The weights and the nodes of the method's quadrature rule on [0, 1]."""
    values: Callable[[], tuple[np.ndarray, np.ndarray]]
    """Gives u and v at the nodes, one row for each."""
    between: Callable[[float], tuple[np.ndarray, np.ndarray]] | None = None
    """Gives u and v after any fraction of the step."""


class Integrator(ABC):
    """A time-stepping scheme. A subclass writes `prepare`, and sets `order` if it is above 2.

    An integrator holds settings only, so that one object can serve many runs.
    """

    order: int = 2
    """The classical order. Moving Dirichlet data are differentiated to match it."""

    @abstractmethod
    def prepare(self, system: System, dt: float, n_steps: int) -> Step:
        """Do the set-up for `n_steps` steps of size `dt`, and return `step(t, u, v)`.

        `step` is called once for each step, in order, with u and v = u̇ at time t. It returns
        (u, v) at t + dt in new arrays, and changes neither its arguments nor what it returned
        before. It may call `system.load` and `system.force` at any time from t to t + dt. A run
        in which the first step does not call them is refused.

        If `step` has an attribute `stages`, with the `Stages` of its last call, then `save_at`
        and the energy balance use them. Otherwise they use cubic Hermite interpolation and the
        midpoint rule.
        """

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

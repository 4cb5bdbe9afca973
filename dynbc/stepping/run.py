"""One run: its checked input, and the loop over its steps."""

import time
import uuid
import warnings
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from dynbc.errors import InputError, InputTypeError, SolverError
from dynbc.forms import Problem, layout
from dynbc.forms.problem import check_problem
from dynbc.integrators import Gauss, Integrator, Stats
from dynbc.integrators.base import Step
from dynbc.stepping.clock import Clock
from dynbc.stepping.reduction import Reduction
from dynbc.stepping.span import Span
from dynbc.stepping.state import Mark, State
from dynbc.stepping.walls import Walls


class Run:
    """Checks its input when it is made, and does the long work only when `states` is iterated."""

    def __init__(
        self,
        problem: Problem,
        u0: Any,
        v0: Any,
        times: tuple[float, float, float],
        integrator: Integrator | None,
        start: State | None,
    ) -> None:
        check_problem(problem)
        if not (integrator is None or isinstance(integrator, Integrator)):
            raise InputTypeError(
                f"integrator must be a method such as Gauss(2), not {integrator!r}."
            )
        self.problem, self.integrator = problem, Gauss(2) if integrator is None else integrator
        self.stats = Stats(
            seconds=dict.fromkeys(("assembly", "setup", "stepping", "observers"), 0.0)
        )
        self.span: Span | None = None
        with problem.discretisation.team.together():
            self._begin(u0, v0, times, start)

    def _begin(
        self, u0: Any, v0: Any, times: tuple[float, float, float], start: State | None
    ) -> None:
        problem = self.problem
        discretisation, (t_start, t_end, dt) = problem.discretisation, times
        if start is None:
            self.clock, self.first = Clock.covering(t_start, t_end, dt), 0
            self.u, self.v = discretisation.vector("u0", u0), discretisation.vector("v0", v0)
        else:
            self.u, self.v = _vectors_of(start, problem, (u0, v0, t_start))
            self.clock, self.first = Clock.resuming(start.mark.origin, start.t, t_end, dt)
        name = start.mark.run if start else ""
        new_name = problem.domain.grid.team.gather(uuid.uuid4().hex)[0]
        self.mark = Mark(name or new_name, self.clock.t_start, self.first, is_resumed=bool(name))
        self.walls = Walls(discretisation.dirichlet, self.clock, self.integrator.order)
        self.walls.start(self.first)
        held, team = discretisation.dirichlet.entries, discretisation.team
        gaps = abs(self.u[held] - self.walls.u)[discretisation.owned[held]]
        size = max(abs(self.u).max(), (self.clock.t_end - self.clock.t_start) * abs(self.v).max())
        mismatch, size = -team.least(-np.array([gaps.max(initial=0), size]))
        if mismatch > 1e-6 * size and team.rank == 0:
            warnings.warn(
                f"u0 differs from the Dirichlet data by up to {mismatch:.3g}; the Dirichlet values "
                "are used there.",
                stacklevel=4,
            )

    def states(self) -> Iterator[State]:
        """The first state, and the one after each step."""
        states, team = self._states(), self.problem.discretisation.team
        for _ in range(self.first, self.clock.n_steps + 1):
            with team.together():
                state = next(states)
            yield state

    def _states(self) -> Iterator[State]:
        problem, clock, load = self.problem, self.clock, self.problem.discretisation.load
        with self.timed("assembly"):
            if load:
                # A faulty source fails before the long work.
                load(min(clock.time(self.first) + clock.dt / 2, clock.t_end))
            if force := problem.discretisation.force:
                force(clock.time(self.first), self.u, self.v)
            matrices = problem.discretisation.matrices
            _ = matrices.M, matrices.B, matrices.A
        with self.timed("setup"):
            self.reduction = Reduction(problem.discretisation, self.walls, self.stats)
            self.u, self.v = self.u[self.reduction.join.free], self.v[self.reduction.join.free]
            step: Step = lambda t, u, v: (u, v)  # noqa: E731
            if not self.reduction.is_empty and self.first < clock.n_steps:
                step = self.integrator.prepare(
                    self.reduction.system, clock.dt, clock.n_steps - self.first
                )
        state = self._state(self.first)
        yield state
        for n in range(self.first, clock.n_steps):
            with self.timed("stepping"):
                self.span = None
                self._advance(step, n)
                before, state = state, self._state(n + 1)
                self.span = Span(self.reduction, before, state, getattr(step, "stages", None))
            self.stats.steps += 1
            yield state

    @contextmanager
    def timed(self, phase: str) -> Iterator[None]:
        """Add the time that a block takes to the run's `stats`."""
        start = time.perf_counter()
        try:
            yield
        finally:
            self.stats.seconds[phase] += time.perf_counter() - start

    def _advance(self, step: Step, n: int) -> None:
        t = self.clock.time(n)
        self.walls.advance(n + 1)
        self.u.flags.writeable = self.v.flags.writeable = False  # earlier states share them
        try:
            u, v = step(t, self.u, self.v)
        except SolverError as error:
            raise SolverError(f"In the step from t = {t:.6g}: {error}") from error
        if np.shape(u) != self.u.shape or np.shape(v) != self.v.shape:
            raise InputTypeError(
                f"{self.integrator!r}: step must return u and v in their own shape."
            )
        if self.reduction.unused:
            raise InputError(
                f"{type(self.integrator).__name__} ignores system.{min(self.reduction.unused)}, "
                "so it would drop a part of the problem. Call it in the step, or use Gauss(2)."
            )
        with np.errstate(all="ignore"):
            is_finite = np.isfinite(self.reduction.system.team.total(np.einsum("i,i", u, v)))
        if not is_finite:
            raise SolverError(
                f"The solution ceased to be finite in the step from t = {t:.6g}. The method is "
                "unstable at this dt, or the problem itself blows up: check the signs of its terms."
            )
        self.u, self.v = u, v

    def _state(self, n: int) -> State:
        join, u, v, q, rate = self.reduction.join, self.u, self.v, self.walls.u, self.walls.v
        mark = self.mark._replace(
            step=n,
            is_first=n == self.first,
            is_last=n == self.clock.n_steps,
            source=weakref.ref(self),
        )
        return State(self.problem, self.clock.time(n), lambda: (join(u, q), join(v, rate)), mark)


def _vectors_of(
    start: State, problem: Problem, others: tuple[Any, ...]
) -> tuple[np.ndarray, np.ndarray]:
    if not isinstance(start, State):
        raise InputTypeError(
            "start must be a State, such as solution.final or State.load(path, problem), not "
            f"{start!r}."
        )
    if any(not np.isscalar(other) or other != 0 for other in others):
        raise InputError("start gives the initial data and time; leave out u0, v0 and t_start.")
    if start.problem is not problem:
        ours, theirs = problem.discretisation, start.problem.discretisation
        layout.check(ours.layout, theirs.layout, "start")
        if not np.array_equal(layout.keys(ours), layout.keys(theirs)):
            raise InputError("start has its surface fields on other parts than the problem has.")
    return start.shares

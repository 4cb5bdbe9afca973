"""`solve` and `steps`."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dynbc.checks import finite_array
from dynbc.errors import InputError, InputTypeError
from dynbc.forms import Problem
from dynbc.integrators import Integrator, Stats
from dynbc.progress import progress_bar
from dynbc.stepping.run import Run
from dynbc.stepping.state import State

Observer = Callable[[State], Any]


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """What `solve` returns."""

    final: State
    """The last state."""
    states: tuple[State, ...]
    """The states at the times `save_at`, ascending."""
    stats: Stats
    """The steps, the solver, its iterations, and the seconds by phase."""

    @property
    def times(self) -> np.ndarray:
        """The time of each of `states`."""
        return np.array([state.t for state in self.states])

    def __repr__(self) -> str:
        stats, solver = self.stats, f" with {self.stats.solver}" if self.stats.solver else ""
        return (
            f"<Solution: t={self.final.t:.6g} after {stats.steps:,} steps{solver} in "
            f"{sum(stats.seconds.values()):.3g} s, {len(self.states)} states saved>"
        )


def steps(
    problem: Problem,
    u0: Any = 0,
    v0: Any = 0,
    *,
    t_end: float,
    dt: float,
    t_start: float = 0,
    integrator: Integrator | None = None,
    start: State | None = None,
) -> Iterator[State]:
    """The first state, and then the one after each step. The arguments are those of `solve`."""
    return Run(problem, u0, v0, (t_start, t_end, dt), integrator, start).states()


def solve(
    problem: Problem,
    u0: Any = 0,
    v0: Any = 0,
    *,
    t_end: float,
    dt: float,
    t_start: float = 0,
    integrator: Integrator | None = None,
    start: State | None = None,
    save_at: ArrayLike | None = None,
    observers: Iterable[Observer] = (),
    progress: bool | None = None,
) -> Solution:
    """Integrate M ü + B u̇ + A u = F(t) from `t_start` to `t_end`.

    Whatever ends the run early, Ctrl-C included, carries the result so far as its `solution`.

    Args:
        problem: The model on its mesh.
        u0: The initial values: a number, function of x, array of nodal values, field, or a
            mapping from field names to those. What is not given is zero.
        v0: The initial rates, likewise.
        t_end: The run ends exactly here.
        dt: The longest step. The run takes the fewest equal steps within it.
        t_start: The time of `u0` and `v0`.
        integrator: By default `Gauss(2)`.
        start: A state to go on from, in place of `u0`, `v0` and `t_start`.
        save_at: The times of the states to keep. Between steps they are interpolated.
        observers: Callables that get the first state and each later one. Their `close()`, if they
            have one, is called however the run ends.
        progress: Whether to show a bar. By default only in a terminal or a notebook.
    """
    saved: list[State] = []
    state = None
    try:
        with ExitStack() as stack:
            observers = _checked(observers)
            for observer in reversed(observers):
                stack.callback(getattr(observer, "close", lambda: None))
            run = Run(problem, u0, v0, (t_start, t_end, dt), integrator, start)
            wanted, slack = _wanted(save_at, run), 1e-9 * run.clock.dt
            team = problem.discretisation.team
            progress = progress if team.rank == 0 else False
            tick = stack.enter_context(progress_bar(progress, run.clock.n_steps, "step", run.first))
            for state in run.states():
                with run.timed("observers"), team.together():
                    while wanted and (wanted[-1] <= state.t + slack or state.mark.is_last):
                        t = wanted.pop()
                        if run.span and t < state.t - slack:
                            saved.append(run.span.at(t))
                        else:
                            saved.append(_stamped(state, t))
                    for observer in observers:
                        observer(state)
                if run.span:
                    tick()
    except BaseException as error:
        if state is not None:
            error.solution = Solution(state, tuple(saved), run.stats)  # type: ignore[attr-defined]
            error.add_note(f"The run up to t = {state.t:.6g} is in this exception's `solution`.")
        raise
    assert state is not None
    return Solution(state, tuple(saved), run.stats)


def _stamped(state: State, t: float) -> State:
    """The state under the time that was asked for, which differs by round-off at most."""
    return state if t == state.t else State(state.problem, t, lambda: state.shares, state.mark)


def _checked(observers: Any) -> list[Observer]:
    several = isinstance(observers, Iterable) and not callable(observers)
    listed = list(observers) if several else [observers]
    for observer in listed:
        if not callable(observer) or isinstance(observer, type):
            raise InputTypeError(
                f"observers must be callables that take a state, not {observer!r}."
            )
    return listed


def _wanted(save_at: ArrayLike | None, run: Run) -> list[float]:
    """The times still to be saved, descending. A resumed run skips those that it has passed."""
    clock = run.clock
    times = np.sort(finite_array("save_at", () if save_at is None else save_at), axis=None)
    slack = 1e-9 * clock.dt + 4e-16 * max(abs(clock.t_start), abs(clock.t_end))
    is_early = (times < clock.t_start - slack) & (not run.mark.is_resumed)
    if len(outside := times[is_early | (times > clock.t_end + slack)]):
        raise InputError(
            f"save_at holds {outside[0]:g}, but the run goes from {clock.t_start:g} to "
            f"{clock.t_end:g}."
        )
    return times[times >= clock.time(run.first) - slack][::-1].tolist()

"""One run: the loop over its steps.

The integrator advances u and v = u̇ of the free entries, which no Dirichlet condition holds. A
`SplitState` joins them with the held ones. Under MPI, all processes enter a `@collective` method
together, and an error in one is raised in all.
"""

import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from dynbc.errors import InputError, InputTypeError, SolverError
from dynbc.forms import Problem, State
from dynbc.forms.problem import equations_of, fix_unknowns, matrices_of
from dynbc.integrators import Integrator
from dynbc.integrators.base import Step
from dynbc.linalg.threads import solver_threads
from dynbc.parallel import collective
from dynbc.snapshots import read_only
from dynbc.stats import Stats
from dynbc.stepping.dirichlet_trajectory import DirichletTrajectory
from dynbc.stepping.start import Start, warn_of_dirichlet_mismatch
from dynbc.stepping.taken_step import SplitState, TakenStep
from dynbc.system import System

_PHASES = ("assembly", "setup", "stepping", "observers")


class Run:
    """Takes a problem from its start to the end of its time grid, as `states` is iterated."""

    def __init__(self, problem: Problem, start: Start, integrator: Integrator) -> None:
        fix_unknowns(problem)
        self.problem = problem
        self.integrator = integrator
        self.layout = problem.discretisation.layout
        self.grid = start.grid
        self.start_index = start.step
        """The number of the grid's time at which the run starts: 0, unless it is resumed."""
        self.provenance = start.provenance
        """Names the run and its time grid. Each state gets a copy with its own step number."""
        self.stats = Stats(seconds=dict.fromkeys(_PHASES, 0.0))
        self.latest_step: TakenStep | None = None
        self._start_vectors = start.vectors
        self._uncalled_terms: set[str] = set()
        """Of "load" and "force", those that the system has but the integrator has not used."""
        self._set_up_dirichlet_data()

    def states(self) -> Iterator[State]:
        """The first state, and the one after each step. Assembly waits for the first."""
        yield self._set_up()
        for number in range(self.start_index + 1, self.grid.n_steps + 1):
            yield self._take_step(number)

    def state_within_latest_step(self, t: float) -> State:
        """The state from the step's collocation polynomial, or else its cubic Hermite one."""
        assert self.latest_step is not None
        vectors = self.latest_step.at(t).vectors(self._equations.index_map)
        return State(self.problem, t, lambda: vectors, self.provenance)

    @contextmanager
    def timed(self, phase: str) -> Iterator[None]:
        """Add the time that a block takes to the run's `stats`."""
        start = time.perf_counter()
        try:
            yield
        finally:
            self.stats.seconds[phase] += time.perf_counter() - start

    @collective
    def _set_up_dirichlet_data(self) -> None:
        """Their time derivatives come from polynomials, whose degree keeps the method's order."""
        discretisation = self.problem.discretisation
        self._dirichlet = DirichletTrajectory(
            discretisation.dirichlet, self.grid, self.start_index, self.integrator.order
        )
        warn_of_dirichlet_mismatch(
            discretisation, self._start_vectors, self._dirichlet.values, self.grid.duration
        )

    @collective
    def _set_up(self) -> State:
        with self.timed("assembly"):
            self._try_load_and_force()
            matrices_of(self.problem)  # the problem keeps them
        with self.timed("setup"), solver_threads(self.layout):
            self._equations = equations_of(self.problem)
            self._advance = self._prepare_integrator()
            free = self._equations.index_map.free
            u, v = self._start_vectors
            del self._start_vectors
            self._current = self._split_state(self.start_index, u[free], v[free])
        return self._current_state(self.start_index)

    def _try_load_and_force(self) -> None:
        """Evaluate both once, so that a mistake in a user's function shows before assembly."""
        discretisation = self.problem.discretisation
        t = self.grid.time(self.start_index)
        # A source may be singular at the start, where Gauss methods never evaluate it.
        discretisation.load(min(t + self.grid.dt / 2, self.grid.t_end))
        discretisation.force(t, *self._start_vectors)

    def _prepare_integrator(self) -> Step:
        n_steps = self.grid.n_steps - self.start_index
        if self._equations.is_empty or n_steps == 0:
            return _stand_still
        system = self._equations.system(self._dirichlet.motion, self.stats)
        return self.integrator.prepare(
            _watched(system, self._uncalled_terms), self.grid.dt, n_steps
        )

    @collective
    def _take_step(self, number: int) -> State:
        """Take the step that ends at the grid's time `number`."""
        with self.timed("stepping"):
            self.latest_step = None  # frees its stages; states refer to it only weakly
            before = self._current
            self._dirichlet.advance(number)
            try:
                u, v = self._advance(before.t, before.u, before.v)
            except SolverError as error:
                raise SolverError(f"In the step from t = {before.t:.6g}: {error}") from error
            self._check_step(before, u, v)
            self._current = self._split_state(number, u, v)
            stages = getattr(self._advance, "stages", None)  # for interpolation, if it has them
            self.latest_step = TakenStep(
                self._equations, self._dirichlet.motion, before, self._current, stages
            )
            if number == self.grid.n_steps:
                self.problem.discretisation.load.conclude()
        self.stats.steps += 1
        return self._current_state(number)

    def _check_step(self, before: SplitState, u: np.ndarray, v: np.ndarray) -> None:
        if np.shape(u) != before.u.shape or np.shape(v) != before.v.shape:
            raise InputTypeError(
                f"{self.integrator!r}: step must return u and v in their own shape."
            )
        if np.iscomplexobj(u) or np.iscomplexobj(v):
            raise InputTypeError(f"{self.integrator!r}: step must return real u and v.")
        if self._uncalled_terms:
            raise InputError(
                f"{type(self.integrator).__name__} ignores system.{min(self._uncalled_terms)}, "
                "so it would drop a part of the problem. Call it in the step, or use Gauss(2)."
            )
        with np.errstate(all="ignore"):
            is_suspect = not np.isfinite(self.layout.dot(u, v))  # NaN, ∞, or just very large
        if is_suspect and self.layout.any(~(np.isfinite(u) & np.isfinite(v))):
            raise SolverError(
                f"The solution ceased to be finite in the step from t = {before.t:.6g}. The method "
                "is unstable at this dt, or the problem itself blows up: check the signs of its "
                "terms."
            )

    def _split_state(self, number: int, u: np.ndarray, v: np.ndarray) -> SplitState:
        # The integrator must not change them, since states share them.
        u = read_only(u)
        v = read_only(v)
        held = self._dirichlet
        return SplitState(self.grid.time(number), u, v, held.values, held.rates)

    def _current_state(self, number: int) -> State:
        provenance = self.provenance._replace(
            step=number,
            is_first=number == self.start_index,
            is_last=number == self.grid.n_steps,
            latest_step=weakref.ref(self.latest_step) if self.latest_step else None,
        )
        make_vectors = partial(self._current.vectors, self._equations.index_map)
        return State(self.problem, self._current.t, make_vectors, provenance)


def _stand_still(t: float, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return u, v


def _watched(system: System, uncalled: set[str]) -> System:
    """The same system, which shows whether an integrator forgets the load or the force.

    It adds their names to `uncalled`, and removes each name when that function is called.
    """

    def watch(
        name: str, term: Callable[..., np.ndarray] | None
    ) -> Callable[..., np.ndarray] | None:
        if term is None:
            return None
        uncalled.add(name)

        def watched_term(*arguments: object, **keywords: object) -> np.ndarray:
            uncalled.discard(name)
            return term(*arguments, **keywords)

        return watched_term

    return replace(system, load=watch("load", system.load), force=watch("force", system.force))

"""The observer that keeps a run's latest state in a file."""

from __future__ import annotations

from dynbc.files import as_path, prepare_file
from dynbc.forms import State
from dynbc.output.schedule import ScheduledObserver
from dynbc.typing import PathName


class Checkpoint(ScheduledObserver):
    """Keeps the latest state of a run in one file, for `State.load` and `solve(start=...)`.

    The file is replaced whole, so a run that is killed leaves the one before. On one process, a
    run that ends in any other way, Ctrl-C included, leaves its last state.

    Args:
        path: The file, by custom with the ending .npz.
        every: The steps between writes.

    Example:
        >>> import tempfile
        >>> import dynbc
        >>> problem = dynbc.problems.Kinetic(dynbc.Domain.interval(0.5))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     checkpoint = dynbc.output.Checkpoint(f"{folder}/run.npz")
        ...     _ = dynbc.solve(problem, v0=1, t_end=1, dt=0.5, observers=[checkpoint])
        ...     start = dynbc.State.load(checkpoint.path, problem)
        >>> round(dynbc.solve(problem, start=start, t_end=3, dt=0.5).final.u(0.5), 9)
        3.0
    """

    def __init__(self, path: PathName, *, every: int = 100) -> None:
        super().__init__(every)
        self.path = as_path("path", path)
        prepare_file(self.path)
        self._unsaved: State | None = None

    def __call__(self, state: State) -> None:
        layout = state.problem.discretisation.layout
        if state.provenance.is_first and layout.once(self.path.exists):
            return  # the file may hold more work than this state does
        if self._is_due(state):
            self._unsaved = None
            state.save(self.path)
        elif layout.n_processes == 1:  # of several, some may be gone when `close` is called
            self._unsaved = state

    def close(self) -> None:
        """Save the last state, if the run has one process. `solve` calls this."""
        state = self._unsaved
        self._unsaved = None
        if state is not None:
            state.save(self.path)

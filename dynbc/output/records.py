"""Numbers over time: point values and the energy balance."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dynbc.checks import finite_array
from dynbc.domain.simplex import place
from dynbc.files import csv_text, write_text
from dynbc.forms.field import Evaluation, as_points
from dynbc.output.schedule import Scheduled
from dynbc.parallel.team import ALONE
from dynbc.stepping import State
from dynbc.typing import PathName


class _Record(Scheduled, ABC):
    """A table with a row for each time. A new run starts it afresh, and a resumed run goes on."""

    def __init__(self, every: int) -> None:
        super().__init__(every)
        self._rows: list[np.ndarray] = []
        self._team = ALONE

    def __call__(self, state: State) -> None:
        if state.mark.is_first or state.mark.run != self._run:
            goes_on = state.mark.is_resumed and state.mark.run == self._run
            self._rows = [row for row in self._rows if goes_on and row[0] <= state.t]
            self._run, self._team = state.mark.run, state.problem.domain.grid.team
            self._begin(state)
            if self._rows and self._rows[-1][0] == state.t:
                return
        else:
            self._follow(state)
        if self._is_due(state):
            self._rows.append(np.r_[state.t, self._measure(state)])

    @property
    def times(self) -> np.ndarray:
        """The times of the records."""
        return self._table[:, 0]

    def to_csv(self, path: PathName) -> None:
        """Write the records with a heading; the first column is the time."""
        with self._team.together():
            if self._team.rank == 0:
                write_text(path, csv_text(["t", *self._headings], self._table.tolist()))

    @property
    def _table(self) -> np.ndarray:
        return np.reshape(self._rows, (-1, 1 + len(self._headings)))

    _headings: list[str]

    @abstractmethod
    def _begin(self, state: State) -> None: ...

    def _follow(self, state: State) -> None:
        """Sees each state after the first, recorded or not."""

    @abstractmethod
    def _measure(self, state: State) -> ArrayLike: ...


class Probe(_Record):
    """The values of a field at fixed points.

    Args:
        points: One point, or points of shape (dim, n).
        field: "u", "v" or the name of a surface field.
        every: The steps between records.
    """

    def __init__(self, points: ArrayLike, field: str = "u", *, every: int = 1) -> None:
        super().__init__(every)
        self.points, self.field = finite_array("points", points), field
        self._headings = []

    @property
    def values(self) -> np.ndarray:
        """One row for each time, and one column for each point."""
        return self._table[:, 1:]

    def _begin(self, state: State) -> None:
        points = as_points("points", self.points, state.problem.domain.dim)
        points = points.reshape(len(points), -1)
        self._evaluation = Evaluation(state[self.field].unknown, points)
        self._headings = [f"{self.field}{place(point)}" for point in points.T]

    def _measure(self, state: State) -> ArrayLike:
        return self._evaluation(state[self.field])


class Energy(_Record):
    """The energy E = ½ (vᵀM v + uᵀA u), and where it comes from and goes.

    The integrals over time start with the run, and use the method's own stages at every step.

    Args:
        every: The steps between records.
    """

    def __init__(self, *, every: int = 1) -> None:
        super().__init__(every)
        self._t = np.nan
        self._headings = ["energy", "source_work", "wall_work", "loss", "imbalance"]

    @property
    def values(self) -> np.ndarray:
        """E at each of `times`."""
        return self._table[:, 1]

    @property
    def source_work(self) -> np.ndarray:
        """∫ vᵀF dt: the work of the sources and the nonlinear terms."""
        return self._table[:, 2]

    @property
    def wall_work(self) -> np.ndarray:
        """The work of the Dirichlet parts that move."""
        return self._table[:, 3]

    @property
    def loss(self) -> np.ndarray:
        """∫ vᵀB v dt: what damping and transport have taken."""
        return self._table[:, 4]

    @property
    def imbalance(self) -> np.ndarray:
        """E − E(0) − source_work − wall_work + loss: zero for Gauss, and negative for Radau."""
        return self._table[:, 5]

    def plot(self, ax: Any = None) -> Any:
        """Draw the energy over time and return its line; see `dynbc.plots.plot_energy`."""
        from dynbc.plots import plot_energy

        return plot_energy(self, ax)

    def _begin(self, state: State) -> None:
        if self._rows and self._t == state.t:
            return
        if self._rows and self._rows[-1][0] != state.t:
            self._rows = []  # the work since the last record is not known
        self._first = self._rows[0][1] if self._rows else state.energy
        self._work = self._rows[-1][2:5] if self._rows else np.zeros(3)
        self._t = state.t

    def _follow(self, state: State) -> None:
        # States that come from a list, or with gaps, have lost the inside of their steps.
        span = state.span
        self._work = self._work + (span.work() if span and span.before.t == self._t else np.nan)
        self._t = state.t

    def _measure(self, state: State) -> ArrayLike:
        sources, walls, loss = self._work
        return (
            state.energy,
            sources,
            walls,
            loss,
            state.energy - self._first - sources - walls + loss,
        )

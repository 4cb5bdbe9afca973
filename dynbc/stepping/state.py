"""The solution at one time."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dynbc.forms import Field, Problem
from dynbc.typing import PathName

Vectors = tuple[np.ndarray, np.ndarray]


class Mark(NamedTuple):
    """Where a state stands in its run."""

    run: str
    """A name that the run keeps when it is resumed; empty if no run led here."""
    origin: float
    """The start of its time grid."""
    step: int | None
    """The steps since `origin`; None between steps."""
    is_resumed: bool = False
    is_first: bool = False
    is_last: bool = False
    source: Callable[[], Any] | None = None
    """A weak reference to the run, whose `span` is the inside of its latest step."""


class State:
    """u and v = u̇ at the time `t`. A state never changes, and does no work until it is read."""

    problem: Problem
    """The problem that it belongs to."""
    t: float
    """Its time."""
    mark: Mark
    """For the library's other layers. Not part of the public interface."""
    _make_vectors: Callable[[], Vectors]

    def __init__(
        self, problem: Problem, t: float, vectors: Callable[[], Vectors], mark: Mark
    ) -> None:
        vars(self).update(problem=problem, t=t, mark=mark, _make_vectors=vectors)

    @property
    def u(self) -> Field:
        """The bulk field."""
        return self["u"]

    @property
    def v(self) -> Field:
        """Its rate u̇."""
        return self.rate("u")

    def __getitem__(self, name: str) -> Field:
        """The field of this name, such as "u", "v" or "delta"."""
        if name == "v":
            return self.v
        unknown = self.problem.discretisation.unknowns.named(name, "state")
        return Field(unknown, self.shares[0][unknown.entries])

    def rate(self, name: str) -> Field:
        """The time derivative of the field of this name."""
        unknown = self.problem.discretisation.unknowns.named(name, "rate")
        return Field(
            unknown, self.shares[1][unknown.entries], "v" if name == "u" else f"{name}_rate"
        )

    @cached_property
    def energy(self) -> float:
        """½ (vᵀ M v + uᵀ A u), over all the fields."""
        return self.problem.discretisation.energy(*self.shares)

    @property
    def vectors(self) -> Vectors:
        """u and v as read-only vectors of the whole system, to go with `problem.M`, `B` and `A`."""
        self.problem.domain.grid.team.serial_only("state.vectors", "Use gather() on its fields.")
        return self.shares

    @cached_property
    def shares(self) -> Vectors:
        """`vectors`, at the nodes of this rank's cells. Not part of the public interface."""
        u, v = self._make_vectors()
        u.flags.writeable = v.flags.writeable = False
        return u, v

    @property
    def span(self) -> Any:
        """The inside of the step that led here, for now. Not part of the public interface."""
        run = self.mark.source and self.mark.source()
        return run.span if run and run.span and run.span.after is self else None

    def save(self, path: PathName) -> None:
        """Write a checkpoint, which replaces the file only once it is whole."""
        from dynbc.output.checkpoint import save

        save(self, path)

    @staticmethod
    def load(path: PathName, problem: Problem) -> "State":
        """Read a checkpoint of a problem with the same mesh, degree and fields."""
        from dynbc.output.checkpoint import load

        return load(path, problem)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A State is immutable.")

    def __repr__(self) -> str:
        return f"<State: t={self.t:.6g}, fields {', '.join(self.problem.discretisation.unknowns)}>"

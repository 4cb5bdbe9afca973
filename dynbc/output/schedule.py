"""Which states an observer records."""

from typing import ClassVar

from dynbc.checks import CheckedAttributes, count
from dynbc.forms import State


class ScheduledObserver(CheckedAttributes):
    """The base of the ready observers."""

    _checks: ClassVar = {"every": count}

    def __init__(self, every: int) -> None:
        self.every = every
        self._run_id: str | None = None
        """That of the run which it has seen last."""

    def _begins_run(self, state: State) -> bool:
        """Whether the state is the first of a run, or of its resumption, that it sees."""
        return state.provenance.is_first or state.provenance.run_id != self._run_id

    def _is_due(self, state: State) -> bool:
        return state.provenance.is_first or self._is_on_schedule(state)

    def _is_on_schedule(self, state: State) -> bool:
        provenance = state.provenance
        return provenance.is_last or provenance.step is None or provenance.step % self.every == 0

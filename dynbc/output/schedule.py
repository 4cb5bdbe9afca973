"""Which states an observer records."""

from dynbc.checks import count
from dynbc.stepping import State


class Scheduled:
    """The base of the ready observers."""

    def __init__(self, every: int) -> None:
        self.every = count("every", every)
        self._run: str | None = None

    def _is_due(self, state: State) -> bool:
        return state.mark.is_first or self._is_on_schedule(state)

    def _is_on_schedule(self, state: State) -> bool:
        mark = state.mark
        return mark.is_last or mark.step is None or mark.step % self.every == 0

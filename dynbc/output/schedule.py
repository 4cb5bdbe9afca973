"""Which states an observer records."""

from dynbc.checks import count
from dynbc.stepping import State


class Scheduled:
    """The base of the ready observers."""

    def __init__(self, every: int) -> None:
        self.every = count("every", every)

    def _is_due(self, state: State) -> bool:
        mark = state.mark
        return mark.is_first or mark.is_last or mark.step is None or mark.step % self.every == 0

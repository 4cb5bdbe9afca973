"""Progress bars, for a terminal or a notebook."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from dynbc.errors import InputTypeError

# A bar that nobody asked for appears only after so many seconds, which spares short runs.
_AUTOMATIC_BAR_DELAY = 0.5


@contextmanager
def progress_bar(
    show: bool | None, total: int, unit: str, done: int = 0
) -> Iterator[Callable[..., object]]:
    """Show a progress bar for as long as the context lasts.

    Args:
        show: The user's argument `progress`. With None, a terminal or a notebook gets a bar that
            leaves no trace, and a pipe gets none.
        total: The number of units of work.
        unit: The name of one unit, such as "step".
        done: The number of units that are done at the start.

    Yields:
        The function to call after each unit, or with the number of units.
    """
    if show not in (None, True, False):
        raise InputTypeError(f"progress must be True, False or None, not {show!r}.")
    is_automatic = show is None
    is_shown = _is_interactive() if is_automatic else show
    if not is_shown:
        yield lambda n_units=1: None
        return

    from tqdm import tqdm

    options = {"delay": _AUTOMATIC_BAR_DELAY, "leave": False} if is_automatic else {}
    with tqdm(total=total, initial=done, unit=unit, dynamic_ncols=True, **options) as bar:
        yield bar.update


def _is_interactive() -> bool:
    """Whether the program runs in a notebook, or writes its errors to a terminal."""
    in_notebook = "ipykernel" in sys.modules
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())

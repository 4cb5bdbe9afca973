"""Progress bars, for a terminal or a notebook."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from dynbc.errors import InputTypeError


@contextmanager
def progress_bar(
    show: bool | None, total: int, unit: str, done: int = 0
) -> Iterator[Callable[[], object]]:
    """Gives the function that counts one more unit. For `show=None`, a pipe gets no bar."""
    if show not in (None, True, False):
        raise InputTypeError(f"progress must be True, False or None, not {show!r}.")
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (watched if show is None else show):
        yield lambda: None
        return
    from tqdm import tqdm

    # Unless it was asked for, the bar spares short runs and leaves no trace.
    options = {} if show else {"delay": 0.5, "leave": False}
    with tqdm(total=total, initial=done, unit=unit, dynamic_ncols=True, **options) as bar:
        yield bar.update

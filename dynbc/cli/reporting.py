"""How the subcommands show their results: as lines of a report, and as picture files."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from dynbc.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABEL_WIDTH = 11  # leaves room for the longest label, "subdomains"
_DOTS_PER_INCH = 150  # sharp on a screen, at a modest file size


def report(label: str, text: str) -> None:
    """Print one line of a two-column report. It shows at once, even through a pipe."""
    print(f"{label:<{_LABEL_WIDTH}} {text}", flush=True)


def new_figure(width: float, height: float) -> Figure:
    """A figure of this size in inches. It bypasses pyplot, and so needs no screen."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def save_figure(figure: Figure, path: Path) -> None:
    """Write the figure in the format that the path's ending names."""
    from dynbc.files import prepare_file, replacing

    file_format = path.suffix.removeprefix(".").lower()
    if file_format not in figure.canvas.get_supported_filetypes():
        raise InputError(f"{path}: a picture's name must end in .png, .pdf or .svg.")
    prepare_file(path)
    with replacing(path) as file:
        figure.savefig(file, format=file_format, dpi=_DOTS_PER_INCH, bbox_inches="tight")

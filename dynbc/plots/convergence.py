"""The picture of a convergence study."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from dynbc.analysis import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D


def plot_convergence(
    table: Table,
    ax: Axes | None = None,
    *,
    errors: str | Iterable[str] | None = None,
    over: str | None = None,
    slopes: Iterable[float] | None = None,
) -> list[Line2D]:
    """Draw the errors of a study on log–log axes, with reference lines of known order.

    Args:
        table: From `analysis.convergence`.
        ax: By default the current axes.
        errors: The columns to draw. By default all, or the first if each has several lines.
        over: "h" or "dt". By default "h" if it varies.
        slopes: The orders of the reference lines. By default the observed ones, to a half.

    Returns:
        The lines of the errors, without the reference lines.

    Example:
        >>> import dynbc
        >>> from matplotlib.figure import Figure
        >>> table = dynbc.analysis.Table(
        ...     {"h": h, "dt": 0.01, "unknowns": round(1 / h), "L2 bulk": h**2}
        ...     for h in (0.4, 0.2, 0.1)
        ... )
        >>> ax = Figure().add_subplot()
        >>> lines = dynbc.plots.plot_convergence(table, ax)
        >>> ax.lines[-1].get_label()
        'order 2'
    """
    return table.plot(ax, errors=errors, over=over, slopes=slopes)

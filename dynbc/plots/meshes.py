"""The mesh with its parts."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dynbc.domain import Domain
from dynbc.errors import InputTypeError

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


def plot_mesh(domain: Domain, ax: Axes | None = None) -> Artist:
    """Draw the cells, or in 3D the boundary, with a colour for each boundary part.

    Args:
        domain: The mesh.
        ax: By default the current axes. A mesh in 3D needs axes with `projection="3d"`.

    Returns:
        The artist of the cells; in 3D, that of the boundary facets.

    Example:
        >>> import dynbc
        >>> from matplotlib.figure import Figure
        >>> ax = Figure().add_subplot()
        >>> artist = dynbc.plots.plot_mesh(dynbc.Domain.rectangle(0.5), ax)
        >>> sorted(text.get_text() for text in ax.get_legend().texts)
        ['bottom', 'left', 'right', 'top']
    """
    if not isinstance(domain, Domain):
        raise InputTypeError(f"domain must be a dynbc.Domain, not {domain!r}.")
    return domain.plot(ax)

"""Values at points, drawn as graphs or as colours on straight segments and triangles.

Throughout, `points` has the shape (dim, point), `values` has one entry for each point, and
`simplices` has a column of indices into the points for each segment or triangle.

Triangles are rasterised by default: tens of thousands would make a PDF or SVG file huge.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dynbc.drawing.axes import axes_for
from dynbc.drawing.colours import Style, add_colorbar, with_colour_scale

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection, QuadMesh
    from matplotlib.lines import Line2D

# A coloured curve lies on a wider dark one, so that it shows where the field is zero, and white.
_CURVE_STYLE = {"linewidths": 4, "capstyle": "round"}
_CURVE_BACKING_STYLE = {"colors": "0.3", "linewidths": 5.5, "capstyle": "round"}
_OUTLINE_STYLE = {"colors": "0.2", "linewidths": 0.7}
# Gouraud shading interpolates the colours between the points.
_SMOOTH_STYLE = {"shading": "gouraud", "rasterized": True}
_SURFACE_STYLE = {
    "cmap": "coolwarm",  # its grey middle shows the body where the field is zero
    "antialiased": False,  # or seams would show between the triangles
    "linewidth": 0,
    "rasterized": True,
}


class Plot(NamedTuple):
    """What was drawn, and the function that makes it show other values at the same points."""

    artist: Artist | list[Line2D]
    set_values: Callable[[np.ndarray], None]


def draw_graphs(
    ax: Axes, graphs: Sequence[tuple[np.ndarray, np.ndarray]], values: np.ndarray, style: Style
) -> Plot:
    """Draw a line for each graph, which is a pair: indices into `values`, and their abscissae.

    The artist of the result is the list of the lines.
    """
    lines = []
    for indices, abscissae in graphs:
        (line,) = ax.plot(abscissae, values[indices], **style)
        lines.append(line)

    def set_values(new_values: np.ndarray) -> None:
        for line, (indices, _) in zip(lines, graphs, strict=True):
            line.set_ydata(new_values[indices])

    return Plot(lines, set_values)


def draw_coloured(
    ax: Axes,
    points: np.ndarray,
    simplices: np.ndarray,
    values: np.ndarray,
    limit: float | None,
    style: Style,
) -> Plot:
    """Colour triangles in space, triangles in the plane, or segments in the plane.

    The colours run from −limit to limit; by default, that is the largest magnitude.
    """
    if len(points) == 3:
        style = with_colour_scale({**_SURFACE_STYLE, **style}, values, limit)
        return _draw_surface(ax, points, simplices, values, style)
    style = with_colour_scale(style, values, limit)
    if len(simplices) == 3:
        return _draw_plane_triangles(ax, points, simplices, values, style)
    return _draw_curve(ax, points, simplices, values, style)


def draw_outline(ax: Axes, points: np.ndarray, segments: np.ndarray) -> None:
    """Draw segments in the plane as a thin dark line."""
    from matplotlib.collections import LineCollection

    ax.add_collection(LineCollection(_corners(points, segments), **_OUTLINE_STYLE))


def draw_space_time(
    positions: np.ndarray,
    times: Sequence[float],
    values: np.ndarray,
    ax: Axes | None,
    *,
    position_label: str,
    field_name: str,
    limit: float | None,
    style: Style,
) -> QuadMesh:
    """Colour values of shape (time, position), with the time running upward."""
    ax = axes_for(ax)
    style = with_colour_scale({**_SMOOTH_STYLE, **style}, values, limit)
    artist = ax.pcolormesh(positions, times, values, **style)
    ax.set(xlabel=position_label, ylabel="$t$")
    add_colorbar(ax, artist, field_name)
    return artist


def _draw_plane_triangles(
    ax: Axes, points: np.ndarray, triangles: np.ndarray, values: np.ndarray, style: Style
) -> Plot:
    x, y = points
    artist = ax.tripcolor(x, y, values, triangles=triangles.T, **{**_SMOOTH_STYLE, **style})
    return Plot(artist, artist.set_array)


def _draw_surface(
    ax: Axes, points: np.ndarray, triangles: np.ndarray, values: np.ndarray, style: Style
) -> Plot:
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    artist = Poly3DCollection(_corners(points, triangles), **_without_limits(style))
    ax.add_collection3d(artist)
    return _colour_by_means(artist, triangles, values, style)


def _draw_curve(
    ax: Axes, points: np.ndarray, segments: np.ndarray, values: np.ndarray, style: Style
) -> Plot:
    from matplotlib.collections import LineCollection

    corners = _corners(points, segments)
    ax.add_collection(LineCollection(corners, **_CURVE_BACKING_STYLE))
    artist = LineCollection(corners, **{**_CURVE_STYLE, **_without_limits(style)})
    ax.add_collection(artist)
    return _colour_by_means(artist, segments, values, style)


def _colour_by_means(
    artist: Collection, simplices: np.ndarray, values: np.ndarray, style: Style
) -> Plot:
    """Give each simplex of a collection one colour: that of the mean value at its corners."""

    def set_values(new_values: np.ndarray) -> None:
        artist.set_array(new_values[simplices].mean(axis=0))

    set_values(values)
    artist.set_clim(style.get("vmin"), style.get("vmax"))
    return Plot(artist, set_values)


def _without_limits(style: Style) -> dict[str, Any]:
    """The keywords that a collection's constructor takes. The limits go to its `set_clim`."""
    return {key: value for key, value in style.items() if key not in ("vmin", "vmax")}


def _corners(points: np.ndarray, simplices: np.ndarray) -> np.ndarray:
    """Simplices as Matplotlib takes them: of shape (simplex, corner, dim)."""
    return points[:, simplices].T

"""Pictures of one field."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dynbc.drawing.axes import add_colorbar, axes_for, colours, frame, symbol
from dynbc.errors import InputError, InputTypeError
from dynbc.fem.sampling import Pieces, curves, pieces, section
from dynbc.fem.space import Patch
from dynbc.fem.unknowns import boundary
from dynbc.forms import Field
from dynbc.typing import Names


class Drawing(NamedTuple):
    """An artist, and the way to show other values with it."""

    ax: Any
    artist: Any
    update: Callable[[np.ndarray], Any]


def plot_field(
    field: Field,
    ax: Any = None,
    *,
    region: Names | None = None,
    arc_length: bool = False,
    slice: Any = None,
    limit: float | None = None,
    colorbar: bool = True,
    **style: Any,
) -> Any:
    """Draw a field: as a graph in 1D, in colour in 2D, and on the surface or a slice in 3D.

    Args:
        field: Such as `state.u` or `state["delta"]`.
        ax: By default the current axes.
        region: "bulk", "surface" or part names. By default where the field lives.
        arc_length: In 2D, draw the boundary values as graphs, one for each connected curve.
        slice: In 3D, a plane: "z" for the middle one, ("z", 0.5), or (point, normal).
        limit: The scale runs from −limit to limit. By default the largest magnitude.
        colorbar: Whether to add one.
        style: Further keywords for Matplotlib, such as `cmap`.

    Returns:
        The artist; with `arc_length`, the list of lines.
    """
    options = {"region": region, "arc_length": arc_length, "slice": slice, "limit": limit}
    return draw(field, ax, {**style, **options, "colorbar": colorbar}).artist


def draw(field: Field, ax: Any, options: dict[str, Any]) -> Drawing:
    """`plot_field`, for those who go on to change the picture."""
    if not isinstance(field, Field):
        raise InputTypeError(f"field must be a field such as state.u, not {field!r}.")
    style = dict(options)
    region, arc_length, slice, limit = (
        style.pop(k, None) for k in ("region", "arc_length", "slice", "limit")
    )
    colorbar = style.pop("colorbar", True)
    patch, nodal = field.unknown.region_to_draw(region), field.on_space
    dim = patch.space.grid.dim
    if not patch.on_boundary and (arc_length or (dim == 3 and slice is None)):
        patch = boundary(patch.space, None, "region")
    if slice is not None:
        if dim != 3 or patch.on_boundary:
            raise InputError("slice needs a field in the bulk of a 3D domain.")
        cut, labels = section(patch, slice)
    elif arc_length or dim == 1:
        drawing = _graphs(patch, nodal, axes_for(ax), arc_length, style)
        drawing.ax.set_ylabel(symbol(field.name))
        if limit is not None:
            drawing.ax.set_ylim(-1.05 * limit, 1.05 * limit)
        return drawing
    else:
        cut, labels = pieces(patch, 40_000), "xyz"
    ax = axes_for(ax, spatial=len(cut.points) == 3)
    if len(cut.points) == 3:  # its grey middle shows the body where the field is zero
        style.setdefault("cmap", "coolwarm")
    drawing = _coloured(cut, nodal, ax, colours(cut.sample(nodal), limit, style))
    if not patch.on_boundary:
        rim = boundary(patch.space, None, "region")
        _outline(pieces(rim, 2_000) if dim == 2 else section(rim, slice)[0], ax)
    frame(ax, cut.points, labels)
    if colorbar:
        add_colorbar(ax, drawing.artist, field.name)
    return drawing


def _graphs(
    patch: Patch, nodal: np.ndarray, ax: Any, arc_length: bool, style: dict[str, Any]
) -> Drawing:
    if arc_length:
        cut, stretches = curves(patch)
    else:
        cut = pieces(patch, 2_000)
        order = np.argsort(cut.points[0], kind="stable")
        stretches = [(order, cut.points[0, order])]  # type: ignore[list-item]
        style = {"marker": "o", "linestyle": "", **style} if patch.on_boundary else style
    values = cut.sample(nodal)
    lines = [ax.plot(x, values[indices], **style)[0] for indices, x in stretches]
    ax.set_xlabel("arc length" if arc_length else "$x$")
    ax.margins(x=0.05 if patch.on_boundary and not arc_length else 0)

    def update(nodal: np.ndarray) -> None:
        values = cut.sample(nodal)
        for line, (indices, _) in zip(lines, stretches, strict=True):
            line.set_ydata(values[indices])

    return Drawing(ax, lines if arc_length else lines[0], update)


def _coloured(cut: Pieces, nodal: np.ndarray, ax: Any, style: dict[str, Any]) -> Drawing:
    from matplotlib.collections import LineCollection
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    if len(cut.points) == 2 and len(cut.cells) == 3:
        style = {"shading": "gouraud", "rasterized": True, **style}
        mesh = ax.tripcolor(*cut.points, cut.sample(nodal), triangles=cut.cells.T, **style)
        return Drawing(ax, mesh, lambda nodal: mesh.set_array(cut.sample(nodal)))
    corners, limits = cut.points[:, cut.cells].T, (style.pop("vmin", None), style.pop("vmax", None))
    if len(cut.points) == 3:
        artist = Poly3DCollection(
            corners, **{"antialiased": False, "linewidth": 0, "rasterized": True, **style}
        )
        ax.add_collection3d(artist)
    else:  # on a dark line, so that the curve shows where the field is zero
        ax.add_collection(LineCollection(corners, colors="0.3", linewidths=5.5, capstyle="round"))
        artist = ax.add_collection(
            LineCollection(corners, **{"linewidths": 4, "capstyle": "round", **style})
        )

    def update(nodal: np.ndarray) -> None:
        artist.set_array(cut.sample(nodal)[cut.cells].mean(axis=0))

    update(nodal)
    artist.set_clim(*limits)
    return Drawing(ax, artist, update)


def _outline(cut: Pieces, ax: Any) -> None:
    from matplotlib.collections import LineCollection

    ax.add_collection(LineCollection(cut.points[:, cut.cells].T, colors="0.2", linewidths=0.7))

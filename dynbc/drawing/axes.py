"""Axes, colour scales and labels."""

from typing import Any

import numpy as np

from dynbc.checks import positive
from dynbc.errors import InputError, InputTypeError

_SYMBOLS = {"u": "$u$", "v": r"$\dot u$", "delta": r"$\delta$", "delta_rate": r"$\dot\delta$"}


def axes_for(ax: Any, spatial: bool = False) -> Any:
    """`ax`, or else the current axes if they are of the right kind, or else new ones."""
    if ax is None:
        import matplotlib.pyplot as plt

        if plt.gcf().axes and (plt.gca().name == "3d") != spatial:
            plt.figure()
        return plt.gca() if plt.gcf().axes else plt.subplot(projection="3d" if spatial else None)
    if not hasattr(ax, "add_collection"):
        raise InputTypeError(f"ax must be one Matplotlib axes, not {ax!r:.80}.")
    if (ax.name == "3d") != spatial:
        raise InputError(
            'ax must be made with projection="3d" for a surface in space; or pass slice=.'
            if spatial
            else 'ax must be plane axes for this picture, not made with projection="3d".'
        )
    return ax


def frame(ax: Any, points: np.ndarray, labels: Any = "xyz") -> None:
    """Equal, labelled axes round points of shape (dim, …)."""
    points = points.reshape(len(points), -1)
    low, high = points.min(axis=1), points.max(axis=1)
    margin = 0.02 * (high - low).max()
    for axis, label, start, stop in zip("xyz", labels, low - margin, high + margin, strict=False):
        ax.set(**{f"{axis}lim": (start, stop), f"{axis}label": f"${label}$"})
    if len(points) == 3:
        ax.set_box_aspect(high - low + 2 * margin, zoom=0.88)
        ax.locator_params(nbins=3)
        for axis in ax.xaxis, ax.yaxis, ax.zaxis:
            axis.pane.fill = False
    else:
        ax.set_aspect("equal")


def colours(values: np.ndarray, limit: float | None, style: dict[str, Any]) -> dict[str, Any]:
    """Matplotlib's keywords for a colour scale centred on zero, unless `style` sets another."""
    limit = abs(values).max() or 1.0 if limit is None else positive("limit", limit)
    scale = {} if "norm" in style else {"vmin": -limit, "vmax": limit}
    return {"cmap": "RdBu_r", **scale, **style}


def add_colorbar(ax: Any, artist: Any, name: str) -> None:
    """A bar about as high as the picture."""
    shrink, pad = (0.7, 0.1) if ax.name == "3d" else (1.0, 0.03)
    if ax.name != "3d" and ax.get_aspect() == 1:
        room = ax.get_position(original=True).transformed(ax.figure.transFigure)
        shrink = float(np.clip(0.9 * room.width / room.height * ax.get_data_ratio(), 0.3, 1))
    bar = ax.figure.colorbar(artist, ax=ax, shrink=shrink, aspect=22 * shrink, pad=pad)
    bar.ax.set_title(symbol(name), fontsize="medium")


def symbol(name: str) -> str:
    """A field's name as a label."""
    return _SYMBOLS.get(name) or literal(name)


def literal(text: str) -> str:
    """Text that Matplotlib neither reads as a formula nor hides from a legend."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")

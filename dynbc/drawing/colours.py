"""The colour scale of a field, and its colour bar."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from dynbc.checks import positive
from dynbc.drawing.axes import is_spatial
from dynbc.drawing.labels import field_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection

Style: TypeAlias = Mapping[str, Any]
"""Keywords that are passed on to Matplotlib. A user's take precedence over the defaults."""

# The height of a colour bar is a fraction of the height of the room that the axes were given.
_BAR_HEIGHT_3D = 0.7  # a box in 3D does not fill its axes
_MIN_BAR_HEIGHT = 0.3  # beside a flat domain, the bar still needs room for its ticks
# Height over width of a bar of full height. A shorter bar keeps the same width.
_BAR_ASPECT = 22
# The gap between picture and bar, as a fraction of the width. In 3D the labels of z stand in it.
_BAR_GAP_2D = 0.03
_BAR_GAP_3D = 0.1
# About this fraction of the width is left for the picture once the bar stands beside it.
_PICTURE_WIDTH = 0.9
_ROUND_OFF = 1e-9  # in the values of a constant field


def with_colour_scale(style: Style, values: np.ndarray, limit: float | None) -> Style:
    """Add a colour scale that is centred on zero to `style`, unless that sets another.

    Args:
        style: The user's keywords.
        values: Those to be shown.
        limit: The scale runs from −limit to limit. By default the largest magnitude, unless the
            values keep far from zero, as temperatures in kelvin do. The scale then fits them.
    """
    low, high = values.min(), values.max()
    if limit is None and "norm" not in style and _is_far_from_zero(low, high):
        return {"vmin": low, "vmax": high, "cmap": "viridis", **style}
    limit = _default_limit(values) if limit is None else positive("limit", limit)
    defaults: dict[str, str | float] = {"cmap": "RdBu_r"}
    if "norm" not in style:  # Matplotlib refuses limits together with a norm
        defaults.update(vmin=-limit, vmax=limit)
    return {**defaults, **style}


def add_colorbar(ax: Axes, artist: Collection, field_name: str, part: str | None = None) -> None:
    """Add a colour bar about as high as the picture, with the field's symbol above it."""
    height = _bar_height(ax)
    gap = _BAR_GAP_3D if is_spatial(ax) else _BAR_GAP_2D
    bar = ax.figure.colorbar(artist, ax=ax, shrink=height, aspect=_BAR_ASPECT * height, pad=gap)
    bar.ax.set_title(field_label(field_name, part), fontsize="medium")


def _is_far_from_zero(low: float, high: float) -> bool:
    """Values that differ by round-off alone are one colour, whatever the scale."""
    return _ROUND_OFF * abs(high) < high - low < min(abs(low), abs(high))


def _default_limit(values: np.ndarray) -> float:
    """The largest magnitude; or 1 if all the values vanish, since a scale needs some extent."""
    return abs(values).max() or 1.0


def _bar_height(ax: Axes) -> float:
    if is_spatial(ax):
        return _BAR_HEIGHT_3D
    if ax.get_aspect() != 1:
        return 1.0
    # With equal scales, a wide domain fills the width of its room but not the height.
    room = ax.get_position(original=True).transformed(ax.figure.transFigure)
    picture_height = _PICTURE_WIDTH * room.width / room.height * ax.get_data_ratio()
    return float(np.clip(picture_height, _MIN_BAR_HEIGHT, 1))

"""Errors on log–log axes."""

import math
from collections.abc import Iterable
from itertools import cycle
from typing import Any

import numpy as np

from dynbc.analysis import Table
from dynbc.drawing.axes import axes_for, literal

_AXES = {"h": "h", "dt": r"\tau"}
_NORMS = {"L2": "L^2", "H1": "H^1", "H-1/2": "H^{-1/2}"}


def plot_convergence(
    table: Table,
    ax: Any = None,
    *,
    errors: str | Iterable[str] | None = None,
    over: str | None = None,
    slopes: Iterable[float] | None = None,
) -> list[Any]:
    """Draw a study, and return the lines of its errors.

    Args:
        table: From `analysis.convergence`.
        ax: By default the current axes.
        errors: The columns to draw. By default all, or the first if each has several lines.
        over: "h" or "dt". By default "h" if it varies.
        slopes: The orders of the reference lines. By default the observed ones, to a half.
    """
    sequences, ax = table.lines(over), axes_for(ax)
    over = over or ("h" if np.ptp(table["h"]) else "dt")
    other = "dt" if over == "h" else "h"
    default = table.errors if len(sequences) == 1 else table.errors[:1]
    names = default if errors is None else [errors] if isinstance(errors, str) else list(errors)
    x, lines, markers = table[over], [], cycle("os^vD<>p")
    for name in names:
        for rows in sequences:
            labels = [_norm(name)] if len(names) > 1 else []
            labels += (
                [f"${_AXES[other]} = {_number(table[other][rows[0]])}$"]
                if len(sequences) > 1
                else []
            )
            style = {"marker": next(markers), "markersize": 4, "linewidth": 1.2}
            lines += ax.loglog(
                x[rows], table[name][rows], label=", ".join(labels) or _norm(name), **style
            )
    observed = {name: table.orders(name, over)[-1] for name in names}
    if slopes is None:
        slopes = sorted(
            {round(2 * order) / 2 for order in observed.values() if math.isfinite(order)}
        )
    ends = x[sequences[-1][[0, -1]]]
    for slope, dashes in zip(slopes, cycle(["--", ":", "-."])):
        alike = [name for name in names if abs(observed[name] - slope) < 0.5] or names
        level = 0.5 * min((table[name] / x**slope)[sequences[-1][-2:]].min() for name in alike)
        ax.loglog(
            ends, level * ends**slope, dashes, color="0.4", linewidth=1, label=f"order {slope:g}"
        )
    ax.set(
        xlabel=f"${_AXES[over]}$", ylabel="error" if len(names) > 1 else f"{_norm(names[0])} error"
    )
    ticks = np.unique(x)
    ax.set_xticks(ticks, [f"${_number(tick)}$" for tick in ticks])
    ax.set_xticks([], minor=True)
    ax.grid(alpha=0.3)
    ax.legend(fontsize="small", framealpha=0.85, edgecolor="none")
    return lines


def _norm(name: str) -> str:
    kind, _, region = name.partition(" ")
    place = {"bulk": r"\Omega", "surface": r"\Gamma"}.get(region)
    return f"${_NORMS[kind]}({place})$" if kind in _NORMS and place else literal(name)


def _number(value: float) -> str:
    power = math.log2(value)
    return f"2^{{{power:.0f}}}" if power < -3 and power.is_integer() else f"{value:.2g}"

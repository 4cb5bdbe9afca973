"""The picture of `dynbc run`: the last state in the bulk and on the boundary, and the energy."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dynbc.cli.reporting import new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from dynbc import Domain, State
    from dynbc.output import Energy

# A flat domain that is more than so many times as wide as high gets a row to itself.
_WIDE_ASPECT_RATIO = 2

# Sizes in inches: of the three panels in one row, and of the two rows for a wide domain.
_ONE_ROW_WIDTH = 13.5
_ONE_ROW_HEIGHT = 3.9
_TWO_ROWS_WIDTH = 10
_LOWER_ROW_HEIGHT = 3.6
# The upper row has the domain's shape, but at least this height over width, to hold its labels.
_FLATTEST_UPPER_ROW = 0.15


def draw_overview(state: State, energy: Energy, plane: tuple[str, float] | None) -> Figure:
    """The three panels. In 3D, the bulk is shown on a plane such as ("z", 0.5)."""
    problem = state.problem
    figure, axes = _lay_out_panels(problem.domain)

    state.u.plot(axes["bulk"], slice=plane)
    axes["bulk"].set_title(f"bulk at $t$ = {state.t:.3g}")

    wall_field = state[problem.driven_field]
    wall_field.plot(axes["wall"], region="surface", arc_length=problem.domain.dim == 2)
    axes["wall"].set_title(f"boundary at $t$ = {state.t:.3g}")

    energy.plot(axes["energy"])
    axes["energy"].set_title("energy")
    return figure


def _lay_out_panels(domain: Domain) -> tuple[Figure, dict[str, Axes]]:
    """An empty figure, and its axes "bulk", "wall" and "energy"."""
    points = domain.grid.points
    extent = points.max(axis=1) - points.min(axis=1)
    if domain.dim == 2 and extent[0] > _WIDE_ASPECT_RATIO * extent[1]:
        upper_row_height = _TWO_ROWS_WIDTH * max(_FLATTEST_UPPER_ROW, extent[1] / extent[0])
        figure = new_figure(_TWO_ROWS_WIDTH, _LOWER_ROW_HEIGHT + upper_row_height)
        mosaic = [["bulk", "bulk"], ["wall", "energy"]]
    else:
        figure = new_figure(_ONE_ROW_WIDTH, _ONE_ROW_HEIGHT)
        mosaic = [["bulk", "wall", "energy"]]
    projections = {"wall": {"projection": "3d"}} if domain.dim == 3 else {}
    return figure, figure.subplot_mosaic(mosaic, per_subplot_kw=projections)

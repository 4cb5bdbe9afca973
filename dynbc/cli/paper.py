"""Run the six experiments of Hipp and Kovács, and write their figures, tables and orders."""

from __future__ import annotations

import json
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from dynbc.cli.reporting import new_figure, report, save_figure
from dynbc.errors import ExistingFileError

if TYPE_CHECKING:
    from dynbc.analysis import Table
    from dynbc.cli.experiments import Experiments

_ORDERS_FILE = "orders.json"

# The size of one panel, in inches.
_PANEL_WIDTH = 4.8
_PANEL_HEIGHT = 4.2


class _Panel(NamedTuple):
    """One log–log plot of an error."""

    table: Table
    error: str
    """The table's column."""
    slopes: list[float]
    """The orders of the reference lines."""
    heading: str = ""
    file_suffix: str = ""
    """Tells the files of the table from those of the figure's first table."""


class _PaperFigure(NamedTuple):
    """One of the six figures. Its order is that of the first panel."""

    number: int
    key: str
    """Its name in the report, in the names of its files and among the orders."""
    title: str
    panels: list[_Panel]
    over: str = "h"
    """The horizontal axis: "h" or "dt"."""
    remark: str = ""
    """A further line for the report."""

    @property
    def file_stem(self) -> str:
        return f"figure{self.number}_{self.key}"


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the arguments of `dynbc paper`."""
    parser.add_argument(
        "--out", type=Path, default=Path("paper"), metavar="DIR", help="default: paper"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results in DIR")
    parser.add_argument(
        "--levels",
        type=int,
        choices=range(2, 7),
        default=5,
        help="meshes; default: 5, down to h = 0.023",
    )


def execute(options: Namespace) -> None:
    """Run the experiments, and write each figure as soon as it is computed."""
    from dynbc.cli.experiments import Experiments
    from dynbc.files import prepare_folder, write_text

    start_time = time.perf_counter()
    folder = options.out
    if (folder / _ORDERS_FILE).exists() and not options.overwrite:
        raise ExistingFileError(
            f"{folder} holds earlier results. Pass --overwrite, or another --out."
        )
    prepare_folder(folder)

    orders = {}
    for figure in _compute_figures(Experiments(options.levels)):
        _write_tables(figure, folder)
        _write_picture(figure, folder)
        first_panel = figure.panels[0]
        order = first_panel.table.order(first_panel.error, figure.over)
        orders[figure.key] = order
        report(f"figure {figure.number}", f"{figure.key}: order {order:.2f}")
        if figure.remark:
            report("", figure.remark)

    write_text(folder / _ORDERS_FILE, json.dumps(orders, indent=2) + "\n")
    report("written", f"{folder}, in {time.perf_counter() - start_time:.0f} s")


def _compute_figures(experiments: Experiments) -> Iterator[_PaperFigure]:
    """The figures in the paper's order. Each one's studies run when it is asked for."""
    kinetic = experiments.pulse_errors("kinetic")
    yield _PaperFigure(1, "kinetic_space", "Kinetic", _space_panels(kinetic, l2_slopes=[2]))

    in_time = experiments.time_errors()
    panels = [
        _Panel(in_time, "L2 bulk", [2], "against a much smaller step on the same mesh"),
        _Panel(kinetic, "L2 bulk", [], "against the quadratic reference", file_suffix="_total"),
    ]
    yield _PaperFigure(2, "kinetic_time", "Kinetic", panels, over="dt")

    panels = _space_panels(experiments.pulse_errors("bulk_advection"), l2_slopes=[1.5, 2])
    yield _PaperFigure(3, "bulk_advection", r"Advective, $v_\Omega = (2, 0)$", panels)

    panels = _space_panels(experiments.pulse_errors("surface_advection"), l2_slopes=[2])
    yield _PaperFigure(4, "surface_advection", r"Advective, $v_\Gamma = (-y, x)$", panels)

    panels = _space_panels(experiments.pulse_errors("strong_damping"), l2_slopes=[2])
    title = r"Strongly damped, $d_\Omega = 0.1$, $d_\Gamma = 0.2$"
    yield _PaperFigure(5, "strong_damping", title, panels)

    integrated = experiments.acoustic_errors(nodal_load=False)
    nodal = experiments.acoustic_errors(nodal_load=True)
    panels = [
        _Panel(integrated, "L2 bulk", [2], "load by quadrature"),
        _Panel(integrated, "H1 bulk", [1], "load by quadrature"),
        _Panel(nodal, "L2 bulk", [1.5], "load by nodal interpolation", file_suffix="_nodal"),
    ]
    remark = f"acoustic with the nodal load: order {nodal.order():.2f}"
    yield _PaperFigure(6, "acoustic", "Acoustic", panels, remark=remark)


def _space_panels(table: Table, l2_slopes: list[float]) -> list[_Panel]:
    """The L² error, and the H¹ error, for which linear elements have the order 1."""
    return [_Panel(table, "L2 bulk", l2_slopes), _Panel(table, "H1 bulk", [1])]


def _write_tables(figure: _PaperFigure, folder: Path) -> None:
    """Write each table as CSV and as LaTeX; once, even if two panels show it."""
    tables = {panel.file_suffix: panel.table for panel in figure.panels}
    for suffix, table in tables.items():
        table.to_csv(folder / f"{figure.file_stem}{suffix}.csv", figure.over)
        table.to_latex(folder / f"{figure.file_stem}{suffix}.tex", figure.over)


def _write_picture(figure: _PaperFigure, folder: Path) -> None:
    n_panels = len(figure.panels)
    picture = new_figure(_PANEL_WIDTH * n_panels, _PANEL_HEIGHT)
    (row_of_axes,) = picture.subplots(1, n_panels, squeeze=False)
    for ax, panel in zip(row_of_axes, figure.panels, strict=True):
        panel.table.plot(ax, errors=panel.error, over=figure.over, slopes=panel.slopes)
        ax.set_title(panel.heading, fontsize="medium")
    picture.suptitle(figure.title)
    save_figure(picture, folder / f"{figure.file_stem}.png")

"""Run the six experiments of Hipp and Kovács, and write their figures, tables and orders."""

import json
import time
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from dynbc.cli.common import new_figure, report, save_figure
from dynbc.errors import ExistingFileError


def declare(parser: ArgumentParser) -> None:
    """The arguments of `dynbc paper`."""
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
    """Run the experiments in the paper's order."""
    from dynbc.cli.experiments import Experiments
    from dynbc.files import prepare_folder, write_text

    began, out = time.perf_counter(), options.out
    experiments, orders = Experiments(options.levels), {}
    if (out / "orders.json").exists() and not options.overwrite:
        raise ExistingFileError(f"{out} holds earlier results. Pass --overwrite, or another --out.")
    prepare_folder(out)

    def publish(
        number: int, key: str, title: str, panels: list[tuple[Any, ...]], over: str = "h"
    ) -> None:
        """A panel is a table, the ending of its files' names, a heading, an error and a slope."""
        name, figure = f"figure{number}_{key}", new_figure(4.8 * len(panels), 4.2)
        axes = figure.subplots(1, len(panels), squeeze=False)[0]
        for ax, (table, _, heading, error, slopes) in zip(axes, panels, strict=True):
            table.plot(ax, errors=error, over=over, slopes=slopes)
            ax.set_title(heading, fontsize="medium")
        for ending, table in {ending: table for table, ending, *_ in panels}.items():
            table.to_csv(out / f"{name}{ending}.csv", over)
            table.to_latex(out / f"{name}{ending}.tex", over)
        figure.suptitle(title)
        save_figure(figure, out / f"{name}.png")
        orders[key] = panels[0][0].order("L2 bulk", over)
        report(f"figure {number}", f"{key}: order {orders[key]:.2f}")

    def in_space(table: Any, slopes: Any) -> list[tuple[Any, ...]]:
        return [(table, "", "", "L2 bulk", slopes), (table, "", "", "H1 bulk", [1])]

    kinetic = experiments.pulse("kinetic")
    publish(1, "kinetic_space", "Kinetic", in_space(kinetic, [2]))
    panels: list[tuple[Any, ...]] = [
        (experiments.steps(), "", "against a much smaller step on the same mesh", "L2 bulk", [2]),
        (kinetic, "_total", "against the quadratic reference", "L2 bulk", []),
    ]
    publish(2, "kinetic_time", "Kinetic", panels, over="dt")
    for number, key, title, slopes in (
        (3, "bulk_advection", r"Advective, $v_\Omega = (2, 0)$", [1.5, 2.0]),
        (4, "surface_advection", r"Advective, $v_\Gamma = (-y, x)$", [2.0]),
        (5, "strong_damping", r"Strongly damped, $d_\Omega = 0.1$, $d_\Gamma = 0.2$", [2.0]),
    ):
        publish(number, key, title, in_space(experiments.pulse(key), slopes))
    integrated, nodal = experiments.acoustic(nodal=False), experiments.acoustic(nodal=True)
    panels = [
        (integrated, "", "load by quadrature", "L2 bulk", [2]),
        (integrated, "", "load by quadrature", "H1 bulk", [1]),
        (nodal, "_nodal", "load by nodal interpolation", "L2 bulk", [1.5]),
    ]
    publish(6, "acoustic", "Acoustic", panels)
    report("", f"acoustic with the nodal load: order {nodal.order():.2f}")
    write_text(out / "orders.json", json.dumps(orders, indent=2) + "\n")
    report("written", f"{out}, in {time.perf_counter() - began:.0f} s")

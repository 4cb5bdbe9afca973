"""Send a pulse through a mesh, and write a picture, a series for ParaView and the energy table."""

from __future__ import annotations

import sys
import time
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

import dynbc
from dynbc.cli.integrator_options import add_integrator_arguments
from dynbc.cli.mesh_options import add_mesh_arguments, build_domain
from dynbc.cli.model_options import (
    add_coefficient_arguments,
    add_model_argument,
    describe_coefficients,
)
from dynbc.cli.overview import draw_overview
from dynbc.cli.reporting import report, save_figure
from dynbc.errors import ExistingFileError

if TYPE_CHECKING:
    from dynbc import Solution
    from dynbc.cli.pulse import PulseRun
    from dynbc.integrators import Stats
    from dynbc.output import Energy

_PICTURE_FILE = "solution.png"
_SERIES_FILE = "series.pvd"  # `VTKSeries` gives its index this name
_ENERGY_FILE = "energy.csv"
_RESULT_FILES = (_PICTURE_FILE, _SERIES_FILE, _ENERGY_FILE)

# A long run records its energy at about so many times, which is plenty for a curve.
_ENERGY_ROWS = 1000


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the arguments of `dynbc run`, in the order of its help."""
    add_mesh_arguments(parser)
    add_model_argument(parser)
    parser.add_argument("--degree", type=int, default=1, help="of the elements; default: 1")
    parser.add_argument(
        "--t-end", type=float, help="default: L, half the width of the mesh, over the wave speed"
    )
    parser.add_argument("--dt", type=float, help="default: a step that resolves the pulse")
    add_integrator_arguments(parser)
    parser.add_argument(
        "--on", nargs="+", metavar="PART", help="the parts with the dynamic condition; default: all"
    )
    parser.add_argument(
        "--clamp", nargs="+", metavar="PART", default=[], help="the parts with u = 0"
    )
    add_coefficient_arguments(parser)
    _add_output_arguments(parser)


def _add_output_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument(
        "--out", type=Path, default=Path("results"), metavar="DIR", help="default: results"
    )
    group.add_argument("--overwrite", action="store_true", help="replace an earlier run in DIR")
    group.add_argument(
        "--frames",
        type=int,
        default=40,
        metavar="N",
        help="about so many in the series; default: 40",
    )
    group.add_argument(
        "--animate", nargs="?", const="gif", choices=["gif", "mp4"], help="write an animation too"
    )


def execute(options: Namespace) -> None:
    """Check the arguments, solve, write the results, and report on each step."""
    from dynbc.checks import count
    from dynbc.cli.pulse import set_up_run
    from dynbc.files import prepare_folder

    start_time = time.perf_counter()
    _check_output(options)
    run = set_up_run(build_domain(options), options)
    n_frames = count("--frames", options.frames)
    steps_per_frame = max(1, round(run.time_grid.n_steps / n_frames))

    # The folder is made after the checks, so that a mistake in them leaves nothing behind.
    prepare_folder(options.out)
    _report_set_up(run, options)
    solution, energy = _solve(run, steps_per_frame, options)
    _report_solver(solution.stats)
    _report_energy(energy)

    paths = _write_results(run, solution, energy, options)
    _report_time(time.perf_counter() - start_time, solution.stats)
    report("written", ", ".join(str(path) for path in paths))


def _check_output(options: Namespace) -> None:
    """Refuse before the run what could not be written after it."""
    from dynbc.plots.animation import movie_writer

    if options.animate:
        movie_writer(_movie_path(options))  # raises if MP4 is asked for, and ffmpeg is missing
    folder = options.out
    if not options.overwrite and any((folder / name).exists() for name in _RESULT_FILES):
        raise ExistingFileError(
            f"{folder} holds an earlier run. Pass --overwrite, or another --out."
        )


def _solve(run: PulseRun, steps_per_frame: int, options: Namespace) -> tuple[Solution, Energy]:
    """Take the steps, while recording the energy and writing the series."""
    from dynbc.output import Energy, VTKSeries

    time_grid = run.time_grid
    energy = Energy(every=max(1, time_grid.n_steps // _ENERGY_ROWS))
    series = VTKSeries(options.out, every=steps_per_frame, overwrite=options.overwrite)
    frame_times = None  # only an animation needs its frames kept in memory
    if options.animate:
        frame_times = [
            time_grid.time(step) for step in range(0, time_grid.n_steps + 1, steps_per_frame)
        ]
    solution = dynbc.solve(
        run.problem,
        run.u0,
        t_end=time_grid.t_end,
        dt=time_grid.dt,
        integrator=run.integrator,
        save_at=frame_times,
        observers=[energy, series],
        progress=sys.stderr.isatty(),
    )
    return solution, energy


def _write_results(
    run: PulseRun, solution: Solution, energy: Energy, options: Namespace
) -> list[Path]:
    """Write the table, the picture and any animation. Return the paths of all the results."""
    from dynbc.plots import animate

    # In 3D, the pictures show the horizontal plane through the pulse's centre.
    center = run.pulse.center
    plane = ("z", center[2]) if len(center) == 3 else None

    energy.to_csv(options.out / _ENERGY_FILE)
    save_figure(draw_overview(solution.final, energy, plane), options.out / _PICTURE_FILE)
    paths = [options.out / name for name in _RESULT_FILES]
    if options.animate:
        animate(solution, _movie_path(options), slice=plane)
        paths.append(_movie_path(options))
    return paths


def _movie_path(options: Namespace) -> Path:
    return options.out / f"solution.{options.animate}"


def _report_set_up(run: PulseRun, options: Namespace) -> None:
    problem = run.problem
    domain = problem.domain
    times = run.time_grid
    report("mesh", f"{options.mesh}: {domain.dim}D, {domain.n_cells:,} cells, h = {domain.h:.3g}")
    report("model", f"{options.model}, {describe_coefficients(run.coefficients)}")
    report("size", f"{problem.n_dofs:,} unknowns of degree {problem.degree}")
    report(
        "steps",
        f"{times.n_steps:,} of {options.integrator}, dt = {times.dt:.4g}, to t = {times.t_end:.4g}",
    )


def _report_solver(stats: Stats) -> None:
    text = stats.solver or "none"
    if stats.iterations > 0:
        text += f", {stats.iterations / stats.steps:.1f} iterations a step"
    report("solver", text)


def _report_energy(energy: Energy) -> None:
    initial = energy.values[0]
    final = energy.values[-1]
    loss = energy.loss[-1]
    imbalance = abs(energy.imbalance[-1]) / initial
    report(
        "energy", f"{initial:.9g} at the start, {final:.9g} at the end, {loss:.3g} lost through B"
    )
    report("balance", f"closes to {imbalance:.1e} of the initial energy")


def _report_time(total_seconds: float, stats: Stats) -> None:
    phases = ", ".join(f"{phase} {seconds:.2f} s" for phase, seconds in stats.seconds.items())
    report("time", f"{total_seconds:.1f} s in all; {phases}")

"""Send a pulse through a mesh, and write a picture, a series for ParaView and the energy table."""

import sys
import time
from argparse import ArgumentParser, Namespace
from pathlib import Path

import dynbc
from dynbc.cli import pulse
from dynbc.cli.common import declare_mesh, domain_of, new_figure, report, save_figure
from dynbc.errors import ExistingFileError


def declare(parser: ArgumentParser) -> None:
    """The arguments of `dynbc run`."""
    declare_mesh(parser)
    pulse.declare(parser)
    files = parser.add_argument_group("output")
    files.add_argument(
        "--out", type=Path, default=Path("results"), metavar="DIR", help="default: results"
    )
    files.add_argument("--overwrite", action="store_true", help="replace an earlier run in DIR")
    files.add_argument(
        "--frames",
        type=int,
        default=40,
        metavar="N",
        help="about so many in the series; default: 40",
    )
    files.add_argument(
        "--animate", nargs="?", const="gif", choices=["gif", "mp4"], help="write an animation too"
    )


def execute(options: Namespace) -> None:
    """Run, and report."""
    from dynbc.checks import count
    from dynbc.files import prepare_folder
    from dynbc.output import Energy, VTKSeries
    from dynbc.plots.history import animate, movie_writer

    began, out = time.perf_counter(), options.out
    movie = out / f"solution.{options.animate}"
    if options.animate:
        movie_writer(movie)
    if not options.overwrite and any(
        (out / n).exists() for n in ("solution.png", "energy.csv", "series.pvd")
    ):
        raise ExistingFileError(f"{out} holds an earlier run. Pass --overwrite, or another --out.")
    job = pulse.Pulse(domain_of(options), options)
    problem, domain, clock = job.problem, job.problem.domain, job.clock
    every = max(1, round(clock.n_steps / count("--frames", options.frames)))
    prepare_folder(out)
    report("mesh", f"{options.mesh}: {domain.dim}D, {domain.n_cells:,} cells, h = {domain.h:.3g}")
    report("model", f"{options.model}, {job.described_coefficients}")
    report("size", f"{problem.n_dofs:,} unknowns of degree {problem.degree}")
    report(
        "steps",
        f"{clock.n_steps:,} of {options.integrator}, dt = {clock.dt:.4g}, to t = {clock.t_end:.4g}",
    )

    energy = Energy(every=max(1, clock.n_steps // 1000))
    solution = dynbc.solve(
        problem,
        job.u0,
        t_end=clock.t_end,
        dt=clock.dt,
        integrator=job.integrator,
        save_at=[clock.time(n) for n in range(0, clock.n_steps + 1, every)]
        if options.animate
        else None,
        observers=[energy, VTKSeries(out, every=every, overwrite=options.overwrite)],
        progress=sys.stderr.isatty(),
    )
    stats, (first, last) = solution.stats, energy.values[[0, -1]]
    effort = f", {stats.iterations / stats.steps:.1f} iterations a step" if stats.iterations else ""
    report("solver", f"{stats.solver or 'none'}{effort}")
    report(
        "energy",
        f"{first:.9g} at the start, {last:.9g} at the end, {energy.loss[-1]:.3g} lost through B",
    )
    report("balance", f"closes to {abs(energy.imbalance[-1]) / first:.1e} of the initial energy")

    energy.to_csv(out / "energy.csv")
    save_figure(_picture(solution.final, energy, job.plane), out / "solution.png")
    written = ["solution.png", "series.pvd", "energy.csv"]
    if options.animate:
        written.append(animate(solution, movie, slice=job.plane).name)
    phases = ", ".join(f"{phase} {seconds:.2f} s" for phase, seconds in stats.seconds.items())
    report("time", f"{time.perf_counter() - began:.1f} s in all; {phases}")
    report("written", ", ".join(str(out / name) for name in written))


def _picture(state: "dynbc.State", energy: "dynbc.output.Energy", plane: object) -> object:
    """The bulk, the boundary and the energy."""
    import numpy as np

    domain = state.problem.domain
    extent = np.ptp(domain.grid.points, axis=1)
    is_wide = domain.dim == 2 and extent[0] > 2 * extent[1]
    figure = (
        new_figure(10, 3.6 + 10 * max(0.15, extent[1] / extent[0]))
        if is_wide
        else new_figure(13.5, 3.9)
    )
    layout = [["bulk", "bulk"], ["wall", "energy"]] if is_wide else [["bulk", "wall", "energy"]]
    spatial = {"wall": {"projection": "3d"}} if domain.dim == 3 else {}
    axes = figure.subplot_mosaic(layout, per_subplot_kw=spatial)
    state.u.plot(axes["bulk"], slice=plane)
    state[state.problem.driven_field].plot(
        axes["wall"], region="surface", arc_length=domain.dim == 2
    )
    energy.plot(axes["energy"])
    axes["bulk"].set_title(f"bulk at $t$ = {state.t:.3g}")
    axes["wall"].set_title(f"boundary at $t$ = {state.t:.3g}")
    axes["energy"].set_title("energy")
    return figure

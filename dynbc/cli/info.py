"""Describe a mesh: its sizes, cell quality, parts and subdomains."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from dynbc.cli.common import declare_mesh, domain_of, new_figure, report, save_figure


def declare(parser: ArgumentParser) -> None:
    """The arguments of `dynbc info`."""
    declare_mesh(parser)
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the parts, as .png, .pdf or .svg"
    )


def execute(options: Namespace) -> None:
    """Print the description."""
    import numpy as np

    from dynbc.domain import simplex

    domain = domain_of(options)
    grid, dim = domain.grid, domain.dim
    kind = ("lines", "triangles", "tetrahedra")[dim - 1]
    curved = ", curved" if grid.bulges is not None or grid.geometries else ""
    report("mesh", options.mesh)
    report("dimension", str(dim))
    report("cells", f"{domain.n_cells:,} {kind}{curved}")
    report("vertices", f"{domain.n_vertices:,}")
    report("boundary", f"{grid.facets.shape[1]:,} facets")
    report("extent", " to ".join(simplex.place(f(grid.points, axis=1)) for f in (np.min, np.max)))
    report("cell size", f"longest edge from {grid.diameters.min():.3g} to h = {domain.h:.3g}")
    if dim > 1:
        angles = simplex.smallest_angles(simplex.edge_vectors(grid.points, grid.cells))
        name = "smallest angle" if dim == 2 else "smallest dihedral angle"
        report(
            "quality",
            f"{name} {angles.min():.1f} degrees; in the median cell {np.median(angles):.1f}",
        )
    for label, groups, unit in (
        ("parts", grid.parts, "facets"),
        ("subdomains", grid.subdomains, "cells"),
    ):
        lines = [f"{name!r}: {len(members):,} {unit}" for name, members in groups.items()]
        for i, line in enumerate(lines or ["none"]):
            report("" if i else label, line)
    named = len(np.unique(np.concatenate([[], *grid.parts.values()])))
    if 0 < named < grid.facets.shape[1]:
        report("unnamed", f"{grid.facets.shape[1] - named:,} boundary facets are in no part")
    if grid.interior_groups:
        report("interior", ", ".join(map(repr, grid.interior_groups)) + " (not on the boundary)")
    if options.plot:
        figure = new_figure(7, 5)
        domain.plot(figure.add_subplot(projection="3d" if dim == 3 else None))
        save_figure(figure, options.plot)
        report("picture", str(options.plot))

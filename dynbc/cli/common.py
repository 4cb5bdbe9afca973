"""What the subcommands share: the mesh argument, the report and picture files."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import dynbc
from dynbc.errors import InputError
from dynbc.files import prepare_file, replacing

_SHAPES = {"disc": 0.03, "ball": 0.15}  # with their default h


def declare_mesh(parser: ArgumentParser) -> None:
    """The arguments that `domain_of` reads."""
    parser.add_argument("mesh", metavar="MESH", help="a mesh file, or disc or ball")
    parser.add_argument("--h", type=float, help="the longest edge of the disc or ball")
    parser.add_argument(
        "--refine", type=int, default=0, metavar="N", help="halve all edges N times"
    )


def domain_of(options: Namespace) -> "dynbc.Domain":
    """The domain that the arguments name."""
    if options.refine < 0:
        raise InputError(f"--refine must not be negative, but is {options.refine}.")
    if options.mesh in _SHAPES:
        h = _SHAPES[options.mesh] if options.h is None else options.h
        domain: dynbc.Domain = getattr(dynbc.Domain, options.mesh)(h)
    elif options.h is not None:
        raise InputError("--h is for disc and ball. To make a mesh file finer, use --refine.")
    else:
        domain = dynbc.Domain.read(options.mesh)
    if options.refine:
        from dynbc.domain.limits import check_cells

        check_cells(
            domain.n_cells * 2.0 ** min(domain.dim * options.refine, 900),
            f"--refine {options.refine}",
        )
    for _ in range(options.refine):
        domain = domain.refined()
    return domain


def report(label: str, text: str) -> None:
    """One line of a two-column report."""
    print(f"{label:<11} {text}", flush=True)


def new_figure(width: float, height: float) -> Any:
    """A figure that needs no screen."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def save_figure(figure: Any, path: Path) -> None:
    """Write the picture in the format that its ending names."""
    kind = path.suffix[1:].lower()
    if kind not in figure.canvas.get_supported_filetypes():
        raise InputError(f"{path}: a picture's name must end in .png, .pdf or .svg.")
    prepare_file(path)
    with replacing(path) as file:
        figure.savefig(file, format=kind, dpi=150, bbox_inches="tight")

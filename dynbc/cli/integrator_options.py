"""The flags --integrator and --solver, and the integrator that they describe."""

from __future__ import annotations

import re
from argparse import ArgumentParser, Namespace

import dynbc
from dynbc.errors import InputError

# The classes stand by their names in `dynbc.integrators`, which is slow to import.
_METHODS = {"gauss": "Gauss", "radauia": "RadauIA", "radauiia": "RadauIIA"}
_SOLVERS = {"auto": "Auto", "direct": "Direct", "jacobi": "Jacobi", "amg": "AMG"}

_DEFAULT_STAGES = 2  # as in Gauss(2), the default of `solve`

# With these left out, radau-iia3, RadauIIA(3) and radau_iia:3 are all the same.
_PUNCTUATION = re.compile(r"[-_():\s]")
_METHOD_AND_STAGES = re.compile(r"(?P<method>[a-z]+)(?P<stages>\d{0,3})")


def add_integrator_arguments(parser: ArgumentParser) -> None:
    """Declare the arguments that `build_integrator` reads."""
    parser.add_argument(
        "--integrator",
        default="gauss2",
        help="gauss, radau-ia or radau-iia with the stages, or leapfrog; default: gauss2",
    )
    parser.add_argument("--solver", type=str.lower, choices=list(_SOLVERS), default="auto")


def build_integrator(options: Namespace) -> dynbc.integrators.Integrator:
    """Leapfrog, or a Runge–Kutta method with its stage solver."""
    text = options.integrator.lower()
    if text == "leapfrog":
        if options.solver != "auto":
            raise InputError("leapfrog is explicit, and takes no --solver.")
        return dynbc.integrators.Leapfrog()

    match = _METHOD_AND_STAGES.fullmatch(_PUNCTUATION.sub("", text))
    if match is None or match["method"] not in _METHODS:
        raise InputError(
            "--integrator must be like gauss2, radau-ia2, radau-iia3 or leapfrog, "
            f"not {options.integrator!r}."
        )
    stages = int(match["stages"]) if match["stages"] else _DEFAULT_STAGES
    method_class = getattr(dynbc.integrators, _METHODS[match["method"]])
    solver_class = getattr(dynbc.integrators, _SOLVERS[options.solver])
    return method_class(stages, solver_class())

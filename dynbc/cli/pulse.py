"""The set-up of `dynbc run`: a pulse at the boundary, with defaults that scale with the mesh."""

import re
from argparse import ArgumentParser, Namespace
from typing import Any

import dynbc
from dynbc.errors import InputError

# Each coefficient's default, as a factor and a power of the mesh's half width L.
_KINETIC = {"mu": (1, 1), "beta": (1, 1), "kappa": (0, -1)}
_ADVECTIVE = {
    "alpha_bulk": (0, -1),
    "alpha_surface": (0, 0),
    "v_bulk": (0.5, 0),
    "v_surface": (0, 1),
}
_ACOUSTIC = {
    "a_bulk": (1, -2),
    "c_bulk": (1, 0),
    "mu": (1, 1),
    "k_surface": (1, -1),
    "c_surface": (1, 1),
    "alpha_surface": (0, 0),
}
_MODELS: dict[str, tuple[str, dict[str, Any]]] = {
    "kinetic": ("Kinetic", _KINETIC),
    "advective": ("Advective", _KINETIC | _ADVECTIVE),
    "strongly-damped": ("StronglyDamped", _KINETIC | {"d_bulk": (0.1, 1), "d_surface": (0.2, 2)}),
    "acoustic": ("Acoustic", _ACOUSTIC),
    "absorbing": ("Absorbing", {}),
}
_COEFFICIENTS = list(dict.fromkeys(name for _, names in _MODELS.values() for name in names))
_METHODS = {"gauss": "Gauss", "radauia": "RadauIA", "radauiia": "RadauIIA"}


def declare(parser: ArgumentParser) -> None:
    """The arguments that `Pulse` reads."""
    add = parser.add_argument
    add(
        "--model",
        type=lambda name: name.lower().replace("_", "-"),
        choices=_MODELS,
        default="kinetic",
    )
    add("--degree", type=int, default=1, help="of the elements; default: 1")
    add("--t-end", type=float, help="default: L, half the width of the mesh, over the wave speed")
    add("--dt", type=float, help="default: a step that resolves the pulse")
    add(
        "--integrator",
        default="gauss2",
        help="gauss, radau-ia or radau-iia with the stages, or leapfrog; default: gauss2",
    )
    add("--solver", type=str.lower, choices=["auto", "direct", "jacobi", "amg"], default="auto")
    add(
        "--on", nargs="+", metavar="PART", help="the parts with the dynamic condition; default: all"
    )
    add("--clamp", nargs="+", metavar="PART", default=[], help="the parts with u = 0")
    group = parser.add_argument_group(
        "coefficients", "By default scaled with L, so that size changes nothing."
    )
    for name in _COEFFICIENTS:
        models = ", ".join(model for model, (_, names) in _MODELS.items() if name in names)
        group.add_argument(
            _flag(name),
            type=float,
            nargs="+" if name.startswith("v_") else None,
            metavar="X",
            help=models,
        )


class Pulse:
    """u(0) = exp(−|x − x₀|²/w²), with x₀ at the right end of the dynamic boundary."""

    def __init__(self, domain: "dynbc.Domain", options: Namespace) -> None:
        import numpy as np

        from dynbc.stepping.clock import Clock

        grid = domain.grid
        length = float(np.ptp(grid.points, axis=1).max()) / 2
        self.integrator = _integrator(options.integrator, options.solver)
        self.coefficients = _coefficients(options, length, domain.dim)
        model = getattr(dynbc.problems, _MODELS[options.model][0])
        dirichlet = dict.fromkeys(options.clamp, 0)
        self.problem = model(
            domain, options.degree, on=options.on, dirichlet=dirichlet, **self.coefficients
        )

        surface = self.problem.discretisation.surface
        if len(surface.members) == 0:
            raise InputError("--clamp leaves no boundary for the dynamic condition.")
        corners = grid.points[:, grid.facets[:, surface.members]]
        aim = (corners.min(axis=(1, 2)) + corners.max(axis=(1, 2))) / 2
        aim[0] = corners[0].max() + length
        distances = np.linalg.norm(corners - aim[:, None, None], axis=0)
        corner, facet = np.unravel_index(distances.argmin(), distances.shape)
        centre = corners[:, corner, facet]
        width = max(length / 20**0.5, 1.5 * grid.diameters[surface.cells[facet]] / options.degree)
        u0 = self.problem.interpolate(
            lambda x: np.exp(-(((x.T - centre) / width) ** 2).sum(axis=1))
        )
        self.u0 = u0.values.copy()
        self.u0[self.problem.discretisation.dirichlet.entries] = 0
        self.plane = ("z", centre[2]) if domain.dim == 3 else None

        speed = self.coefficients.get("c_bulk", 1) ** 0.5 or 1
        t_end = length / speed if options.t_end is None else options.t_end
        spacing = min(float(np.median(grid.diameters)) / options.degree, width / 8)
        if options.integrator.lower() == "leapfrog":  # 2/ω, with ω² bounded by Gershgorin's circles
            M, A = self.problem.M, self.problem.A
            spacing = min(
                spacing, 1.5 * speed / (abs(A).sum(axis=1) / abs(M).sum(axis=1)).max() ** 0.5
            )
        self.clock = Clock.covering(0, t_end, spacing / speed if options.dt is None else options.dt)

    @property
    def described_coefficients(self) -> str:
        """The coefficients as they stand in the report."""
        texts = {
            n: f"{c:.3g}" if isinstance(c, float) else str(tuple(c))
            for n, c in self.coefficients.items()
        }
        return ", ".join(f"{name} = {text}" for name, text in texts.items()) or "no coefficients"


def _coefficients(options: Namespace, length: float, dim: int) -> dict[str, Any]:
    defaults, result = _MODELS[options.model][1], {}
    for name in _COEFFICIENTS:
        given = getattr(options, name)
        if name in defaults:
            value = defaults[name][0] * length ** defaults[name][1]
            default = [value, 0.0, 0.0][:dim] if name.startswith("v_") else value
            result[name] = default if given is None else given
        elif given is not None:
            own = ", ".join(map(_flag, defaults)) or "none"
            raise InputError(
                f"{_flag(name)} is no coefficient of the {options.model} model, which has {own}."
            )
    return result


def _integrator(text: str, solver: str) -> "dynbc.integrators.Integrator":
    if text.lower() == "leapfrog":
        if solver != "auto":
            raise InputError("leapfrog is explicit, and takes no --solver.")
        return dynbc.integrators.Leapfrog()
    match = re.fullmatch(r"([a-z]+)(\d{0,3})", re.sub(r"[-_():\s]", "", text.lower()))
    if not match or match[1] not in _METHODS:
        raise InputError(
            f"--integrator must be like gauss2, radau-ia2, radau-iia3 or leapfrog, not {text!r}."
        )
    stage_solver = getattr(dynbc.integrators, "AMG" if solver == "amg" else solver.title())()
    return getattr(dynbc.integrators, _METHODS[match[1]])(int(match[2] or 2), stage_solver)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")

"""The models that `dynbc run` offers, and the flags for their coefficients.

Each default scales with L, half the width of the mesh, as the coefficient's unit does when the
wave speed is 1. So a mesh in millimetres gives the same run as that mesh in metres.
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import NamedTuple, TypeAlias

import dynbc
from dynbc.errors import InputError

Coefficients: TypeAlias = dict[str, float | list[float]]
"""A number for each of a model's keywords, or the components of a velocity."""


class _Default(NamedTuple):
    """The value factor × L^power. A velocity of that size points along the x-axis."""

    factor: float
    power: int


class _Model(NamedTuple):
    class_name: str
    """Its name in `dynbc.problems`, which is slow to import."""
    defaults: dict[str, _Default]


_KINETIC_DEFAULTS = {
    "mu": _Default(1, power=1),
    "beta": _Default(1, power=1),
    "kappa": _Default(0, power=-1),
}
_ADVECTION_DEFAULTS = {
    "alpha_bulk": _Default(0, power=-1),
    "alpha_surface": _Default(0, power=0),
    "v_bulk": _Default(0.5, power=0),
    "v_surface": _Default(0, power=1),
}
_VISCOSITY_DEFAULTS = {
    "d_bulk": _Default(0.1, power=1),
    "d_surface": _Default(0.2, power=2),
}
_ACOUSTIC_DEFAULTS = {
    "a_bulk": _Default(1, power=-2),
    "c_bulk": _Default(1, power=0),
    "mu": _Default(1, power=1),
    "k_surface": _Default(1, power=-1),
    "c_surface": _Default(1, power=1),
    "alpha_surface": _Default(0, power=0),
}
_MODELS = {
    "kinetic": _Model("Kinetic", _KINETIC_DEFAULTS),
    "advective": _Model("Advective", _KINETIC_DEFAULTS | _ADVECTION_DEFAULTS),
    "strongly-damped": _Model("StronglyDamped", _KINETIC_DEFAULTS | _VISCOSITY_DEFAULTS),
    "acoustic": _Model("Acoustic", _ACOUSTIC_DEFAULTS),
    "absorbing": _Model("Absorbing", {}),
}
_VELOCITIES = ("v_bulk", "v_surface")


def add_model_argument(parser: ArgumentParser) -> None:
    """Declare --model. It also takes capitals, and an underscore for the hyphen."""
    parser.add_argument(
        "--model",
        type=lambda name: name.lower().replace("_", "-"),
        choices=_MODELS,
        default="kinetic",
    )


def add_coefficient_arguments(parser: ArgumentParser) -> None:
    """Declare a flag for each coefficient. Its help lists the models that have it."""
    group = parser.add_argument_group(
        "coefficients", "By default scaled with L, so that size changes nothing."
    )
    for name, models in _models_by_coefficient().items():
        group.add_argument(
            _flag(name),
            type=float,
            nargs="+" if name in _VELOCITIES else None,
            metavar="X",
            help=", ".join(models),
        )


def choose_coefficients(options: Namespace, half_width: float, dim: int) -> Coefficients:
    """The model's coefficients, as given or by default. A flag of another model is refused."""
    defaults = _MODELS[options.model].defaults
    coefficients: Coefficients = {}
    for name in _models_by_coefficient():
        given = getattr(options, name)
        if given is not None:
            _check_belongs(name, options.model)
            coefficients[name] = given
        elif name in defaults:
            factor, power = defaults[name]
            value = factor * half_width**power
            coefficients[name] = [value, 0.0, 0.0][:dim] if name in _VELOCITIES else value
    return coefficients


def build_problem(
    options: Namespace, domain: dynbc.Domain, coefficients: Coefficients
) -> dynbc.Problem:
    """The problem that --model, --degree, --on and --clamp describe."""
    model_class = getattr(dynbc.problems, _MODELS[options.model].class_name)
    dirichlet = dict.fromkeys(options.clamp, 0)
    return model_class(domain, options.degree, on=options.on, dirichlet=dirichlet, **coefficients)


def describe_coefficients(coefficients: Coefficients) -> str:
    """The coefficients as they stand in the report."""
    equations = []
    for name, value in coefficients.items():
        if isinstance(value, list):
            equations.append(f"{name} = {tuple(value)}")
        else:
            equations.append(f"{name} = {value:.3g}")
    return ", ".join(equations) or "no coefficients"


def _models_by_coefficient() -> dict[str, list[str]]:
    """The names of all the coefficients, each with the models that have it."""
    models: dict[str, list[str]] = {}
    for model_name, model in _MODELS.items():
        for name in model.defaults:
            models.setdefault(name, []).append(model_name)
    return models


def _check_belongs(coefficient: str, model_name: str) -> None:
    defaults = _MODELS[model_name].defaults
    if coefficient not in defaults:
        flags = ", ".join(_flag(name) for name in defaults) or "none"
        raise InputError(
            f"{_flag(coefficient)} is no coefficient of the {model_name} model, which has {flags}."
        )


def _flag(coefficient: str) -> str:
    return "--" + coefficient.replace("_", "-")

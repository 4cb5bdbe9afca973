"""The set-up of `dynbc run`: a pulse at the boundary, and time steps that resolve it.

All lengths scale with L, half the width of the mesh. This module loads NumPy, so it is imported
only once the command executes.
"""

from argparse import Namespace
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dynbc import Domain, Problem
from dynbc.cli.integrator_options import build_integrator
from dynbc.cli.model_options import Coefficients, build_problem, choose_coefficients
from dynbc.errors import InputError
from dynbc.integrators import Integrator, Leapfrog
from dynbc.stepping.time_grid import TimeGrid

# The paper's pulse on the unit disc is exp(−20 |x − x₀|²), whose width is L/√20.
_PULSE_SHARPNESS = 20
# On a coarse mesh the pulse is widened to so many node spacings, so that the mesh can show it.
_FEWEST_SPACINGS_PER_WIDTH = 1.5
# The wave takes at least so many steps to travel the pulse's width, so that they resolve it.
_FEWEST_STEPS_PER_WIDTH = 8
# Leapfrog is stable while dt × the highest frequency is below 2. This keeps a margin.
_LEAPFROG_STEP_TIMES_FREQUENCY = 1.5


@dataclass(frozen=True)
class Pulse:
    """The function exp(−|x − center|²/width²)."""

    center: np.ndarray
    width: float

    def __call__(self, x: np.ndarray) -> np.ndarray:
        offsets = (x - self.center[:, None]) / self.width
        return np.exp(-(offsets**2).sum(axis=0))


class PulseRun(NamedTuple):
    """All that is needed to solve, and to report on it."""

    problem: Problem
    coefficients: Coefficients
    pulse: Pulse
    u0: np.ndarray
    """The pulse's values at the nodes."""
    integrator: Integrator
    time_grid: TimeGrid
    """The time steps."""


def set_up_run(domain: Domain, options: Namespace) -> PulseRun:
    """The run that the flags describe, with defaults for those that are not given."""
    half_width = float(np.ptp(domain.grid.points, axis=1).max()) / 2
    integrator = build_integrator(options)
    coefficients = choose_coefficients(options, half_width, domain.dim)
    problem = build_problem(options, domain, coefficients)
    pulse = _place_pulse(problem, half_width)
    u0 = _initial_values(problem, pulse)

    speed = _wave_speed(coefficients)
    default_dt = _resolving_distance(problem, pulse) / speed
    if isinstance(integrator, Leapfrog):
        default_dt = min(default_dt, _stable_leapfrog_step(problem))
    dt = default_dt if options.dt is None else options.dt
    t_end = half_width / speed if options.t_end is None else options.t_end
    time_grid = TimeGrid.covering(0, t_end, dt)
    return PulseRun(problem, coefficients, pulse, u0, integrator, time_grid)


def _place_pulse(problem: Problem, half_width: float) -> Pulse:
    """A pulse on a vertex at the right end of the dynamic boundary."""
    grid = problem.domain.grid
    surface = problem.discretisation.surface
    if len(surface.members) == 0:
        raise InputError("--clamp leaves no boundary for the dynamic condition.")
    corners = grid.points[:, surface.vertices]  # (coordinate, corner, facet)

    # Take the corner closest to a point that lies well to the right, at mid-height. On a flat
    # side that is the middle one, where the largest x alone would leave the choice open.
    lowest = corners.min(axis=(1, 2))
    highest = corners.max(axis=(1, 2))
    target = (lowest + highest) / 2
    target[0] = highest[0] + half_width
    distances = np.linalg.norm(corners - target[:, None, None], axis=0)
    corner, facet = np.unravel_index(distances.argmin(), distances.shape)

    cell_diameter = grid.diameters[surface.cells[facet]]
    narrowest = _FEWEST_SPACINGS_PER_WIDTH * cell_diameter / problem.degree
    width = max(half_width / _PULSE_SHARPNESS**0.5, narrowest)
    return Pulse(center=corners[:, corner, facet], width=width)


def _initial_values(problem: Problem, pulse: Pulse) -> np.ndarray:
    """The pulse at the nodes, but zero on the clamped ones, to agree with the Dirichlet data."""
    values = problem.interpolate(pulse).values.copy()
    dirichlet = problem.discretisation.dirichlet
    values[dirichlet.entries] = 0
    return values


def _wave_speed(coefficients: Coefficients) -> float:
    """√c_Ω in the acoustic model, and 1 in the others. With c_Ω = 0, the speed 1 sets the times."""
    c_bulk = coefficients.get("c_bulk")
    if isinstance(c_bulk, float) and c_bulk > 0:
        return c_bulk**0.5
    return 1.0


def _resolving_distance(problem: Problem, pulse: Pulse) -> float:
    """How far the wave may travel in a step: to the next node, or a fraction of the pulse."""
    grid = problem.domain.grid
    node_spacing = float(np.median(grid.diameters)) / problem.degree
    return min(node_spacing, pulse.width / _FEWEST_STEPS_PER_WIDTH)


def _stable_leapfrog_step(problem: Problem) -> float:
    """A step below 2/ω, with the highest frequency ω bounded by Gershgorin's circles."""
    lumped_mass = abs(problem.M).sum(axis=1)
    stiffness_row_sums = abs(problem.A).sum(axis=1)
    highest_frequency = (stiffness_row_sums / lumped_mass).max() ** 0.5
    return _LEAPFROG_STEP_TIMES_FREQUENCY / highest_frequency

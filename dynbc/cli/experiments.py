"""The convergence studies of the paper: the unit disc, linear elements and the midpoint rule.

This module loads NumPy, so it is imported only once `dynbc paper` executes.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from dynbc import Domain, Interpolated, Problem, Separable, State, solve
from dynbc.analysis import Exact, Table, convergence
from dynbc.integrators import Gauss
from dynbc.problems import Acoustic, Advective, Kinetic, StronglyDamped

_Model: TypeAlias = Callable[..., Problem]
"""Makes a problem from a domain, and optionally a degree."""

# A disc has about 1.45/h rings of cells. So this h gives 4, and each halving twice as many.
_COARSEST_H = 0.3625

# The paper's first step, and the times at which it takes the errors.
_LONGEST_DT = 2.0**-5
_PULSE_T_END = 1
_ACOUSTIC_T_END = 0.2

# The pulse has no closed form. Its reference has curved quadratic elements and Gauss(2), whose
# higher orders make a slightly finer mesh enough, with a few steps for each cell width.
_REFERENCE_DEGREE = 2
_REFERENCE_H_RATIO = 0.75
_REFERENCE_STEPS_PER_H = 3
# The reference in time divides the shortest step by this, and so its error by 64.
_REFERENCE_DT_DIVISOR = 8

# The paper's k and ω in the acoustic solution u = sin(ωt) r^k.
_ACOUSTIC_EXPONENT = 1.2
_ACOUSTIC_FREQUENCY = 2 * np.pi


def _pulse(x: np.ndarray) -> np.ndarray:
    return np.exp(-20 * ((x[0] - 1) ** 2 + x[1] ** 2))


def _rotation(x: np.ndarray) -> list[np.ndarray]:
    return [-x[1], x[0]]


_PULSE_MODELS: dict[str, _Model] = {
    "kinetic": Kinetic,
    "bulk_advection": partial(Advective, v_bulk=(2, 0)),
    "surface_advection": partial(Advective, v_surface=Interpolated(_rotation)),
    "strong_damping": partial(StronglyDamped, d_bulk=0.1, d_surface=0.2),
}


class Experiments:
    """Studies that run each of the steps 2⁻⁵, 2⁻⁶, … on each of the discs of 4, 8, 16, … rings.

    Args:
        levels: The number of meshes. There is one step more than that.
    """

    def __init__(self, levels: int) -> None:
        self.mesh_widths = [_COARSEST_H / 2**level for level in range(levels)]
        self.time_steps = [_LONGEST_DT / 2**level for level in range(levels + 1)]

    def pulse_errors(self, model_name: str) -> Table:
        """The errors of the pulse in one model, against quadratic elements on a finer mesh."""
        model = _PULSE_MODELS[model_name]
        h = _REFERENCE_H_RATIO * self.mesh_widths[-1]
        problem = model(Domain.disc(h), _REFERENCE_DEGREE)
        reference = solve(problem, _pulse, t_end=_PULSE_T_END, dt=h / _REFERENCE_STEPS_PER_H).final
        return self._study(model, reference, t_end=_PULSE_T_END, u0=_pulse, kinds=("L2", "H1"))

    def time_errors(self) -> Table:
        """The kinetic model's error in time alone, against a shorter step on the same mesh."""
        dt = self.time_steps[-1] / _REFERENCE_DT_DIVISOR

        def reference(problem: Problem) -> State:
            return solve(problem, _pulse, t_end=_PULSE_T_END, dt=dt, integrator=Gauss(1)).final

        return self._study(Kinetic, reference, t_end=_PULSE_T_END, u0=_pulse)

    def acoustic_errors(self, *, nodal_load: bool) -> Table:
        """The acoustic model's errors, with the bulk source interpolated or else integrated."""
        exact = _acoustic_solution(nodal_load)
        return self._study(Acoustic, exact, t_end=_ACOUSTIC_T_END, kinds=("L2", "H1"))

    def _study(
        self, model: _Model, exact: Exact | State | Callable[[Problem], State], **keywords: Any
    ) -> Table:
        return convergence(
            lambda h: model(Domain.disc(h)),
            exact,
            h=self.mesh_widths,
            dt=self.time_steps,
            integrator=Gauss(1),
            **keywords,
        )


def _acoustic_solution(nodal_load: bool) -> Exact:
    """u = sin(ωt) r^k and δ = −(k/ω) cos(ωt), with their sources for unit coefficients."""
    k = _ACOUSTIC_EXPONENT
    omega = _ACOUSTIC_FREQUENCY

    def bulk_profile(x: np.ndarray) -> np.ndarray:
        """f_Ω = ü + u − Δu is this times sin(ωt). It has a pole at the origin."""
        return (1 - omega**2) * _power_of_r(x, k) - k**2 * _power_of_r(x, k - 2)

    # f_Γ = u̇ + δ̈ + δ is this times cos(ωt).
    surface_amplitude = omega - k / omega * (1 - omega**2)
    bulk_amplitude = Interpolated(bulk_profile) if nodal_load else bulk_profile

    return Exact(
        value={
            "u": lambda x, t: np.sin(omega * t) * _power_of_r(x, k),
            "delta": lambda x, t: -k / omega * np.cos(omega * t),
        },
        rate={
            "u": lambda x, t: omega * np.cos(omega * t) * _power_of_r(x, k),
            "delta": lambda x, t: k * np.sin(omega * t),
        },
        gradient={
            "u": lambda x, t: np.sin(omega * t) * k * _power_of_r(x, k - 2) * x,
            "delta": lambda x, t: [0, 0],
        },
        sources={
            "f_bulk": Separable(bulk_amplitude, lambda t: np.sin(omega * t)),
            "f_surface": Separable(surface_amplitude, lambda t: np.cos(omega * t)),
        },
    )


def _power_of_r(x: np.ndarray, exponent: float) -> np.ndarray:
    """r^exponent. It is taken as 0 at the origin, even where that is a pole."""
    r = np.hypot(x[0], x[1])
    return np.power(r, exponent, out=np.zeros_like(r), where=r > 0)

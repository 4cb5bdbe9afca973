"""The set-up of the paper's experiments: the unit disc, linear elements and the midpoint rule."""

from functools import partial
from typing import Any

import numpy as np

from dynbc import Domain, Interpolated, Separable, solve
from dynbc.analysis import Exact, Table, convergence
from dynbc.integrators import Gauss
from dynbc.problems import Acoustic, Advective, Kinetic, StronglyDamped

_MODELS: dict[str, Any] = {
    "kinetic": Kinetic,
    "bulk_advection": partial(Advective, v_bulk=(2, 0)),
    "surface_advection": partial(Advective, v_surface=Interpolated(lambda x: [-x[1], x[0]])),
    "strong_damping": partial(StronglyDamped, d_bulk=0.1, d_surface=0.2),
}


def _pulse(x: np.ndarray) -> np.ndarray:
    return np.exp(-20 * ((x[0] - 1) ** 2 + x[1] ** 2))


class Experiments:
    """Discs of 4, 8, 16, … rings, and the steps 2⁻⁵, 2⁻⁶, …"""

    def __init__(self, levels: int) -> None:
        self.widths = [0.3625 / 2**level for level in range(levels)]
        self.dts = [2.0 ** -(5 + level) for level in range(levels + 1)]

    def pulse(self, key: str) -> Table:
        """The errors at T = 1 against curved quadratic elements on a finer mesh."""
        model, h = _MODELS[key], 0.75 * self.widths[-1]
        reference = solve(model(Domain.disc(h), 2), _pulse, t_end=1, dt=h / 3).final
        return self._study(model, reference, t_end=1, u0=_pulse, kinds=("L2", "H1"))

    def steps(self) -> Table:
        """The kinetic model's error in time alone."""

        def reference(problem: Kinetic) -> Any:
            return solve(problem, _pulse, t_end=1, dt=self.dts[-1] / 8, integrator=Gauss(1)).final

        return self._study(Kinetic, reference, t_end=1, u0=_pulse)

    def acoustic(self, nodal: bool) -> Table:
        """u = sin(2πt) r^k and δ = −(k/2π) cos(2πt). The source is taken as 0 at its pole."""
        k, w = 1.2, 2 * np.pi

        def power(x: np.ndarray, exponent: float) -> np.ndarray:
            r = np.hypot(*x)
            return np.where(r > 0, r, 1) ** exponent * (r > 0)

        def shape(x: np.ndarray) -> np.ndarray:
            return (1 - w**2) * power(x, k) - k**2 * power(x, k - 2)

        exact = Exact(
            {
                "u": lambda x, t: np.sin(w * t) * power(x, k),
                "delta": lambda x, t: -k / w * np.cos(w * t),
            },
            {
                "u": lambda x, t: w * np.cos(w * t) * power(x, k),
                "delta": lambda x, t: k * np.sin(w * t),
            },
            gradient={
                "u": lambda x, t: np.sin(w * t) * k * power(x, k - 2) * x,
                "delta": lambda x, t: [0, 0],
            },
            sources={
                "f_bulk": Separable(
                    Interpolated(shape) if nodal else shape, lambda t: np.sin(w * t)
                ),
                "f_surface": Separable(w - k / w * (1 - w**2), lambda t: np.cos(w * t)),
            },
        )
        return self._study(Acoustic, exact, t_end=0.2, kinds=("L2", "H1"))

    def _study(self, model: Any, exact: Any, **options: Any) -> Table:
        def problem(h: float) -> Any:
            return model(Domain.disc(h))

        return convergence(
            problem, exact, h=self.widths, dt=self.dts, integrator=Gauss(1), **options
        )

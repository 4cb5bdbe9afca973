"""Runge–Kutta methods, given by their tableaux."""

from numpy.typing import ArrayLike

from dynbc.checks import finite_array
from dynbc.errors import InputError, InputTypeError
from dynbc.integrators.base import Integrator, Step, System
from dynbc.integrators.stepper import Stepper
from dynbc.linalg.auto import Auto
from dynbc.linalg.stage import StageSolver


class RungeKutta(Integrator):
    """The method with the Butcher tableau (a, b, c), implicit or not.

    Each step solves one N×N system for each real eigenvalue of `a` and each conjugate pair, or
    for each stage if `a` cannot be diagonalised. `solver` defaults to `Auto()`.
    """

    def __init__(
        self, a: ArrayLike, b: ArrayLike, c: ArrayLike, solver: StageSolver | None = None
    ) -> None:
        self.a, self.b, self.c = finite_array("a", a), finite_array("b", b), finite_array("c", c)
        s = self.b.size
        if (self.a.shape, self.b.shape, self.c.shape) != ((s, s), (s,), (s,)):
            raise InputError(
                "A tableau of s stages needs a of shape (s, s), and b and c of shape (s,); "
                f"got a {self.a.shape}, b {self.b.shape} and c {self.c.shape}."
            )
        if abs(self.b.sum() - 1) > 1e-7:
            raise InputError(f"The weights b must sum to 1, not to {self.b.sum():.9g}.")
        if not (solver is None or isinstance(solver, StageSolver)):
            raise InputTypeError(
                f"solver must be a stage solver such as Direct() or AMG(), not {solver!r}."
            )
        self.solver = Auto() if solver is None else solver
        # The order of the quadrature rule (b, c), which bounds that of the method.
        self.order = next(
            k
            for k in range(2 * s + 1)
            if k == 2 * s or abs(self.b @ self.c**k - 1 / (k + 1)) > 1e-7
        )

    def prepare(self, system: System, dt: float, n_steps: int) -> Step:
        return Stepper(self, system, dt, n_steps)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.b.size}, solver={self.solver!r})"

"""SymPy expressions as NumPy functions of (x, t)."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from dynbc.analysis.calculus import Calculus, exact_number
from dynbc.domain.grid import Grid
from dynbc.errors import InputError
from dynbc.fem.frames import Frame, Frames

if TYPE_CHECKING:
    from sympy import Expr, Matrix

_MOST_REMEMBERED = 256  # sets of points; a load has one for each batch of facets
_IMAGINARY_ROUND_OFF = 1e-12  # relative to the largest value
_NUDGE = 1e-14  # relative to t or to the coordinates: just above their round-off
_LEAST_NUDGE = 1e-100


class RememberedFrames:
    """The boundary's normal and curvature, for a run that asks at the same points in every step."""

    def __init__(self, grid: Grid) -> None:
        self._frames = Frames(grid)
        self.reach = abs(grid.points).max()
        """The largest coordinate."""
        self._known: dict[tuple[bytes, tuple[int, ...]], Frame] = {}

    def __call__(self, x: np.ndarray) -> Frame:
        key = (x.tobytes(), x.shape)
        frame = self._known.get(key)
        if frame is None:
            frame = self._frames(x)
            if len(self._known) < _MOST_REMEMBERED:
                self._known[key] = frame
        return frame

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_known": {}}


class Lambdified:
    """A scalar or a vector expression in the symbols of a `Calculus`.

    With `frames` it may hold the normal and the curvature, and is taken at the point of the true
    boundary that is closest to x.
    """

    def __init__(
        self, expression: Expr | Matrix | float, d: Calculus, frames: RememberedFrames | None = None
    ) -> None:
        import sympy
        from sympy.core.function import AppliedUndef

        self._frames = frames
        self._is_vector = isinstance(expression, sympy.MatrixBase)
        components = [exact_number(component) for component in sympy.flatten([expression])]
        whole = sympy.Tuple(*components)

        # The normal's components and the coefficients are functions of x; lambdify wants symbols.
        normal = {component: sympy.Dummy(real=True) for component in d.normal}
        atoms = [atom for atom in whole.atoms(sympy.Function) if hasattr(atom, "evaluate_at")]
        coefficients = {atom: sympy.Dummy(real=True) for atom in sorted(atoms, key=str)}
        self._coefficients = [atom.evaluate_at for atom in coefficients]
        # A delta's factor is zero where it peaks, as `check_smoothness` makes sure.
        deltas = dict.fromkeys(whole.atoms(sympy.DiracDelta), sympy.S.Zero)
        # lambdify would write only 15 of a number's 17 digits.
        numbers = {number: sympy.Float(number, 17) for number in whole.atoms(sympy.Float)}
        self._components = list(whole.xreplace(normal | coefficients | deltas | numbers))
        self._has_switches = whole.has(*switches())
        self._arguments = [*d.x, d.time, *coefficients.values()]
        if frames:
            self._arguments += [*normal.values(), *d.weingarten]

        unknowns = sympy.Tuple(*self._components).atoms(sympy.Derivative, AppliedUndef)
        if unknowns:
            raise InputError(f"SymPy has no formula for {min(unknowns, key=str)}.")

    def __call__(self, x: np.ndarray, t: float | np.ndarray) -> np.ndarray:
        x = np.asarray(x, float)
        point_shape = x.shape[1:]
        if self._has_switches:  # a kink at the start of a run counts from the future
            t = t + np.maximum(_NUDGE * np.abs(t), _LEAST_NUDGE)
        geometry = []
        if self._frames:
            frame = self._frames(x)
            x = frame.points
            if self._has_switches:  # a kink on the boundary counts from the inside
                x = x - _NUDGE * self._frames.reach * frame.normal
            geometry = [*frame.normal, *frame.weingarten.reshape(-1, *point_shape)]
        coefficients = [coefficient(x) for coefficient in self._coefficients]
        try:
            components = self._function(*x, t, *coefficients, *geometry)
        except (NameError, NotImplementedError) as error:
            raise InputError(f"NumPy and SciPy cannot evaluate the expression: {error}") from error
        values = np.array([np.broadcast_to(each, point_shape) for each in components])
        if np.iscomplexobj(values):
            values = _real_part(values)
        values = values.astype(float, copy=False)
        return values if self._is_vector else values[0]

    @cached_property
    def _function(self) -> Callable[..., list[np.ndarray]]:
        import sympy

        return sympy.lambdify(self._arguments, self._components, ["scipy", "numpy"], cse=True)

    def __getstate__(self) -> dict[str, object]:
        """Generated code cannot be pickled, so it is made again."""
        return {name: value for name, value in vars(self).items() if name != "_function"}


def switches() -> tuple[type, ...]:
    """SymPy's functions that change from one formula to another."""
    import sympy

    return sympy.Piecewise, sympy.Abs, sympy.sign, sympy.Heaviside, sympy.Max, sympy.Min


def _real_part(values: np.ndarray) -> np.ndarray:
    """A real function may be written with complex numbers, as e^(ix) + e^(−ix) is."""
    sizes = abs(values[np.isfinite(values)])
    if (abs(values.imag) > _IMAGINARY_ROUND_OFF * sizes.max(initial=0)).any():
        raise InputError(
            "The expression has complex values, but fields and sources are real. Take sympy.re "
            "or sympy.im of it."
        )
    return values.real

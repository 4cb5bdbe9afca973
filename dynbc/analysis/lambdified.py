"""SymPy expressions as NumPy functions of (x, t)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dynbc.analysis.calculus import Calculus
from dynbc.domain.grid import Grid
from dynbc.fem.frames import Frame, Frames

if TYPE_CHECKING:
    from sympy import Expr, Matrix

_MOST_REMEMBERED = 256  # sets of points; a load has one for each batch of facets


class RememberedFrames:
    """The boundary's normal and curvature, for a run that asks at the same points in every step."""

    def __init__(self, grid: Grid) -> None:
        self._frames = Frames(grid)
        self._known: dict[tuple[bytes, tuple[int, ...]], Frame] = {}

    def __call__(self, x: np.ndarray) -> Frame:
        key = (x.tobytes(), x.shape)
        frame = self._known.get(key)
        if frame is None:
            frame = self._frames(x)
            if len(self._known) < _MOST_REMEMBERED:
                self._known[key] = frame
        return frame


class Lambdified:
    """A scalar or a vector expression in the symbols of a `Calculus`.

    With `frames` it may hold the normal and the curvature, and is taken at the point of the true
    boundary that is closest to x.
    """

    def __init__(
        self, expression: Expr | Matrix | float, d: Calculus, frames: RememberedFrames | None = None
    ) -> None:
        import sympy

        self._frames = frames
        self._is_vector = isinstance(expression, sympy.MatrixBase)
        # The normal's components are functions of x, and lambdify wants plain symbols.
        normal = {component: sympy.Dummy(real=True) for component in d.normal}
        components = sympy.flatten([expression])
        components = [sympy.sympify(component).xreplace(normal) for component in components]
        arguments = [*d.x, d.time]
        if frames:
            arguments += [*normal.values(), *d.weingarten]
        self._function = sympy.lambdify(arguments, components, ["scipy", "numpy"], cse=True)

    def __call__(self, x: np.ndarray, t: float) -> np.ndarray:
        x = np.asarray(x, float)
        point_shape = x.shape[1:]
        if self._frames:
            frame = self._frames(x)
            weingarten_entries = frame.weingarten.reshape(-1, *point_shape)
            components = self._function(*frame.points, t, *frame.normal, *weingarten_entries)
        else:
            components = self._function(*x, t)
        values = np.array([np.broadcast_to(each, point_shape) for each in components], float)
        return values if self._is_vector else values[0]

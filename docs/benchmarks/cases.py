"""The work that every contestant does: the pulse, on a mesh that is given as arrays."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

TOLERANCE = 1e-10
THREADS = 2


def pulse(x: np.ndarray) -> np.ndarray:
    return np.exp(-20 * ((x[0] - 1) ** 2 + (x[1:] ** 2).sum(axis=0)))


@dataclass(frozen=True)
class Case:
    shape: str
    h: float
    model: str = "Kinetic"
    coefficients: dict[str, Any] = field(default_factory=dict)
    degree: int = 1
    stages: int = 1
    steps: int = 300
    long_step: float | None = None
    source: str | None = None
    """f_bulk is cos(5x) sin(5t) if "separable", and sin(5(x − t)) if "general"."""

    @property
    def dt(self) -> float:
        return self.long_step or self.h / 3

    def arrays(self) -> dict[str, np.ndarray]:
        """Points, cells and boundary facets, one in each row."""
        from dynbc import Domain

        shapes: dict[str, Callable[[float], Domain]] = {
            "disc": Domain.disc,
            "ball": Domain.ball,
            "graded": _graded_disc,
            "irregular": _irregular_disc,
        }
        grid = shapes[self.shape](self.h).grid
        return {
            "points": grid.points.T.copy(),
            "cells": grid.cells.T.copy(),
            "facets": grid.facets.T.copy(),
        }


def _graded_disc(h: float) -> Any:
    """Cells that shrink a hundredfold towards a small hole, which the pulse covers."""
    from dynbc import Domain

    grid = Domain.annulus(h, 0.01, 1).grid
    return Domain.from_arrays(grid.points.T + np.array([0.8, 0]), grid.cells.T)


def _irregular_disc(h: float) -> Any:
    """Shaken points in random order, so that no row of the matrix is like the last."""
    from scipy.spatial import Delaunay

    from dynbc import Domain

    random, x = np.random.default_rng(0), Domain.disc(h).grid.points
    x = x + 0.27 * h * random.uniform(-1, 1, x.shape) * (np.hypot(*x) < 1 - h)
    points = random.permutation(x.T)
    return Domain.from_arrays(points, Delaunay(points).simplices)


H = 0.00566
CASES = {
    "disc": Case("disc", H),
    "large disc": Case("disc", H / 2),
    "ball": Case("ball", 0.06, steps=100),
    "irregular disc": Case("irregular", H),
    "degree 2": Case("disc", 2 * H, degree=2, stages=2),
    "acoustic": Case("disc", H, "Acoustic"),
    "advective": Case("disc", H, "Advective", {"v_bulk": (2, 0)}),
    "damped ball": Case(
        "ball", 0.06, "StronglyDamped", {"d_bulk": 0.1, "d_surface": 0.2}, steps=100, long_step=0.25
    ),
    "graded": Case("graded", 0.013),
    "separable source": Case("disc", H, source="separable"),
    "general source": Case("disc", H, source="general"),
}
# For dynbc alone: the cost of each unknown as the size grows.
SIZES = {
    "disc 100,000": Case("disc", 0.00795, steps=100),
    "disc 1,000,000": Case("disc", 0.00251, steps=100),
    "ball 100,000": Case("ball", 0.068, steps=40),
    "ball 1,000,000": Case("ball", 0.031, steps=40),
}

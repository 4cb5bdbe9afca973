"""Norms that hold for all magnitudes. Plain squares overflow at 1e154, and vanish below 1e-162."""

import math

import numpy as np


def power_of_two_near(size: float) -> float:
    """A factor by which numbers of that size can be divided without round-off; 1 for 0 and ∞."""
    if not 0 < size < math.inf:
        return 1.0
    _, exponent = math.frexp(size)
    return math.ldexp(1.0, exponent - 1)


def unit_of(values: np.ndarray) -> float:
    """A power of two near their largest magnitude."""
    return power_of_two_near(float(abs(values).max(initial=0)))


def norm(values: np.ndarray) -> float:
    """The Euclidean norm of all the entries."""
    unit = unit_of(values)
    return unit * float(np.linalg.norm(values / unit))


def root_of_dot(x: np.ndarray, y: np.ndarray) -> float:
    """√(xᴴy), for y = Sx with a Hermitian S that is not negative."""
    x_unit = unit_of(x)
    y_unit = unit_of(y)
    product = np.vdot(x / x_unit, y / y_unit).real
    return math.sqrt(x_unit) * math.sqrt(y_unit) * math.sqrt(max(product, 0))

"""The polynomials behind collocation methods."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legint, legval, legvander


def lagrange_integrals(c: np.ndarray) -> Callable[[Any], np.ndarray]:
    """s ↦ ∫₀ˢ ℓ_j for the Lagrange polynomials ℓ_j of the nodes c, with j in the last axis."""
    lagrange = np.linalg.inv(legvander(2 * c - 1, len(c) - 1))
    integrals = legint(lagrange, lbnd=-1) / 2
    return lambda s: legval(2 * s - 1, integrals).T

"""The polynomials behind collocation methods."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import legint, legval, legvander

Weights = Callable[[np.ndarray | float], np.ndarray]

_TABLEAU_ROUND_OFF = 1e-10  # allows for a tableau that was typed in with twelve digits


def lagrange_integrals(c: np.ndarray) -> Weights:
    """s ↦ ∫₀ˢ ℓ_j for the Lagrange polynomials ℓ_j of the nodes c, with j in the last axis."""
    # In the Legendre basis of [−1, 1], which stays well conditioned for many nodes.
    lagrange = np.linalg.inv(legvander(2 * c - 1, len(c) - 1))
    integrals = legint(lagrange, lbnd=-1) / 2
    return lambda s: np.transpose(legval(2 * s - 1, integrals))


def dense_output_weights(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> Weights | None:
    """The weights b(s) for any fraction s of a step; None unless the tableau is of collocation."""
    if len(np.unique(c)) < len(c):
        return None
    weights = lagrange_integrals(c)
    computed = np.vstack([weights(c), weights(1.0)])
    is_collocation = abs(computed - np.vstack([a, b])).max() <= _TABLEAU_ROUND_OFF
    return weights if is_collocation else None

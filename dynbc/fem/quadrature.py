"""Quadrature rules of any order on the reference simplex, with positive weights."""

from functools import cache
from itertools import product
from math import factorial, prod

import numpy as np
from scipy.special import roots_jacobi
from skfem.quadrature import get_quadrature
from skfem.refdom import RefTet, RefTri

Rule = tuple[np.ndarray, np.ndarray]


@cache
def rule(dim: int, order: int) -> Rule:
    """Points (dim, n) and weights that integrate polynomials of degree `order` exactly."""
    if dim > 1 and order > 1:
        # scikit-fem's rules are small and symmetric, but some have negative weights, and some are
        # exact to one degree less than their number.
        for number in range(order, order + 3):
            try:
                points, weights = get_quadrature(RefTri if dim == 2 else RefTet, number)
            except NotImplementedError:
                break
            if weights.min() > 0 and points.min() >= 0 and _is_exact(points, weights, order):
                return points, weights
    return _conical(dim, order // 2 + 1)


def _conical(dim: int, n: int) -> Rule:
    """Gauss–Jacobi rules of n points on a cube that is collapsed onto the simplex."""
    points, weights = np.zeros((0, 1)), np.ones(1)
    for level in range(dim):
        nodes, shares = roots_jacobi(n, level, 0)
        height = np.repeat((1 + nodes) / 2, len(weights))
        points = np.vstack([np.tile(points, n) * (1 - height), height])
        weights = np.outer(shares / 2 ** (level + 1), weights).ravel()
    return points, weights


def _is_exact(points: np.ndarray, weights: np.ndarray, order: int) -> bool:
    """Whether ∫ x^α = α!/(|α| + dim)! for all |α| ≤ order."""
    for alpha in product(range(order + 1), repeat=len(points)):
        if sum(alpha) <= order:
            exact = prod(map(factorial, alpha)) / factorial(sum(alpha) + len(points))
            if abs(np.prod(points.T**alpha, axis=1) @ weights / exact - 1) > 5e-14:
                return False
    return True

"""Quadrature rules of any order on the reference simplex, with positive weights."""

from collections.abc import Iterator
from functools import cache
from itertools import product
from math import factorial, prod
from typing import NamedTuple

import numpy as np
from scipy.special import roots_jacobi
from skfem.quadrature import get_quadrature
from skfem.refdom import RefTet, RefTri

from dynbc.domain import simplex
from dynbc.domain.shapes import subdivision

# Some of scikit-fem's rules have negative weights, and some are exact to one degree less than
# their nominal order. So this many higher orders are tried as well.
_EXTRA_ORDERS = 2
# The relative error in the integral of a monomial that still counts as round-off.
_EXACTNESS_TOLERANCE = 5e-14
_MOST_COMPOSITE_POINTS = 2**11  # in one rule, which keeps the tables of shape functions small


class Rule(NamedTuple):
    """Points in the reference simplex, as (dim, n), and their n weights."""

    points: np.ndarray
    weights: np.ndarray


@cache
def rule(dim: int, order: int) -> Rule:
    """A rule that integrates polynomials of degree `order` exactly."""
    if dim > 1 and order > 1:
        tabulated = _tabulated_rule(dim, order)
        if tabulated is not None:
            return tabulated
    # A Gauss rule of n points is exact to degree 2n − 1.
    return _conical_product_rule(dim, n_points=order // 2 + 1)


def composite_rules(dim: int, order: int, n_parts: int) -> Iterator[Rule]:
    """The rule on each of the n_parts^dim equal pieces of the simplex, some pieces at a time."""
    whole = rule(dim, order)
    if n_parts == 1 or dim == 0:
        yield whole
        return
    lattice, pieces = subdivision(dim, n_parts)
    vertices = lattice[1:] / n_parts
    weights_of_corners = simplex.barycentric(whole.points)
    pieces_per_rule = max(_MOST_COMPOSITE_POINTS // len(whole.weights), 1)
    for start in range(0, pieces.shape[1], pieces_per_rule):
        corners = vertices[:, pieces[:, start : start + pieces_per_rule].T]  # (X, piece, corner)
        points = (corners @ weights_of_corners).reshape(dim, -1)
        yield Rule(points, np.tile(whole.weights, corners.shape[1]) / n_parts**dim)


def _tabulated_rule(dim: int, order: int) -> Rule | None:
    """One of scikit-fem's rules, which are small and symmetric; None if none is good enough."""
    cell = RefTri if dim == 2 else RefTet
    for nominal_order in range(order, order + _EXTRA_ORDERS + 1):
        try:
            points, weights = get_quadrature(cell, nominal_order)
        except NotImplementedError:
            return None
        if weights.min() > 0 and points.min() >= 0 and _is_exact(points, weights, order):
            return Rule(points, weights)
    return None


def _conical_product_rule(dim: int, n_points: int) -> Rule:
    """Gauss–Jacobi rules of `n_points` each on a cube that is collapsed onto the simplex.

    A simplex is a cone over the simplex of one dimension less, its base. The section at the
    height t is the base shrunk by 1 − t, so the rule in t has the weight (1 − t)^base_dim.
    """
    # The simplex of dimension 0 is a single point.
    points = np.zeros((0, 1))
    weights = np.ones(1)
    for base_dim in range(dim):
        roots, jacobi_weights = roots_jacobi(n_points, base_dim, 0)
        # From [−1, 1] to [0, 1].
        heights = (1 + roots) / 2
        height_weights = jacobi_weights / 2 ** (base_dim + 1)

        t = np.repeat(heights, len(weights))
        points = np.vstack([np.tile(points, n_points) * (1 - t), t])
        weights = np.outer(height_weights, weights).ravel()
    return Rule(points, weights)


def _is_exact(points: np.ndarray, weights: np.ndarray, order: int) -> bool:
    """Whether the rule gives ∫ x^α = α!/(|α| + dim)! for all |α| ≤ order."""
    dim = len(points)
    for alpha in product(range(order + 1), repeat=dim):
        if sum(alpha) > order:
            continue
        exact = prod(map(factorial, alpha)) / factorial(sum(alpha) + dim)
        computed = np.prod(points.T**alpha, axis=1) @ weights
        if abs(computed / exact - 1) > _EXACTNESS_TOLERANCE:
            return False
    return True

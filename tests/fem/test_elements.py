from itertools import product
from math import factorial, prod

import numpy as np
import pytest

from dynbc.fem.element import lagrange
from dynbc.fem.quadrature import rule


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("order", [1, 2, 3, 5, 6, 9, 14, 21])
def test_quadrature_is_exact_and_positive(dim, order):
    points, weights = rule(dim, order)
    assert weights.min() > 0
    for powers in (p for p in product(range(order + 1), repeat=dim) if sum(p) == order):
        exact = prod(map(factorial, powers)) / factorial(order + dim)
        assert np.prod(points.T**powers, axis=1) @ weights == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize(
    ("dim", "degree", "bound"), [(1, 12, 3), (2, 6, 4.5), (2, 10, 8), (3, 6, 8)]
)
def test_nodes_are_well_conditioned(dim, degree, bound):
    """Equally spaced nodes have the Lebesgue constants 89, 8.7, 71 and 14."""
    element = lagrange(dim, degree)
    assert np.allclose(element.values(element.doflocs.T), np.eye(len(element.doflocs)), 0, 1e-11)
    assert abs(element.values(rule(dim, 40)[0])).sum(axis=0).max() < bound

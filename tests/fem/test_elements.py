import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from math import factorial, prod

import numpy as np
import pytest
import skfem

from dynbc.fem.element import Lagrange, lagrange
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


@pytest.fixture
def tabulations(monkeypatch):
    """A weak reference to each table of gradients that an element computes."""
    references = []
    gradients = Lagrange.gradients

    def recording_gradients(element, X):
        table = gradients(element, X)
        references.append(weakref.ref(table))
        return table

    monkeypatch.setattr(Lagrange, "gradients", recording_gradients)
    return references


def assert_lbasis_is_right(element, X, i):
    value, gradient = element.lbasis(X, i)
    assert np.allclose(value, element.values(X)[i], 0, 1e-13)
    assert np.allclose(gradient, element.gradients(X)[i], 0, 1e-13)


def test_a_scikit_fem_basis_tabulates_once_and_keeps_no_table(tabulations):
    basis = skfem.CellBasis(skfem.MeshTri(), lagrange(2, 5))
    (table,) = tabulations
    assert table() is None
    assert np.allclose(sum(np.asarray(function) for (function,) in basis.basis), 1)


def test_lbasis_notices_other_points_and_other_elements():
    X = rule(2, 4).points.copy()
    assert_lbasis_is_right(lagrange(2, 3), X, 0)
    X /= 2
    assert_lbasis_is_right(lagrange(2, 3), X, 1)
    assert_lbasis_is_right(lagrange(2, 4), X, 2)
    assert_lbasis_is_right(lagrange(2, 4), X[:, None], 3)


def test_a_result_of_lbasis_may_be_overwritten():
    element = lagrange(2, 3)
    X = rule(2, 4).points
    for array in element.lbasis(X, 0):
        array[:] = np.nan
    assert_lbasis_is_right(element, X, 0)


def test_threads_do_not_disturb_each_others_tables(tabulations):
    element = Lagrange(2, 3)
    X = rule(2, 4).points
    with ThreadPoolExecutor(1) as other_thread:
        for i in range(len(element.indices)):
            element.lbasis(X, i)
            other_thread.submit(element.lbasis, X / 2, i).result()
    assert len(tabulations) == 2


def test_an_element_can_be_pickled_between_calls_of_lbasis():
    element = lagrange(2, 3)
    X = rule(2, 4).points
    element.lbasis(X, 0)
    assert_lbasis_is_right(pickle.loads(pickle.dumps(element)), X, 1)

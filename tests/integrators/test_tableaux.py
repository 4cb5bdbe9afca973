from functools import cache

import numpy as np
import pytest

from dynbc import DynbcError
from dynbc.integrators import Gauss, RadauIA, RadauIIA, RungeKutta

METHODS = [kind(s) for kind in (Gauss, RadauIA, RadauIIA) for s in range(1, 7)]
each_method = pytest.mark.parametrize("method", METHODS, ids=repr)


@cache
def trees(size):
    """All rooted trees of so many nodes, each as the sorted tuple of its branches."""
    grown = (
        tuple(sorted((*stem, branch)))
        for k in range(1, size)
        for stem in trees(k)
        for branch in trees(size - k)
    )
    return {()} if size == 1 else set(grown)


def weight(tree, a):
    """The tree's stage weights, its size and its density."""
    stages, size, density = np.ones(len(a)), 1, 1
    for inner, k, gamma in (weight(branch, a) for branch in tree):
        stages, size, density = stages * (a @ inner), size + k, density * gamma
    return stages, size, density * size


def misses(method, size):
    terms = (weight(tree, method.a) for tree in trees(size))
    return max(abs(method.b @ stages * density - 1) for stages, _, density in terms)


@each_method
def test_order_conditions(method):
    assert method.order == 2 * len(method.b) - (type(method) is not Gauss)
    assert max(misses(method, size) for size in range(1, min(method.order, 10) + 1)) < 1e-10
    assert method.order >= 10 or misses(method, method.order + 1) > 1e-6


@each_method
def test_algebraic_stability(method):
    a, b = method.a, method.b
    assert b.min() > 0
    assert np.linalg.eigvalsh(b[:, None] * a + a.T * b - np.outer(b, b))[0] > -1e-14


@each_method
def test_coercivity(method):
    b, c = method.b, method.c
    D = {Gauss: lambda: b * (1 / c - 1), RadauIIA: lambda: b / c, RadauIA: lambda: b * (1 - c)}[
        type(method)
    ]()
    form = D[:, None] * np.linalg.inv(method.a)
    assert np.linalg.eigvalsh(form + form.T)[0] > 1e-3


def test_known_tableaux():
    r = np.sqrt(3) / 6
    assert np.allclose(Gauss(2).a, [[1 / 4, 1 / 4 - r], [1 / 4 + r, 1 / 4]], 0, 1e-15)
    assert np.allclose(RadauIIA(2).a, [[5 / 12, -1 / 12], [3 / 4, 1 / 4]], 0, 1e-15)
    assert np.allclose(RadauIA(2).a, [[1 / 4, -1 / 4], [1 / 4, 5 / 12]], 0, 1e-15)
    assert (RadauIA(1).a.item(), RadauIA(1).c.item()) == (1, 0)


@pytest.mark.parametrize(
    ("make", "word"),
    [
        (lambda: Gauss(0), "stages"),
        (lambda: Gauss(2.0), "stages"),
        (lambda: Gauss(99), "stages"),
        (lambda: Gauss(2, "amg"), "solver"),
        (lambda: RungeKutta([[1, 0]], [1], [1]), "shape"),
        (lambda: RungeKutta([[1]], [2], [1]), "sum to 1"),
        (lambda: RungeKutta([[np.nan]], [1], [1]), "a must be finite"),
    ],
)
def test_mistakes(make, word):
    with pytest.raises(DynbcError, match=word):
        make()

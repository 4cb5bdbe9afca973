"""The Lagrange element of any degree on a simplex, as a scikit-fem element."""

from functools import cache
from itertools import product
from math import comb, factorial, prod

import numpy as np
from numpy.polynomial import Legendre
from skfem.element import ElementH1
from skfem.refdom import RefLine, RefTet, RefTri

from dynbc.domain.simplex import barycentric


class Lagrange(ElementH1):
    """Polynomials of total degree `degree`, with Gauss–Lobatto nodes on the edges.

    Neighbouring cells agree on their shared nodes if each lists its vertices in ascending order.
    Node n belongs to the multi-index `indices[n]`, whose entries sum to the degree; it lies on the
    facet opposite vertex i if `indices[n, i]` is 0.
    """

    def __init__(self, dim: int, degree: int) -> None:
        self.refdom = (RefLine, RefTri, RefTet)[dim - 1]
        self.maxdeg = self.degree = degree
        self.nodal_dofs = 1
        self.edge_dofs = degree - 1 if dim == 3 else 0
        self.facet_dofs = comb(degree - 1, dim - 1) if dim > 1 else 0
        self.interior_dofs = comb(degree - 1, dim)
        self.dofnames = ["u"] * (1 + self.edge_dofs + self.facet_dofs + self.interior_dofs)

        # scikit-fem's order: vertices, edges, facets, interior.
        vertices = [[i] for i in range(dim + 1)]
        facets = self.refdom.facets if dim > 1 else []
        entities = [*vertices, *(self.refdom.edges or []), *facets, list(range(dim + 1))]
        indices = [(degree - sum(a), *a) for a in product(range(degree + 1), repeat=dim)]
        indices = [a for a in indices if a[0] >= 0]
        indices.sort(key=lambda a: (entities.index(np.flatnonzero(a).tolist()), a[::-1]))
        self.indices = np.array(indices)
        self.doflocs = np.array([_node(a) for a in indices])[:, 1:]
        self._multinomials = np.array(
            [factorial(degree) / prod(map(factorial, a)) for a in indices]
        )
        self._from_bernstein = np.linalg.inv(self._bernstein(self.doflocs.T))

    def values(self, X: np.ndarray) -> np.ndarray:
        """All shape functions at reference points of shape (dim, …), as (node, …)."""
        return np.tensordot(self._from_bernstein, self._bernstein(X), 1)

    def gradients(self, X: np.ndarray) -> np.ndarray:
        """Their gradients in reference coordinates, as (node, dim, …)."""
        return np.tensordot(self._from_bernstein, self._bernstein_gradients(X), 1)

    def lbasis(self, X: np.ndarray, i: int) -> tuple[np.ndarray, np.ndarray]:
        """Shape function i and its gradient, as scikit-fem asks for them."""
        row = self._from_bernstein[i]
        value, gradient = self._bernstein(X), self._bernstein_gradients(X)
        return np.tensordot(row, value, 1), np.tensordot(row, gradient, 1)

    def _bernstein(self, X: np.ndarray, by: int | None = None) -> np.ndarray:
        """The Bernstein polynomials (p!/α!) λ^α, or their derivatives by λ_by."""
        exponents, factors = self.indices.copy(), self._multinomials
        if by is not None:
            factors = factors * exponents[:, by]
            exponents[:, by] -= 1
        result = np.multiply.outer(factors, np.ones(X.shape[1:]))
        for coordinate, exponent in zip(barycentric(X), exponents.T, strict=True):
            powers = np.array([coordinate**k for k in range(self.degree + 1)])
            result *= powers[exponent]
        return result

    def _bernstein_gradients(self, X: np.ndarray) -> np.ndarray:
        first, *others = (self._bernstein(X, by) for by in range(len(X) + 1))
        return np.stack([other - first for other in others], axis=1)


@cache
def lagrange(dim: int, degree: int) -> Lagrange:
    """The one shared element of this dimension and degree."""
    return Lagrange(dim, degree)


@cache
def _node(index: tuple[int, ...]) -> np.ndarray:
    """Barycentric coordinates of a node: a weighted mean of nodes on the facets.

    This is Isaac's recursive rule, whose Lebesgue constant grows slowly with the degree.
    """
    degree = sum(index)
    if degree in index:
        return np.array(index) / degree
    weights = _lobatto(degree)[degree - np.array(index)]
    on_facets = [np.insert(_node(index[:i] + index[i + 1 :]), i, 0) for i in range(len(index))]
    return weights @ np.array(on_facets) / weights.sum()


@cache
def _lobatto(degree: int) -> np.ndarray:
    points = np.r_[0, Legendre.basis(degree, domain=[0, 1]).deriv().roots().real, 1]
    return (points + 1 - points[::-1]) / 2

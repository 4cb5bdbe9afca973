"""The Lagrange element of any degree on a simplex, as a scikit-fem element."""

import threading
from functools import cache
from math import comb, factorial, prod
from typing import NamedTuple

import numpy as np
from skfem.element import ElementH1
from skfem.refdom import RefLine, RefTet, RefTri

from dynbc.domain.nodes import MultiIndex, multi_indices, reference_nodes
from dynbc.domain.simplex import barycentric

_REFERENCE_CELLS = {1: RefLine, 2: RefTri, 3: RefTet}


class Lagrange(ElementH1):
    """Polynomials of total degree `degree`, with Gauss–Lobatto nodes on the edges.

    Neighbouring cells agree on their shared nodes if each lists its vertices in ascending order.
    The shape functions are evaluated as combinations of Bernstein polynomials, which are far
    better conditioned than monomials.

    Attributes:
        degree: The polynomial degree.
        indices: For each node a multi-index whose entries sum to the degree, as (node, vertex).
            Node n lies on the facet opposite vertex i if `indices[n, i]` is 0.
        doflocs: The nodes in the reference cell, as (node, dim).
    """

    def __init__(self, dim: int, degree: int) -> None:
        self.degree = degree

        # scikit-fem numbers the unknowns from these counts. Its "edges" exist in 3D alone, and in
        # 1D the facets are the vertices.
        self.refdom = _REFERENCE_CELLS[dim]
        self.maxdeg = degree
        self.nodal_dofs = 1
        self.edge_dofs = degree - 1 if dim == 3 else 0
        self.facet_dofs = comb(degree - 1, dim - 1) if dim > 1 else 0
        self.interior_dofs = comb(degree - 1, dim)
        self.dofnames = ["u"] * (1 + self.edge_dofs + self.facet_dofs + self.interior_dofs)

        indices = _indices_in_skfem_order(dim, degree)
        self.indices = np.array(indices)
        self.doflocs = reference_nodes(indices)
        self._multinomials = np.array(
            [factorial(degree) / prod(map(factorial, index)) for index in indices]
        )
        # Row n holds the Bernstein coefficients of shape function n.
        self._coefficients = np.linalg.inv(self._bernstein(self.doflocs.T))

    def values(self, X: np.ndarray) -> np.ndarray:
        """All shape functions at reference points of shape (dim, …), as (node, …)."""
        return np.tensordot(self._coefficients, self._bernstein(X), 1)

    def gradients(self, X: np.ndarray) -> np.ndarray:
        """Their gradients in reference coordinates, as (node, dim, …)."""
        return np.tensordot(self._coefficients, self._bernstein_gradients(X), 1)

    def lbasis(self, X: np.ndarray, i: int) -> tuple[np.ndarray, np.ndarray]:
        """Shape function i and its gradient, as scikit-fem asks for them.

        It asks for each i in turn, with the same X. So all shape functions are tabulated at the
        first call, and the tables are kept until the last i.
        """
        tables = _sweep.tables
        if tables is None or tables.element is not self or not np.array_equal(tables.X, X):
            tables = _Tables(self, X.copy(), self.values(X), self.gradients(X))
        is_last = i == len(self.indices) - 1
        _sweep.tables = None if is_last else tables
        # Copies, so that the caller can neither alter the tables nor keep them alive.
        return tables.values[i].copy(), tables.gradients[i].copy()

    def _bernstein(self, X: np.ndarray) -> np.ndarray:
        """The Bernstein polynomials (p!/α!) λ^α, for each multi-index α, as (node, …)."""
        return self._monomials(X, self._multinomials, self.indices)

    def _bernstein_gradients(self, X: np.ndarray) -> np.ndarray:
        """Their gradients, as (node, dim, …). As λ = (1 − ΣX, X), ∂/∂X_j = ∂/∂λ_j − ∂/∂λ_0."""
        by_first = self._bernstein_derivative(X, 0)
        gradient = [self._bernstein_derivative(X, j) - by_first for j in range(1, len(X) + 1)]
        return np.stack(gradient, axis=1)

    def _bernstein_derivative(self, X: np.ndarray, vertex: int) -> np.ndarray:
        """Their derivatives by the barycentric coordinate of one vertex, as (node, …)."""
        factors = self._multinomials * self.indices[:, vertex]
        exponents = self.indices.copy()
        exponents[:, vertex] = np.maximum(exponents[:, vertex] - 1, 0)
        return self._monomials(X, factors, exponents)

    def _monomials(self, X: np.ndarray, factors: np.ndarray, exponents: np.ndarray) -> np.ndarray:
        """factors[n] λ^exponents[n] in the barycentric coordinates λ of X, as (n, …)."""
        monomials = np.multiply.outer(factors, np.ones(X.shape[1:]))
        for coordinate, exponent in zip(barycentric(X), exponents.T, strict=True):
            powers = np.array([coordinate**k for k in range(self.degree + 1)])
            monomials *= powers[exponent]
        return monomials


@cache
def lagrange(dim: int, degree: int) -> Lagrange:
    """The one shared element of this dimension and degree."""
    return Lagrange(dim, degree)


def _indices_in_skfem_order(dim: int, degree: int) -> list[MultiIndex]:
    """The nodes' multi-indices in scikit-fem's order: vertices, edges, facets, interior."""
    cell = _REFERENCE_CELLS[dim]
    vertices = list(range(dim + 1))
    entities = [[vertex] for vertex in vertices]
    if dim == 3:
        entities += cell.edges
    if dim > 1:
        entities += cell.facets
    entities.append(vertices)

    def position(index: MultiIndex) -> tuple[int, MultiIndex]:
        # A node lies inside the entity at whose vertices its multi-index is not zero.
        entity = np.flatnonzero(index).tolist()
        return entities.index(entity), index[::-1]

    return sorted(multi_indices(dim, degree), key=position)


class _Tables(NamedTuple):
    """All shape functions of an element, and their gradients, at the reference points X."""

    element: Lagrange
    X: np.ndarray
    values: np.ndarray
    gradients: np.ndarray


class _Sweep(threading.local):
    """The tables of the calls to `lbasis` that are under way. Each thread has its own."""

    tables: _Tables | None = None


# Not an attribute of the element, which must stay fit for copying and pickling.
_sweep = _Sweep()

"""scikit-fem's cell and facet bases, for the cell maps of this library.

They compute their data for all shape functions at once, and on first use. The facet basis also
knows its points in reference coordinates, so it needs neither Newton's method nor the interior
facets of the mesh.
"""

from copy import copy
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from skfem import CellBasis, DiscreteField, FacetBasis
from skfem.assembly import Dofs
from skfem.assembly.basis import AbstractBasis

from dynbc.domain import simplex
from dynbc.fem.quadrature import rule

if TYPE_CHECKING:
    from dynbc.fem.space import Space


class Basis(AbstractBasis):
    """Shape functions at quadrature points, as arrays (cell, component, point, function).

    An axis along which nothing varies may have length 1.
    """

    def __init__(self, space: "Space", cells: np.ndarray, dim: int, order: int) -> None:
        mesh, element, mapping = space.mesh, space.element, space.mapping
        quadrature = rule(dim, order)
        AbstractBasis.__init__(
            self,
            mesh,
            element,
            mapping,
            quadrature=quadrature,
            dofs=space.dofs,
            disable_doflocs=True,
        )
        self.space, self.tind, self.nelems = space, cells, len(cells)
        self.reference = self.X[:, None]  # the points in the reference cell

    @cached_property
    def x(self) -> np.ndarray:
        """The quadrature points, as (dim, cell, point)."""
        return self.mapping.points(self.reference, self.tind)

    @cached_property
    def dx(self) -> np.ndarray:
        """The quadrature weights, as (cell, point)."""
        return self._scale * self.W

    @cached_property
    def values(self) -> np.ndarray:
        """φ."""
        return np.moveaxis(self.space.element.values(self.reference), 0, -1)[:, None].copy()

    @cached_property
    def gradients(self) -> np.ndarray:
        """∇φ = J⁻ᵀ ∇̂φ."""
        slopes = self.space.element.gradients(self.reference).transpose(2, 3, 1, 0)
        inverse = simplex.inverse(self.jacobians).transpose(2, 3, 1, 0)
        if len(slopes) == inverse.shape[1] == 1:  # straight cells: one matrix product for all
            return np.tensordot(inverse[:, 0], slopes[0], (2, 1))
        return (inverse @ slopes).swapaxes(1, 2)

    @cached_property
    def jacobians(self) -> np.ndarray:
        return self.mapping.jacobians(self.reference, self.tind)

    @property
    def carriers(self) -> tuple[np.ndarray, np.ndarray]:
        """A batch's nodes (cell, node) whose functions do not vanish, and those (point, node)."""
        return self.element_dofs.T, self.values[0, 0]

    def integral(
        self, c: np.ndarray, trial: Literal["φ", "∇φ"], test: Literal["φ", "∇φ"]
    ) -> np.ndarray:
        """∫ (c trial) · test over each cell, as (cell, test function, trial function).

        `c` is a matrix (test component, trial component, cell, point), or a scalar (cell, point).
        """
        (left, test_table), (right, trial_table) = self._factors(test), self._factors(trial)
        if c.ndim == 2:
            weights = c * np.einsum("ak...,bk...->ab...", left, right)
        else:
            weights = np.einsum(
                "ak...,kb...->ab...", left, np.einsum("kl...,bl...->kb...", c, right)
            )
        weights = weights * self._scale
        if weights.shape[-1] == 1:  # nothing varies within a cell: one product serves them all
            reference = np.einsum("aqi,bqj,q->abij", test_table, trial_table, self.W, optimize=True)
            return np.tensordot(weights[..., 0], reference, ((0, 1), (0, 1)))
        fluxes = (weights * self.W).transpose(3, 2, 0, 1).reshape(
            len(self.W), -1, len(right)
        ) @ trial_table.swapaxes(0, 1)
        fluxes = fluxes.reshape(len(self.W), self.nelems, len(left), -1).transpose(1, 2, 0, 3)
        return test_table.reshape(-1, self.Nbfun).T @ fluxes.reshape(self.nelems, -1, self.Nbfun)

    def _factors(self, what: str) -> tuple[np.ndarray, np.ndarray]:
        """`what` as a map (a, component, cell, point) times a table (a, point, function)."""
        if what == "φ":
            return np.ones((1, 1, 1, 1)), self.values[0]
        return self._pullback, _slopes(self.space.element, self.reference.tobytes())

    @cached_property
    def _pullback(self) -> np.ndarray:
        return simplex.inverse(self.jacobians)

    @cached_property
    def _scale(self) -> np.ndarray:
        return abs(simplex.determinant(self.jacobians))

    def expand(self, nodal: np.ndarray, shapes: np.ndarray) -> np.ndarray:
        """Σ_n nodal_n shapes_n, as (component, cell, point)."""
        local = nodal[self.element_dofs.T]
        if len(shapes) == 1:
            return local @ shapes[0].swapaxes(1, 2)
        return np.einsum("ckqn,cn->kcq", shapes, local)

    # What scikit-fem's forms read.

    @cached_property
    def basis(self) -> list[tuple[DiscreteField]]:
        values = np.broadcast_to(self.values[:, 0], (*self.dx.shape, self.Nbfun))
        gradients = self.gradients.transpose(3, 1, 0, 2).copy()
        return [(DiscreteField(values[..., n], gradients[n]),) for n in range(self.Nbfun)]

    @property
    def doflocs(self) -> np.ndarray:
        return self.space.points

    def global_coordinates(self) -> DiscreteField:
        return DiscreteField(self.x)

    def with_element(self, elem: Any) -> Self:
        other = copy(self)
        other.elem, other.dofs = elem, Dofs(self.mesh, elem)
        other._element_dofs = other.dofs.element_dofs[:, self.tind]
        other.Nbfun = len(other.element_dofs)
        X = np.broadcast_to(self.reference, self.x.shape)
        other.basis = [elem.gbasis(self.mapping, X, n, tind=self.tind) for n in range(other.Nbfun)]
        return other


@lru_cache(32)
def _slopes(element: Any, points: bytes) -> np.ndarray:
    """∇̂φ as (component, point, function). All the batches of a term have the same points."""
    X = np.frombuffer(points).reshape(element.doflocs.shape[1], -1)
    return element.gradients(X).transpose(1, 2, 0).copy()


class Cells(Basis, CellBasis):
    """The basis on some cells."""

    def __init__(self, space: "Space", cells: np.ndarray, order: int) -> None:
        super().__init__(space, cells, space.grid.dim, order)


class Facets(Basis, FacetBasis):
    """The basis on some boundary facets."""

    def __init__(self, space: "Space", facets: np.ndarray, order: int) -> None:
        dim, boundary = space.grid.dim, space.grid.boundary
        super().__init__(space, boundary.cell[facets], dim - 1, order)
        self.find, self.sides = boundary.number[facets], boundary.side[facets]
        shared = self.sides[:1] if (self.sides == self.sides[:1]).all() else self.sides
        corners = np.eye(dim + 1)[1:, simplex.local_facets(dim)[shared]]
        self.reference = corners @ simplex.barycentric(self.X)

    @cached_property
    def _scale(self) -> np.ndarray:
        stretch = np.linalg.norm(self._inward, axis=0)  # Nanson's formula
        return abs(simplex.determinant(self.jacobians)) * stretch

    @cached_property
    def normals(self) -> DiscreteField:
        """The outward unit normal, as (dim, facet, point)."""
        outward = -self._inward / np.linalg.norm(self._inward, axis=0)
        return DiscreteField(np.broadcast_to(outward, self.x.shape))

    @cached_property
    def _pullback(self) -> np.ndarray:
        """Gives the tangential gradient."""
        inverse, n = (
            simplex.inverse(self.jacobians),
            self._inward / np.linalg.norm(self._inward, axis=0),
        )
        return inverse - (inverse * n).sum(axis=1, keepdims=True) * n

    @property
    def carriers(self) -> tuple[np.ndarray, np.ndarray]:
        on_facet = self.space.element.indices[:, self.sides[0]] == 0
        return self.element_dofs[on_facet].T, self.values[0, 0][:, on_facet]

    def tangential(self, vectors: np.ndarray) -> np.ndarray:
        """w − (w·n) n, for vectors of shape (facet, component, point, …)."""
        n = np.asarray(self.normals).swapaxes(0, 1)[..., None]
        return vectors - (vectors * n).sum(axis=1, keepdims=True) * n

    def mesh_parameters(self) -> DiscreteField:
        return DiscreteField((self.dx / self.W) ** (1 / max(1, len(self.X))))

    @cached_property
    def _inward(self) -> np.ndarray:
        """The gradient of the barycentric coordinate that vanishes on the facet."""
        gradients = simplex.barycentric_gradients(simplex.inverse(self.jacobians))
        return gradients[self.sides, :, np.arange(self.nelems)].swapaxes(0, 1)

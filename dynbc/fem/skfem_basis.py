"""scikit-fem's own `CellBasis` and `FacetBasis` on a patch, and any scikit-fem form on them.

They get this library's element, quadrature and cell map. The rest is plain scikit-fem.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import skfem
from skfem.generic_utils import OrientedBoundary

from dynbc.domain import simplex
from dynbc.errors import InputError
from dynbc.fem.local_matrices import LocalMatrices
from dynbc.fem.locate import Locator
from dynbc.fem.mapping import CellMap
from dynbc.fem.quadrature import Rule, rule
from dynbc.fem.space import Patch

Basis: TypeAlias = skfem.CellBasis | skfem.FacetBasis


def skfem_basis(patch: Patch, order: int) -> Basis:
    """The basis on this process's members, with a quadrature that is exact up to `order`."""
    space = patch.space
    own = patch.own
    options = {"quadrature": _rule(patch, order), "dofs": space.dofs, "disable_doflocs": True}
    if own.on_facets:
        mapping = SkfemMapping(space.mapping, space.mesh)
        facets = _facet_numbers(space.mesh, own.cells, own.sides)
        basis = skfem.FacetBasis(space.mesh, space.element, mapping, facets=facets, **options)
    else:
        mesh = copy(space.mesh)
        mesh.element_finder = _CellFinder(space.mapping)
        mapping = SkfemMapping(space.mapping, mesh)
        cells = None if own.is_whole_bulk else own.cells
        basis = skfem.CellBasis(mesh, space.element, mapping, elements=cells, **options)
    basis.doflocs = space.points
    return _weighted(basis, patch)


def facet_assembly_basis(patch: Patch, order: int) -> skfem.FacetBasis:
    """As `skfem_basis`, but on a mesh of only the facets' cells, so it serves for assembly alone.

    scikit-fem finds all the facets of a mesh, which on a whole one takes as long as M and A do.
    """
    space = patch.space
    own = patch.own
    cells, places = np.unique(own.cells, return_inverse=True)
    vertices = np.ascontiguousarray(space.mesh.t[:, cells])
    mesh = replace(space.mesh, t=vertices, _boundaries=None, _subdomains=None)
    dofs = copy(space.dofs)
    dofs.element_dofs = space.cell_nodes[:, cells]
    basis = skfem.FacetBasis(
        mesh,
        space.element,
        SkfemMapping(space.mapping, mesh, cells),
        facets=_facet_numbers(mesh, places, own.sides),
        quadrature=_rule(patch, order),
        dofs=dofs,
        disable_doflocs=True,
    )
    return _weighted(basis, patch)


def _rule(patch: Patch, order: int) -> Rule:
    return rule(patch.dim, order + patch.space.grid.is_axisymmetric)


def _weighted(basis: Basis, patch: Patch) -> Basis:
    """In a body of revolution, with the weight 2πr in its quadrature."""
    if patch.space.grid.is_axisymmetric:
        basis.dx = 2 * np.pi * np.asarray(basis.global_coordinates())[0] * basis.dx
    return basis


def form_matrices(
    form: skfem.BilinearForm, patch: Patch, basis: Basis, fields: dict[str, object]
) -> LocalMatrices:
    """The matrices of a form, by scikit-fem's own loop. `basis` is that of the patch."""
    entries = form.elemental(basis, **fields).data
    by_trial_test_member = entries.reshape(basis.Nbfun, basis.Nbfun, basis.nelems)
    return LocalMatrices(patch.own, by_trial_test_member.T.copy())


class _FacetPoints(np.ndarray):
    """Points on facets that know where they come from. Arrays computed from them do not."""

    cells: np.ndarray | None = None
    reference_points: np.ndarray


class SkfemMapping(skfem.mapping.Mapping):
    """A cell map under scikit-fem's names: F maps cells, and G facets.

    X are reference points, `tind` cells and `find` facets, where None stands for all.
    If the mesh has only some of the cell map's cells, `cells` says which.
    """

    def __init__(
        self, cell_map: CellMap, mesh: skfem.Mesh, cells: np.ndarray | None = None
    ) -> None:
        self._mapped_cells = np.arange(mesh.nelements) if cells is None else cells
        self.cell_map = cell_map
        self.mesh = mesh
        self._latest_inverse: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None

    def F(self, X: np.ndarray, tind: np.ndarray | None = None) -> np.ndarray:
        return self.cell_map.points(_by_cell(X), self._cells(tind))

    def invF(self, x: np.ndarray, tind: np.ndarray | None = None) -> np.ndarray:
        cells = self._cells(tind)
        # A facet basis inverts what G gave. Far from the origin, that would lose digits.
        if isinstance(x, _FacetPoints) and x.cells is not None and np.array_equal(x.cells, cells):
            return x.reference_points
        return self.cell_map.preimages(np.asarray(x), cells)

    def DF(self, X: np.ndarray, tind: np.ndarray | None = None) -> np.ndarray:
        return _at_each_point(self._jacobians(X, tind), X)

    def invDF(self, X: np.ndarray, tind: np.ndarray | None = None) -> np.ndarray:
        # A basis asks again for each shape function.
        cells = self._cells(tind)
        if self._latest_inverse is not None:
            latest_X, latest_cells, inverse = self._latest_inverse
            if np.array_equal(X, latest_X) and np.array_equal(cells, latest_cells):
                return inverse
        inverse = _at_each_point(simplex.inverse(self._jacobians(X, tind)), X)
        self._latest_inverse = (X.copy(), cells.copy(), inverse)
        return inverse

    def detDF(self, X: np.ndarray, tind: np.ndarray | None = None) -> np.ndarray:
        return _at_each_point(simplex.determinant(self._jacobians(X, tind)), X)

    def G(self, X: np.ndarray, find: np.ndarray | None = None) -> np.ndarray:
        cells, _, in_cells = self._facets_in_cells(X, find)
        x = self.cell_map.points(in_cells, cells).view(_FacetPoints)
        x.cells = cells
        x.reference_points = in_cells
        return x

    def detDG(self, X: np.ndarray, find: np.ndarray | None = None) -> np.ndarray:
        cells, sides, in_cells = self._facets_in_cells(X, find)
        J = self.cell_map.jacobians(in_cells, cells)
        stretch = np.linalg.norm(_inward(J, sides), axis=0)  # Nanson's formula
        return _at_each_point(abs(simplex.determinant(J)) * stretch, X)

    def normals(
        self, X: np.ndarray, tind: np.ndarray, find: np.ndarray, t2f: np.ndarray
    ) -> np.ndarray:
        inward = _inward(self._jacobians(X, tind), _sides(self.mesh, tind, find))
        return _at_each_point(-inward / np.linalg.norm(inward, axis=0), X)

    def _cells(self, tind: np.ndarray | None) -> np.ndarray:
        return self._mapped_cells if tind is None else self._mapped_cells[tind]

    def _jacobians(self, X: np.ndarray, tind: np.ndarray | None) -> np.ndarray:
        return self.cell_map.jacobians(_by_cell(X), self._cells(tind))

    def _facets_in_cells(
        self, X: np.ndarray, find: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each facet's first cell, its side there, and the points X in that reference cell."""
        facets = np.arange(self.mesh.nfacets) if find is None else np.asarray(find)
        tind = self.mesh.f2t[0, facets]
        cells = self._cells(tind)
        sides = _sides(self.mesh, tind, facets)
        dim = self.mesh.dim()
        reference_vertices = np.eye(dim + 1)[1:]
        corners = reference_vertices[:, simplex.local_facets(dim)[sides]]  # (X, facet, corner)
        weights = simplex.barycentric(_by_cell(X))  # (corner, facet, point)
        return cells, sides, (corners.transpose(2, 0, 1)[..., None] * weights[:, None]).sum(axis=0)


class _CellFinder:
    """Stands in for `mesh.element_finder`, which `probes` needs, but curved cells break."""

    def __init__(self, cell_map: CellMap) -> None:
        self._cell_map = cell_map

    def __call__(self, mapping: skfem.mapping.Mapping | None = None) -> Callable[..., np.ndarray]:
        return self._find

    def _find(self, *coordinates: np.ndarray) -> np.ndarray:
        x = np.array(coordinates, float)
        cells, _, _ = self._locator(x)
        if (cells < 0).any():
            where = simplex.place(x[:, cells.argmin()])
            raise InputError(f"The point {where} is outside the domain.")
        return cells

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self._cell_map, np.arange(self._cell_map.grid.n_cells))


def _by_cell(X: np.ndarray) -> np.ndarray:
    """Reference points as (X, cell, point), with one cell if all share them."""
    return X if X.ndim == 3 else X[:, None]


def _at_each_point(values: np.ndarray, X: np.ndarray) -> np.ndarray:
    """Straight cells have one value for all their points, but scikit-fem wants it repeated."""
    return np.broadcast_to(values, (*values.shape[:-1], X.shape[-1]))


def _inward(J: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """The gradient of the barycentric coordinate that vanishes on each facet: (x, facet, point)."""
    gradients = simplex.barycentric_gradients(simplex.inverse(J))
    return gradients[sides, :, np.arange(len(sides))].swapaxes(0, 1)


def _side_of_local_facet(mesh: skfem.Mesh) -> np.ndarray:
    """For each facet of scikit-fem's reference cell, the vertex that is opposite."""
    vertices = set(range(mesh.dim() + 1))
    return np.array([(vertices - set(facet)).pop() for facet in mesh.refdom.facets])


def _sides(mesh: skfem.Mesh, cells: np.ndarray, facets: np.ndarray) -> np.ndarray:
    """Which side of its cell each facet is."""
    local_facets = (mesh.t2f[:, cells] == np.asarray(facets)).argmax(axis=0)
    return _side_of_local_facet(mesh)[local_facets]


def _facet_numbers(mesh: skfem.Mesh, cells: np.ndarray, sides: np.ndarray | None) -> np.ndarray:
    """scikit-fem's numbers of these sides, oriented if some cell is its facet's second."""
    local_facet_of_side = np.argsort(_side_of_local_facet(mesh))
    numbers = mesh.t2f[local_facet_of_side[sides], cells]
    is_second_cell = mesh.f2t[0, numbers] != cells
    return (
        OrientedBoundary(numbers, is_second_cell.astype(int)) if is_second_cell.any() else numbers
    )

"""Conversion from and to scikit-fem's meshes."""

from typing import Any

import numpy as np
import skfem

from dynbc.domain import simplex
from dynbc.domain.grid import Grid
from dynbc.domain.raw import LINEAR, VTK_EDGES, Block, RawMesh
from dynbc.errors import InputTypeError, MeshError

_KINDS = {
    skfem.ElementLineP1: "line",
    skfem.ElementTriP1: "triangle",
    skfem.ElementTriP2: "triangle6",
    skfem.ElementTetP1: "tetra",
    skfem.ElementTetP2: "tetra10",
    skfem.ElementQuad1: "quad",
    skfem.ElementQuad2: "quad9",
    skfem.ElementHex1: "hexahedron",
    skfem.ElementHex2: "hexahedron27",
    skfem.ElementWedge1: "wedge",
}


def from_skfem(mesh: Any) -> RawMesh:
    """The arrays and names of a scikit-fem mesh, whose node order is VTK's."""
    if not isinstance(mesh, skfem.Mesh):
        raise InputTypeError(
            f"Domain needs a scikit-fem mesh, not {type(mesh).__name__}. For a file use "
            "Domain.read, and for arrays Domain.from_arrays."
        )
    if mesh.elem not in _KINDS:
        raise MeshError(
            f"{type(mesh).__name__} is not supported. Use MeshLine, MeshTri or MeshTet."
        )
    kind, cells = _KINDS[mesh.elem], mesh.dofs.element_dofs.T
    blocks = [Block(kind, cells)]
    blocks += [Block(kind, cells[which], str(n)) for n, which in (mesh.subdomains or {}).items()]
    for name, which in (mesh.boundaries or {}).items():
        blocks.append(Block(LINEAR[mesh.dim() - 1], mesh.facets[:, which].T, str(name)))
    return RawMesh(mesh.doflocs.T, blocks)


def to_skfem(grid: Grid, quadratic: bool = False) -> Any:
    """The grid as a scikit-fem mesh with its names; with its bulges too, if `quadratic`."""
    names = {
        "_boundaries": {name: grid.boundary.number[facets] for name, facets in grid.parts.items()},
        "_subdomains": dict(grid.subdomains),
    }
    straight = (skfem.MeshLine1, skfem.MeshTri1, skfem.MeshTet1)[grid.dim - 1]
    mesh = straight(grid.points, grid.cells, sort_t=False, **names)
    mesh.build_entities = _entities
    if not quadratic or grid.bulges is None:
        return mesh
    edges, edge_of = (mesh.facets, mesh.t2f) if grid.dim == 2 else (mesh.edges, mesh.t2e)
    nodes = grid.points[:, edges].mean(axis=1)
    order = [simplex.local_edges(grid.dim).index(edge) for edge in VTK_EDGES[: len(edge_of)]]
    nodes[:, edge_of] += grid.bulges[:, order]
    curved = skfem.MeshTri2 if grid.dim == 2 else skfem.MeshTet2
    return curved(np.hstack([grid.points, nodes]), grid.cells, **names)


def _entities(cells: np.ndarray, local: Any, sort: bool = True) -> tuple[Any, Any]:
    """What `Mesh.build_entities` returns, several times faster for cells in ascending order."""
    if local is None:
        return None, None
    entities, place = simplex.distinct(np.hstack([cells[corners] for corners in local]))
    return entities, place.reshape(len(local), -1)

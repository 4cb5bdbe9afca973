"""One state as a VTK unstructured grid."""

import base64
from itertools import combinations
from typing import IO
from xml.sax.saxutils import quoteattr

import numpy as np

from dynbc.domain import simplex
from dynbc.forms import Problem
from dynbc.stepping import State

# By dimension: linear, quadratic and general Lagrange cells.
_CELL_TYPES = {1: (3, 21, 68), 2: (5, 22, 69), 3: (10, 24, 71)}
_EDGES = ((0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3))
_FACES = ((0, 1, 3), (2, 3, 1), (0, 3, 2), (0, 2, 1))
_TYPE_NAMES = {"f": "Float", "i": "Int", "u": "UInt"}


class Frames:
    """Writes states of one problem. VTK's nodes are equally spaced, so values are resampled."""

    def __init__(self, problem: Problem) -> None:
        space, cells = problem.discretisation.space, problem.discretisation.bulk.own.members
        grid, element, degree = space.grid, space.element, space.degree
        self.nodes = space.dofs.element_dofs[:, cells]
        self.used, local = np.unique(self.nodes, return_inverse=True)
        self.resampling = element.values(element.indices.T[1:] / degree).T if degree > 2 else None

        # VTK wants positive cells, so the others have their first two vertices swapped.
        indices = [tuple(index) for index in element.indices.tolist()]
        plain = [indices.index(index) for index in vtk_order(grid.dim, degree)]
        mirrored = [indices.index((b, a, *rest)) for a, b, *rest in vtk_order(grid.dim, degree)]
        is_positive = (
            simplex.determinant(simplex.edge_vectors(grid.points, grid.cells[:, cells])) > 0
        )
        local = local.reshape(self.nodes.shape)
        connectivity = np.where(is_positive, local[plain], local[mirrored]).T
        points = np.zeros((len(self.used), 3))
        points[:, : grid.dim] = np.transpose([self._resampled(x) for x in space.points])
        kind = _CELL_TYPES[grid.dim][min(degree, 3) - 1]
        self.head = b"".join(
            [
                b'<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="1.0" '
                b'byte_order="LittleEndian" header_type="UInt64">\n<UnstructuredGrid>\n',
                b'<Piece NumberOfPoints="%d" NumberOfCells="%d">\n' % (len(points), len(cells)),
                b"<Points>\n"
                + _array("Points", points, "<f8", components=3)
                + b"</Points>\n<Cells>\n",
                _array("connectivity", connectivity, "<i4"),
                _array("offsets", len(plain) * np.arange(1, len(cells) + 1), "<i8"),
                _array("types", np.full(len(cells), kind), "<u1"),
                b'</Cells>\n<PointData Scalars="u">\n',
            ]
        )

    def write(self, state: State, file: IO[bytes]) -> None:
        """u, v and each surface field, which is zero where it does not live."""
        file.write(self.head)
        for name in ["u", "v", *list(state.problem.discretisation.unknowns)[1:]]:
            lives = state[name].unknown.entry_of[self.used] >= 0
            file.write(
                _array(name, np.where(lives, self._resampled(state[name].on_space), 0), "<f8")
            )
        file.write(b"</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")

    def _resampled(self, nodal: np.ndarray) -> np.ndarray:
        if self.resampling is not None:
            local, nodal = self.resampling @ nodal[self.nodes], nodal.copy()
            nodal[self.nodes] = local
        return nodal[self.used]


def vtk_order(dim: int, degree: int) -> list[tuple[int, ...]]:
    """The multi-indices of VTK's nodes: vertices, edges, faces, and the inside likewise."""
    if degree <= 0:
        return [(0,) * (dim + 1)] if degree == 0 else []

    def on(corners: tuple[int, ...], weights: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(weights[corners.index(i)] if i in corners else 0 for i in range(dim + 1))

    def inside(dim: int) -> list[tuple[int, ...]]:
        return [tuple(k + 1 for k in index) for index in vtk_order(dim, degree - dim - 1)]

    n_edges = len(list(combinations(range(dim + 1), 2)))
    order = [on((i,), (degree,)) for i in range(dim + 1)]
    order += [on(edge, (degree - k, k)) for edge in _EDGES[:n_edges] for k in range(1, degree)]
    if dim == 3:
        order += [on(face, index) for face in _FACES for index in inside(2)]
    return order + inside(dim) if dim > 1 else order


def _array(name: str, values: np.ndarray, dtype: str, components: int = 1) -> bytes:
    data = np.ascontiguousarray(values, dtype).tobytes()
    kind = f"{_TYPE_NAMES[dtype[1]]}{8 * int(dtype[2])}"
    tag = f'<DataArray type="{kind}" Name={quoteattr(name)} format="binary"'
    tag += f' NumberOfComponents="{components}">' if components > 1 else ">"
    return (
        tag.encode() + base64.b64encode(len(data).to_bytes(8, "little") + data) + b"</DataArray>\n"
    )

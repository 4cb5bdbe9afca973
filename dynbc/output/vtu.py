"""Finite element functions as a .vtu file, which is VTK's XML format for unstructured grids.

Each cell becomes a VTK cell of the same degree. VTK numbers the nodes of a cell in its own way,
spaces them equally, and wants positively oriented cells; this module makes up for all three.

A node of a cell is named by its multi-index: an integer for each vertex, with the degree as their
sum. An equally spaced node has the barycentric coordinates multi-index / degree.
"""

import base64
from collections.abc import Mapping
from math import comb
from typing import IO, TypeAlias
from xml.sax.saxutils import quoteattr

import numpy as np

from dynbc.domain import simplex
from dynbc.fem.space import Space

MultiIndex: TypeAlias = tuple[int, ...]

# VTK's numbers for the line, the triangle and the tetrahedron, by dimension.
_LINEAR_CELL_TYPES = {1: 3, 2: 5, 3: 10}
_QUADRATIC_CELL_TYPES = {1: 21, 2: 22, 3: 24}
_LAGRANGE_CELL_TYPES = {1: 68, 2: 69, 3: 71}

# The edges and faces of a tetrahedron in VTK's order. A line and a triangle have the first edges.
_EDGES = ((0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3))
_FACES = ((0, 1, 3), (2, 3, 1), (0, 3, 2), (0, 2, 1))

# Up to this degree the element's Gauss–Lobatto nodes are equally spaced, as VTK's are.
_MAX_EQUISPACED_DEGREE = 2

# VTK's types of numbers in NumPy's notation, little-endian as the file's header says.
_DTYPES = {"Float64": "<f8", "Int32": "<i4", "Int64": "<i8", "UInt8": "<u1"}
# The data of an array is preceded by its length in bytes, as the `header_type` UInt64.
_LENGTH_BYTES = 8

_HEADER = (
    b'<?xml version="1.0"?>\n'
    b'<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" '
    b'header_type="UInt64">\n'
    b"<UnstructuredGrid>\n"
)
_FOOTER = b"</Piece>\n</UnstructuredGrid>\n</VTKFile>\n"


class VTUWriter:
    """Writes functions of one space to .vtu files. The mesh is encoded once, for all the files.

    Args:
        space: The finite element space.
        cells: The numbers of the cells to write.
    """

    def __init__(self, space: Space, cells: np.ndarray) -> None:
        self._cell_nodes = space.cell_nodes[:, cells]
        # The file has a point for each node of these cells, in ascending order.
        self._nodes, point_numbers = np.unique(self._cell_nodes, return_inverse=True)
        self._to_equispaced = _equispaced_interpolation(space)

        cell_points = point_numbers.reshape(self._cell_nodes.shape)
        connectivity = _connectivity(space, cells, cell_points)
        points = np.zeros((len(self._nodes), 3))  # VTK's points always have three coordinates
        for axis, coordinates in enumerate(space.points):
            points[:, axis] = self._at_points(coordinates)
        cell_type = _cell_type(space.grid.dim, space.degree)
        self._mesh_xml = _mesh_xml(points, connectivity, cell_type)

    def write(self, arrays: Mapping[str, tuple[np.ndarray, np.ndarray]], file: IO[bytes]) -> None:
        """Write a whole file: the mesh, and an array for each field.

        Args:
            arrays: Maps each name to the field's values at all the nodes of the space, and a mask
                of the nodes where it lives. It is written as zero at the others. The first array
                is the file's `Scalars`, which a viewer shows by default.
            file: Open for writing bytes.
        """
        first_name = next(iter(arrays))
        file.write(_HEADER)
        file.write(self._mesh_xml)
        file.write(f"<PointData Scalars={quoteattr(first_name)}>\n".encode())
        for name, (nodal, lives_at_node) in arrays.items():
            # Resampling would spread a surface field to the inner nodes of the cells beside it.
            values = np.where(lives_at_node[self._nodes], self._at_points(nodal), 0)
            file.write(_data_array(name, values, "Float64"))
        file.write(b"</PointData>\n")
        file.write(_FOOTER)

    def _at_points(self, nodal: np.ndarray) -> np.ndarray:
        """Take values at all the nodes of the space to values at the points of the file."""
        if self._to_equispaced is None:
            return nodal[self._nodes]
        resampled = nodal.copy()
        resampled[self._cell_nodes] = self._to_equispaced @ nodal[self._cell_nodes]
        return resampled[self._nodes]


def _equispaced_interpolation(space: Space) -> np.ndarray | None:
    """The matrix from a cell's nodal values to those at equally spaced nodes, if they differ."""
    if space.degree <= _MAX_EQUISPACED_DEGREE:
        return None
    element = space.element
    barycentric = element.indices.T / space.degree
    return element.values(barycentric[1:]).T


def _connectivity(space: Space, cells: np.ndarray, cell_points: np.ndarray) -> np.ndarray:
    """Reorder `cell_points`, of shape (local node, cell), into a row for each cell as VTK wants."""
    grid = space.grid
    multi_indices = space.element.indices
    local_node = {tuple(index): node for node, index in enumerate(multi_indices.tolist())}
    vtk_indices = _vtk_multi_indices(grid.dim, space.degree)
    order = [local_node[index] for index in vtk_indices]
    # Swapping its first two vertices makes a negatively oriented cell positive.
    mirrored_order = [local_node[(second, first, *rest)] for first, second, *rest in vtk_indices]

    jacobians = simplex.edge_vectors(grid.points, grid.cells[:, cells])
    is_positive = simplex.determinant(jacobians) > 0
    return np.where(is_positive, cell_points[order], cell_points[mirrored_order]).T


def _vtk_multi_indices(dim: int, degree: int) -> list[MultiIndex]:
    """The nodes of a simplex in VTK's order: vertices, edges, faces, and then the interior."""
    n_vertices = dim + 1
    if degree == 0:
        return [(0,) * n_vertices]

    def node_on(vertices: tuple[int, ...], entries: MultiIndex) -> MultiIndex:
        """The multi-index with these entries for these vertices, and zero for the others."""
        entry_of = dict(zip(vertices, entries, strict=True))
        return tuple(entry_of.get(vertex, 0) for vertex in range(n_vertices))

    nodes = [node_on((vertex,), (degree,)) for vertex in range(n_vertices)]
    n_edges = comb(n_vertices, 2)
    for edge in _EDGES[:n_edges]:
        nodes += [node_on(edge, (degree - k, k)) for k in range(1, degree)]
    if dim == 3:
        for face in _FACES:
            nodes += [node_on(face, index) for index in _interior_multi_indices(2, degree)]
    if dim > 1:  # the interior of a line is its edge
        nodes += _interior_multi_indices(dim, degree)
    return nodes


def _interior_multi_indices(dim: int, degree: int) -> list[MultiIndex]:
    """The nodes inside a simplex. They form a smaller simplex, which VTK orders in the same way."""
    inner_degree = degree - (dim + 1)  # each of the dim + 1 entries is at least 1
    if inner_degree < 0:
        return []
    return [tuple(k + 1 for k in index) for index in _vtk_multi_indices(dim, inner_degree)]


def _cell_type(dim: int, degree: int) -> int:
    if degree == 1:
        return _LINEAR_CELL_TYPES[dim]
    if degree == 2:
        return _QUADRATIC_CELL_TYPES[dim]
    return _LAGRANGE_CELL_TYPES[dim]


def _mesh_xml(points: np.ndarray, connectivity: np.ndarray, cell_type: int) -> bytes:
    """The opening tag of the file's one `Piece`, its points and its cells."""
    n_cells, points_per_cell = connectivity.shape
    cell_ends = points_per_cell * np.arange(1, n_cells + 1)
    return b"".join(
        [
            f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{n_cells}">\n'.encode(),
            b"<Points>\n",
            _data_array("Points", points, "Float64", components=3),
            b"</Points>\n",
            b"<Cells>\n",
            _data_array("connectivity", connectivity, "Int32"),
            _data_array("offsets", cell_ends, "Int64"),
            _data_array("types", np.full(n_cells, cell_type), "UInt8"),
            b"</Cells>\n",
        ]
    )


def _data_array(name: str, values: np.ndarray, vtk_type: str, components: int = 1) -> bytes:
    """A `DataArray` element, with the values in base 64."""
    attributes = f'type="{vtk_type}" Name={quoteattr(name)} format="binary"'
    if components > 1:
        attributes += f' NumberOfComponents="{components}"'
    data = np.ascontiguousarray(values, _DTYPES[vtk_type]).tobytes()
    length = len(data).to_bytes(_LENGTH_BYTES, "little")
    return (
        f"<DataArray {attributes}>".encode() + base64.b64encode(length + data) + b"</DataArray>\n"
    )

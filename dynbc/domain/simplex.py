"""Array operations on many simplices at once.

The last axis always counts the simplices: points are (dim, n_points), and cells are
(dim + 1, n_cells). A Jacobian J has its matrix in the first two axes, and any number of axes
after those, such as (dim, dim, n_cells) or (dim, dim, n_cells, n_quadrature_points).

The reference simplex has vertex 0 at the origin, and vertex i at the i-th unit vector.
"""

from itertools import combinations

import numpy as np

# Keys stay below this, so that a caller can append one more bit within a signed 64-bit integer.
_KEY_LIMIT = 2**62


def local_edges(dim: int) -> list[tuple[int, ...]]:
    """The pairs of local vertices that are a cell's edges: (0, 1), (0, 2), …, (dim − 1, dim)."""
    return list(combinations(range(dim + 1), 2))


def local_facets(dim: int) -> np.ndarray:
    """Row `side` holds the local vertices of the facet opposite the vertex `side`."""
    vertices = np.arange(dim + 1)
    return np.array([np.delete(vertices, side) for side in range(dim + 1)])


def barycentric(X: np.ndarray) -> np.ndarray:
    """The barycentric coordinates (dim + 1, …) of points X (dim, …) in the reference simplex."""
    return np.concatenate([1 - X.sum(axis=0, keepdims=True), X])


def keys(tuples: np.ndarray) -> np.ndarray:
    """One integer for each column of non-negative indices, since integers sort much faster.

    Equal columns get equal keys, and the keys are in the columns' lexicographic order. They are
    below 2⁶². Keys from different calls cannot be compared.
    """
    # The entries of a column are the digits of its key.
    base = int(tuples.max(initial=0)) + 1
    column_keys = tuples[0].astype(np.int64)
    for digits in tuples[1:]:
        next_bound = (int(column_keys.max(initial=0)) + 1) * base
        if next_bound >= _KEY_LIMIT:
            # Renumbering the keys as 0, 1, 2, … keeps their order, and makes room for a digit.
            _, column_keys = np.unique(column_keys, return_inverse=True)
        column_keys *= base
        column_keys += digits
    return column_keys


def distinct(tuples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct columns in lexicographic order, and the index of each column among those.

    This is a faster `np.unique(tuples, axis=1, return_inverse=True)` for non-negative indices.
    """
    distinct_keys, indices = np.unique(keys(tuples), return_inverse=True)
    representatives = np.empty(len(distinct_keys), np.intp)
    representatives[indices] = np.arange(len(indices))
    return tuples[:, representatives], indices


def find(wanted: np.ndarray, among: np.ndarray) -> np.ndarray:
    """For each column of `wanted`, the index of an equal column of `among`, or −1 if there is none.

    Both arrays hold non-negative indices.
    """
    n_known = among.shape[1]
    if n_known == 0:
        return np.full(wanted.shape[1], -1)
    all_keys = keys(np.hstack([among, wanted]))
    known_keys = all_keys[:n_known]
    wanted_keys = all_keys[n_known:]

    order = np.argsort(known_keys)
    positions = np.searchsorted(known_keys[order], wanted_keys)
    candidates = order[positions.clip(max=n_known - 1)]
    return np.where(known_keys[candidates] == wanted_keys, candidates, -1)


def edge_vectors(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The Jacobians J of straight cells: the column J[:, j] is vertex j + 1 less vertex 0."""
    corners = np.take(points, cells, axis=1)
    return corners[:, 1:] - corners[:, :1]


def longest_edges(J: np.ndarray) -> np.ndarray:
    """The diameters of the simplices with the edge vectors J."""
    edges_at_vertex_0 = list(J.swapaxes(0, 1))
    other_edges = [a - b for a, b in combinations(edges_at_vertex_0, 2)]
    squared_lengths = [(edge**2).sum(axis=0) for edge in edges_at_vertex_0 + other_edges]
    return np.sqrt(np.max(squared_lengths, axis=0))


def adjugate(J: np.ndarray) -> np.ndarray:
    """adj(J) = det(J) J⁻¹."""
    dim = len(J)
    if dim == 1:
        return np.ones_like(J)
    if dim == 2:
        return np.array([[J[1, 1], -J[0, 1]], [-J[1, 0], J[0, 0]]])
    a, b, c = J.swapaxes(0, 1)  # the columns
    return np.array([_cross(b, c), _cross(c, a), _cross(a, b)])


def determinant(J: np.ndarray) -> np.ndarray:
    """det(J), as the first row of adj(J) times the first column of J."""
    # In 3D, the other two rows would triple the work.
    first_row = _cross(J[:, 1], J[:, 2]) if len(J) == 3 else adjugate(J)[0]
    first_column = J[:, 0]
    return np.asarray(sum(a * b for a, b in zip(first_row, first_column, strict=True)))


def inverse(J: np.ndarray) -> np.ndarray:
    """J⁻¹ = adj(J) / det(J)."""
    result = adjugate(J)
    determinants = (result[0] * J[:, 0]).sum(axis=0)
    result /= determinants
    return result


def barycentric_gradients(inverse_J: np.ndarray) -> np.ndarray:
    """The gradients of the barycentric coordinates, with ∇λ_i in row i.

    ∇λ_i is normal to the facet opposite vertex i, and points into the cell. Its length is 1 over
    the height of that vertex.
    """
    return np.concatenate([-inverse_J.sum(axis=0, keepdims=True), inverse_J])


def smallest_angles(J: np.ndarray) -> np.ndarray:
    """The smallest angle between two facets of each cell, in degrees."""
    normals = barycentric_gradients(inverse(J))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    # Two facets meet at 180° less the angle between their inward normals.
    cosines = [-(a * b).sum(axis=0) for a, b in combinations(normals, 2)]
    largest_cosines = np.max(cosines, axis=0).clip(-1, 1)
    return np.degrees(np.arccos(largest_cosines))


def place(point: np.ndarray) -> str:
    """A point as it stands in a message, such as "(0.5, 1)"."""
    coordinates = ", ".join(f"{x:.8g}" for x in point)
    return f"({coordinates})"


def _cross(a: np.ndarray, b: np.ndarray) -> list[np.ndarray]:
    """The components of a × b, for vectors in the first axis."""
    return [
        a[1] * b[2] - a[2] * b[1],
        a[2] * b[0] - a[0] * b[2],
        a[0] * b[1] - a[1] * b[0],
    ]

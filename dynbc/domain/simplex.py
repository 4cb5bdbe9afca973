"""Array operations on many simplices at once. The last axis always counts the simplices."""

from itertools import combinations

import numpy as np


def local_edges(dim: int) -> list[tuple[int, ...]]:
    """The pairs of local vertices that are a cell's edges."""
    return list(combinations(range(dim + 1), 2))


def local_facets(dim: int) -> np.ndarray:
    """Row `side` holds the local vertices of the facet opposite the vertex `side`."""
    return np.array([np.delete(np.arange(dim + 1), side) for side in range(dim + 1)])


def barycentric(X: np.ndarray) -> np.ndarray:
    """The barycentric coordinates of reference points X."""
    return np.concatenate([1 - X.sum(axis=0, keepdims=True), X])


def keys(tuples: np.ndarray) -> np.ndarray:
    """One integer below 2⁶² for each column of indices, in the columns' lexicographic order."""
    base = int(tuples.max(initial=0)) + 1
    key = tuples[0].astype(np.int64)
    for row in tuples[1:]:
        if (int(key.max(initial=0)) + 1) * base >= 2**62:
            key = np.unique(key, return_inverse=True)[1]
        key *= base
        key += row
    return key


def distinct(tuples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct columns in lexicographic order, and each column's place among them."""
    unique, place = np.unique(keys(tuples), return_inverse=True)
    sample = np.empty(len(unique), np.intp)
    sample[place] = np.arange(len(place))
    return tuples[:, sample], place


def find(wanted: np.ndarray, among: np.ndarray) -> np.ndarray:
    """For each column of `wanted`, the index of an equal column of `among`, or −1."""
    if among.shape[1] == 0:
        return np.full(wanted.shape[1], -1)
    known, sought = np.split(keys(np.hstack([among, wanted])), [among.shape[1]])
    order = np.argsort(known)
    found = order[np.searchsorted(known[order], sought).clip(max=len(known) - 1)]
    return np.where(known[found] == sought, found, -1)


def edge_vectors(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The Jacobians of straight cells: [i, j] is coordinate i of vertex j + 1 less vertex 0."""
    corners = np.take(points, cells, axis=1)
    return corners[:, 1:] - corners[:, :1]


def longest_edges(J: np.ndarray) -> np.ndarray:
    """The diameters of the simplices with the edge vectors J."""
    spokes = list(J.swapaxes(0, 1))
    edges = spokes + [a - b for a, b in combinations(spokes, 2)]
    return np.sqrt(np.max([(edge**2).sum(axis=0) for edge in edges], axis=0))


def adjugate(J: np.ndarray) -> np.ndarray:
    """det(J) J⁻¹, for matrices in the first two axes."""
    if len(J) == 1:
        return np.ones_like(J)
    if len(J) == 2:
        return np.array([[J[1, 1], -J[0, 1]], [-J[1, 0], J[0, 0]]])
    return np.array([_cross(J[:, i - 2], J[:, i - 1]) for i in range(3)])


def determinant(J: np.ndarray) -> np.ndarray:
    """det(J), for matrices in the first two axes."""
    first_row = _cross(J[:, 1], J[:, 2]) if len(J) == 3 else adjugate(J)[0]
    return np.asarray(sum(a * b for a, b in zip(first_row, J[:, 0], strict=True)))


def inverse(J: np.ndarray) -> np.ndarray:
    """J⁻¹, for matrices in the first two axes."""
    result = adjugate(J)
    result /= (result[0] * J[:, 0]).sum(axis=0)
    return result


def barycentric_gradients(inverse_J: np.ndarray) -> np.ndarray:
    """∇λ_i in row i. It points to vertex i, and its length is 1 over that vertex's height."""
    return np.concatenate([-inverse_J.sum(axis=0, keepdims=True), inverse_J])


def smallest_angles(J: np.ndarray) -> np.ndarray:
    """The smallest angle between two facets of each cell, in degrees."""
    normals = barycentric_gradients(inverse(J))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    cosines = [-(a * b).sum(axis=0) for a, b in combinations(normals, 2)]
    return np.degrees(np.arccos(np.max(cosines, axis=0).clip(-1, 1)))


def place(point: np.ndarray) -> str:
    """A point as it stands in a message."""
    return "(" + ", ".join(f"{x:.8g}" for x in point) + ")"


def _cross(a: np.ndarray, b: np.ndarray) -> list[np.ndarray]:
    return [a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)]

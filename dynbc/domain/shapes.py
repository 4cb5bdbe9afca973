"""Meshes of the built-in shapes. No edge is longer than h, and quality does not fall with h."""

import math
from dataclasses import replace
from itertools import combinations, permutations, product

import numpy as np

from dynbc.domain import simplex
from dynbc.domain.geometry import Sphere
from dynbc.domain.grid import Grid, checked_boundary
from dynbc.domain.limits import check_cells

_WALLS = (("left", "right"), ("bottom", "top"), ("back", "front"))
# n times the longest edge of the unit disc or ball of n shells tends to this from below.
_SHELL_EDGE = {2: 1.448, 3: 2.06}


def cuboid(h: float, size: np.ndarray) -> Grid:
    """An interval, rectangle or box with a corner at the origin, of cubes cut in simplices."""
    dim = len(size)
    wanted = [max(1.0, side * math.sqrt(dim) / h * (1 - 1e-13)) for side in size.tolist()]
    check_cells(math.factorial(dim) * math.prod(wanted), f"h={h:g}")
    counts = np.ceil(wanted).astype(int)
    while np.linalg.norm(size / counts) <= h / 2 and counts.max() > 1:  # thin shapes
        counts[counts.argmax()] -= 1
    lattice, cells = _kuhn(counts)
    grid = _grid(lattice / counts[:, None] * size[:, None], cells)
    corners = lattice[:, grid.facets]
    parts = {
        name: np.flatnonzero((corners[axis] == level).all(axis=0))
        for axis in range(dim)
        for name, level in zip(_WALLS[axis], (0, counts[axis]), strict=True)
    }
    return replace(grid, parts=parts)


def round_shape(h: float, radius: float, center: np.ndarray) -> Grid:
    """A disc or ball of equally spaced shells."""
    dim = len(center)
    wanted = _SHELL_EDGE[dim] * radius / h
    check_cells((6 if dim == 2 else 20) * math.prod([wanted] * dim), f"h={h:g}")
    n = max(1, math.ceil(wanted))
    while 1 < n < 12 and radius * _longest_edge(*_shells(dim, n - 1)) <= h:
        n -= 1
    points, cells = _shells(dim, n)
    grid = _grid(center[:, None] + radius * points, cells)
    everywhere = np.arange(len(grid.boundary.cell))
    return replace(grid, geometries=((Sphere(radius, center), everywhere),))


def annulus(h: float, inner: float, outer: float) -> Grid:
    """Staggered rings whose spacing grows with the radius, so that all cells have one shape."""
    depth = math.log(outer) - math.log(inner)
    # A thin ring needs short edges, or the outer chords would cut the inner circle.
    wanted = max(6.0, 2 * math.pi * outer / h, 2 * math.pi / math.sqrt(1.5 * depth))
    spacing = math.sqrt(3) * math.pi  # of equilateral rings, in log r, times the points on a ring
    check_cells(2 * wanted * max(1.0, depth * wanted / spacing), f"h={h:g}")
    m = math.ceil(wanted)
    n = math.ceil(depth * m / spacing)
    ring, slot = np.divmod(np.arange((n + 1) * m), m)
    angle = 2 * np.pi * (slot + ring / 2) / m
    points = np.geomspace(inner, outer, n + 1)[ring] * np.array([np.cos(angle), np.sin(angle)])
    here, ahead = np.arange(n * m), (ring * m + (slot + 1) % m)[: n * m]
    grid = _grid(points, np.hstack([[here, ahead, here + m], [ahead, ahead + m, here + m]]))
    is_inner = grid.facets[0] < m
    parts = {"inner": np.flatnonzero(is_inner), "outer": np.flatnonzero(~is_inner)}
    geometries = ((Sphere(inner), parts["inner"]), (Sphere(outer), parts["outer"]))
    return replace(grid, parts=parts, geometries=geometries)


def subdivision(dim: int, n: int) -> tuple[np.ndarray, np.ndarray]:
    """A simplex cut into n^dim: its points' barycentric coordinates times n, and its cells."""
    if dim == 0:
        return np.array([[n]]), np.array([[0]])
    # It is the part n ≥ i ≥ j ≥ k ≥ 0 of the cube.
    lattice, cells = _kuhn(np.full(dim, n))
    weights = -np.diff(lattice, axis=0, prepend=n, append=0)
    inside: np.ndarray = np.all(weights >= 0, axis=0)
    return weights[:, inside], (np.cumsum(inside) - 1)[cells[:, inside[cells].all(axis=0)]]


def _kuhn(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Integer points, and the simplices that follow each path along a unit cube's edges."""
    lattice = np.indices(counts + 1, np.int32).reshape(len(counts), -1)
    strides = np.cumprod([1, *(counts[:0:-1] + 1)])[::-1]
    paths = np.array([np.cumsum([0, *steps]) for steps in permutations(strides)], np.int32)
    starts = np.flatnonzero((lattice < counts[:, None]).all(axis=0)).astype(np.int32)
    return lattice, (paths.T[:, None, :] + starts[:, None]).reshape(len(counts) + 1, -1)


def _shells(dim: int, n: int) -> tuple[np.ndarray, np.ndarray]:
    """A hexagon or icosahedron, cut from its centre into simplices, each of those into n^dim."""
    corners = _polytope(dim)
    cosines = corners.T @ corners
    angle = np.arccos(np.sort(cosines[0])[-2])
    adjacent = cosines > np.cos(1.01 * angle)
    faces = [f for f in combinations(range(len(cosines)), dim) if adjacent[np.ix_(f, f)].all()]

    weights, cells = subdivision(dim, n)
    weights, shell = weights[1:], n - weights[0]
    spread = np.sin(angle * weights / np.maximum(shell, 1))  # equal angles along each arc

    directions = np.hstack([corners[:, face] @ spread for face in faces])
    lengths = np.linalg.norm(directions, axis=0)
    points = directions * np.tile(shell / n, len(faces)) / np.where(lengths, lengths, 1)
    # With corners rounded to integers, the points that sectors share are exactly equal.
    labels = np.hstack([np.rint(4 * corners[:, face]).astype(int) @ weights for face in faces])
    merged, vertex = simplex.distinct(labels + 4 * n)
    unique = np.empty(merged.shape)
    unique[:, vertex] = points
    sectors = vertex.astype(np.int32).reshape(len(faces), -1)
    return unique, np.hstack([sector[cells] for sector in sectors])


def _polytope(dim: int) -> np.ndarray:
    if dim == 2:
        angles = np.arange(6) * np.pi / 3
        return np.array([np.cos(angles), np.sin(angles)])
    golden = (1 + math.sqrt(5)) / 2
    corners = [
        np.roll([0, a, b * golden], k) for a, b in product((-1, 1), repeat=2) for k in range(3)
    ]
    return np.array(corners).T / math.hypot(1, golden)


def _longest_edge(points: np.ndarray, cells: np.ndarray) -> float:
    return simplex.longest_edges(simplex.edge_vectors(points, cells)).max()


def _grid(points: np.ndarray, cells: np.ndarray) -> Grid:
    cells = np.sort(cells, axis=0).astype(np.int32, copy=False)
    return Grid(points, cells, checked_boundary(points, cells))

"""Meshes of the built-in shapes. No edge is longer than h, and quality does not fall with h."""

import math
from dataclasses import replace
from itertools import combinations, permutations, product

import numpy as np

from dynbc.domain import simplex
from dynbc.domain.facets import checked_boundary
from dynbc.domain.geometry import Sphere
from dynbc.domain.grid import Grid
from dynbc.domain.limits import check_cells

# The names of a cuboid's lower and upper side, along x, y and z.
_SIDE_NAMES = (("left", "right"), ("bottom", "top"), ("back", "front"))
# Without this factor, round-off could add a layer of cells where h fits a side exactly.
_JUST_BELOW_ONE = 1 - 1e-13

# The sectors of a disc or ball, by dimension: the sides of a hexagon, the faces of an icosahedron.
_N_SECTORS = {2: 6, 3: 20}
# n times the longest edge of the unit disc or ball of n shells tends to this from below.
_LONGEST_EDGE_TIMES_SHELLS = {2: 1.448, 3: 2.06}
# From this many shells on, that limit is within 4 %, and trial meshes are not worth their cost.
_MANY_SHELLS = 12
# Neighbouring corners of the polytope are equally far apart only up to round-off.
_NEIGHBOUR_ANGLE_MARGIN = 1.01
# Scaled by this and rounded to integers, the corners still form a hexagon or an icosahedron.
_INTEGER_CORNER_SCALE = 4

# The coarsest ring of an annulus is a hexagon, as in the disc.
_MIN_POINTS_PER_RING = 6
# How far a chord of the outer circle may sag, relative to the width of a thin annulus.
# With long chords it would cut the inner circle.
_MAX_CHORD_SAG = 3 / 16
# With m points on each ring, triangles are equilateral if the rings are (√3 / 2)(2π / m) apart
# in log r. This is that distance times m.
_RING_SPACING_TIMES_POINTS = math.sqrt(3) * math.pi


def cuboid(h: float, size: np.ndarray) -> Grid:
    """An interval, rectangle or box from the origin to the point `size`, with named sides.

    It is divided into equal bricks, and each brick into dim! simplices.
    """
    n_bricks = _bricks_per_axis(h, size)
    lattice, cells = _kuhn_triangulation(n_bricks)
    grid = _checked_grid(lattice / n_bricks[:, None] * size[:, None], cells)

    parts = {}
    for axis in range(len(size)):
        lower_name, upper_name = _SIDE_NAMES[axis]
        levels = lattice[axis, grid.facets]
        parts[lower_name] = np.flatnonzero((levels == 0).all(axis=0))
        parts[upper_name] = np.flatnonzero((levels == n_bricks[axis]).all(axis=0))
    return replace(grid, parts=parts)


def _bricks_per_axis(h: float, size: np.ndarray) -> np.ndarray:
    """So many bricks that their diagonal, which is the longest edge, is at most h."""
    dim = len(size)
    # A cube with the diagonal h has the side h / √dim. Python's floats overflow without a warning.
    estimates = [max(1.0, side * math.sqrt(dim) / h * _JUST_BELOW_ONE) for side in size.tolist()]
    check_cells(math.factorial(dim) * math.prod(estimates), f"h={h:g}")
    n_bricks = np.ceil(estimates).astype(int)
    # In a thin shape the short sides add little to the diagonal, which can then fall below h / 2.
    while np.linalg.norm(size / n_bricks) <= h / 2 and n_bricks.max() > 1:
        n_bricks[n_bricks.argmax()] -= 1
    return n_bricks


def round_shape(h: float, radius: float, center: np.ndarray) -> Grid:
    """A disc or ball of equally spaced shells, with its circle or sphere as the geometry."""
    dim = len(center)
    points, cells = _unit_ball(dim, _number_of_shells(dim, h, radius))
    grid = _checked_grid(center[:, None] + radius * points, cells)
    all_facets = np.arange(len(grid.boundary.cell))
    return replace(grid, geometries=((Sphere(radius, center), all_facets),))


def _number_of_shells(dim: int, h: float, radius: float) -> int:
    """So many shells that no edge of the disc or ball is longer than h."""
    estimate = _LONGEST_EDGE_TIMES_SHELLS[dim] * radius / h
    cells_per_sector = math.prod([estimate] * dim)  # ** would raise an OverflowError for tiny h
    check_cells(_N_SECTORS[dim] * cells_per_sector, f"h={h:g}")
    n_shells = max(1, math.ceil(estimate))
    # The estimate is generous for coarse meshes, so fewer shells may do.
    while 1 < n_shells < _MANY_SHELLS:
        points, cells = _unit_ball(dim, n_shells - 1)
        longest_edge = simplex.longest_edges(simplex.edge_vectors(points, cells)).max()
        if radius * longest_edge > h:
            break
        n_shells -= 1
    return n_shells


def _unit_ball(dim: int, n_shells: int) -> tuple[np.ndarray, np.ndarray]:
    """The points and cells of the unit disc or ball.

    A hexagon or icosahedron is cut into sectors, the simplices between its centre and each face.
    Each sector is cut into n_shells^dim cells, and their vertices are moved out onto the shells.
    """
    corners = _polytope_corners(dim)
    faces, edge_angle = _polytope_faces(corners)

    # All sectors are cut alike. Vertex 0 of a sector is the centre.
    weights, sector_cells = subdivision(dim, n_shells)
    shell = n_shells - weights[0]
    corner_weights = weights[1:]
    # The sines of spherical interpolation give equal angles along the arc between two corners.
    arc_weights = np.sin(edge_angle * corner_weights / np.maximum(shell, 1))

    directions = np.hstack([corners[:, face] @ arc_weights for face in faces])
    lengths = np.linalg.norm(directions, axis=0)
    lengths[lengths == 0] = 1  # the centre has no direction
    radii = np.tile(shell / n_shells, len(faces))
    sector_points = directions * radii / lengths

    # With corners rounded to integers, the points that sectors share are exactly equal.
    integer_corners = np.rint(_INTEGER_CORNER_SCALE * corners).astype(int)
    integer_points = np.hstack([integer_corners[:, face] @ corner_weights for face in faces])
    integer_points += _INTEGER_CORNER_SCALE * n_shells  # `distinct` takes no negative numbers
    distinct_points, vertex_numbers = simplex.distinct(integer_points)

    points = np.empty(distinct_points.shape)
    points[:, vertex_numbers] = sector_points
    vertices_by_sector = vertex_numbers.astype(np.int32).reshape(len(faces), -1)
    cells = np.hstack([vertices[sector_cells] for vertices in vertices_by_sector])
    return points, cells


def _polytope_corners(dim: int) -> np.ndarray:
    """The corners of a regular hexagon or icosahedron, as unit vectors in columns."""
    if dim == 2:
        angles = np.arange(6) * np.pi / 3
        return np.array([np.cos(angles), np.sin(angles)])
    # The cyclic permutations of (0, ±1, ±φ).
    golden_ratio = (1 + math.sqrt(5)) / 2
    corners = []
    for y_sign, z_sign in product((-1, 1), repeat=2):
        corner = [0, y_sign, z_sign * golden_ratio]
        corners += [np.roll(corner, shift) for shift in range(3)]
    return np.array(corners).T / math.hypot(1, golden_ratio)


def _polytope_faces(corners: np.ndarray) -> tuple[list[tuple[int, ...]], float]:
    """The corners of each face, and the angle between neighbouring corners seen from the centre."""
    dim = len(corners)
    cosines = corners.T @ corners
    edge_angle = np.arccos(np.sort(cosines[0])[-2])  # the largest is that of corner 0 with itself
    are_neighbours = cosines > np.cos(_NEIGHBOUR_ANGLE_MARGIN * edge_angle)
    # A face is a set of dim corners that are all neighbours of each other.
    candidates = combinations(range(len(cosines)), dim)
    faces = [face for face in candidates if are_neighbours[np.ix_(face, face)].all()]
    return faces, edge_angle


def annulus(h: float, inner: float, outer: float) -> Grid:
    """The ring between the radii `inner` and `outer`, with its circles as parts and geometries.

    The vertices lie on rings, each turned by half a step against the last. Their spacing grows
    with the radius, so that all layers have triangles of the same shape.
    """
    points_per_ring, n_layers = _annulus_resolution(h, inner, outer)
    points = _ring_points(np.geomspace(inner, outer, n_layers + 1), points_per_ring)
    grid = _checked_grid(points, _cells_between_rings(n_layers, points_per_ring))

    is_inner = grid.facets[0] < points_per_ring
    parts = {"inner": np.flatnonzero(is_inner), "outer": np.flatnonzero(~is_inner)}
    geometries = ((Sphere(inner), parts["inner"]), (Sphere(outer), parts["outer"]))
    return replace(grid, parts=parts, geometries=geometries)


def _annulus_resolution(h: float, inner: float, outer: float) -> tuple[int, int]:
    """The number of points on each ring, and the number of layers of cells between the rings."""
    log_width = math.log(outer) - math.log(inner)
    # A chord over the angle θ sags by θ² / 8 of the radius.
    max_chord_angle = math.sqrt(8 * _MAX_CHORD_SAG * log_width)
    points_estimate = max(
        _MIN_POINTS_PER_RING, 2 * math.pi * outer / h, 2 * math.pi / max_chord_angle
    )
    layers_estimate = max(1.0, log_width * points_estimate / _RING_SPACING_TIMES_POINTS)
    check_cells(2 * points_estimate * layers_estimate, f"h={h:g}")

    points_per_ring = math.ceil(points_estimate)
    n_layers = math.ceil(log_width * points_per_ring / _RING_SPACING_TIMES_POINTS)
    return points_per_ring, n_layers


def _ring_points(radii: np.ndarray, points_per_ring: int) -> np.ndarray:
    """The points on rings of these radii, ring by ring, and anticlockwise on each."""
    ring, position = np.divmod(np.arange(len(radii) * points_per_ring), points_per_ring)
    angles = 2 * np.pi * (position + ring / 2) / points_per_ring
    return radii[ring] * np.array([np.cos(angles), np.sin(angles)])


def _cells_between_rings(n_layers: int, points_per_ring: int) -> np.ndarray:
    """Two triangles outside each edge from `start` to `end`, on all rings but the last."""
    start = np.arange(n_layers * points_per_ring)
    ring, position = np.divmod(start, points_per_ring)
    end = ring * points_per_ring + (position + 1) % points_per_ring
    outer_start = start + points_per_ring
    outer_end = end + points_per_ring
    return np.hstack([[start, end, outer_start], [end, outer_end, outer_start]])


def subdivision(dim: int, n: int) -> tuple[np.ndarray, np.ndarray]:
    """A simplex cut into n^dim smaller ones.

    Returns:
        The barycentric coordinates of the points times n, as integers (dim + 1, n_points); and
        the cells, as (dim + 1, n^dim).
    """
    if dim == 0:
        return np.array([[n]]), np.array([[0]])
    # The simplex is the part n ≥ i ≥ j ≥ k ≥ 0 of a cube, with the weights n − i, i − j, j − k, k.
    lattice, cube_cells = _kuhn_triangulation(np.full(dim, n))
    weights = -np.diff(lattice, axis=0, prepend=n, append=0)
    is_inside: np.ndarray = np.all(weights >= 0, axis=0)
    inside_cells = cube_cells[:, is_inside[cube_cells].all(axis=0)]
    new_numbers = np.cumsum(is_inside) - 1
    return weights[:, is_inside], new_numbers[inside_cells]


def _kuhn_triangulation(n_cubes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The integer points and the cells of a block with `n_cubes[axis]` unit cubes along each axis.

    Each cube has dim! cells: one for each path along its edges from its lowest corner to its
    highest.
    """
    dim = len(n_cubes)
    n_points = n_cubes + 1
    lattice = np.indices(n_points, np.int32).reshape(dim, -1)
    # A step along an axis adds its stride to the number of a point.
    strides = [np.prod(n_points[axis + 1 :]) for axis in range(dim)]
    paths = np.array([np.cumsum([0, *steps]) for steps in permutations(strides)], np.int32)
    is_lowest_corner = (lattice < n_cubes[:, None]).all(axis=0)
    lowest_corners = np.flatnonzero(is_lowest_corner).astype(np.int32)
    cells = paths.T[:, None, :] + lowest_corners[:, None]  # (vertex, cube, path)
    return lattice, cells.reshape(dim + 1, -1)


def _checked_grid(points: np.ndarray, cells: np.ndarray) -> Grid:
    """The grid of these cells, whose vertices may come in any order."""
    cells = np.sort(cells, axis=0).astype(np.int32, copy=False)
    return Grid(points, cells, checked_boundary(points, cells))

"""Cutting a mesh open along an interface, so that functions may jump there."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from dynbc.domain import simplex
from dynbc.domain.facets import checked_boundary
from dynbc.domain.grid import Grid
from dynbc.domain.interfaces import Interface, concatenated, inner_facets, side_names, vertices_of
from dynbc.errors import InputError, UnknownNameError, listing


def slit(grid: Grid, names: list[str]) -> Grid:
    """The grid whose boundary has both sides of these interfaces, as the parts name- and name+."""
    grid.layout.require_whole("slit", "Call it before distributed().")
    _check_names(grid, names)
    facets = concatenated(grid.interfaces[name] for name in names)
    cells, originals = _separated(grid.cells, facets)
    points = grid.points[:, originals]

    # The cells keep their numbers and their sides, by which each facet is found again.
    boundary = checked_boundary(points, cells)
    keys = boundary.cell * len(cells) + boundary.side
    old_keys = grid.boundary.cell * len(cells) + grid.boundary.side
    sides = {}
    for name in names:
        interface = grid.interfaces[name]
        minus, plus = side_names(name)
        sides[minus] = interface.cell * len(cells) + interface.side
        sides[plus] = interface.other_cell * len(cells) + interface.other_side
        if not np.isin(sides[minus], keys).any():
            raise InputError(
                f"{name!r} cannot open, since all its vertices are on its rim. Refine the mesh."
            )
    is_kept = np.isin(keys, np.concatenate([old_keys, *sides.values()]))  # an axis is not

    def with_keys(wanted: np.ndarray) -> np.ndarray:
        return np.flatnonzero(np.isin(keys[is_kept], wanted))

    parts = {name: old_keys[members] for name, members in grid.parts.items()} | sides
    return replace(
        grid,
        points=points,
        cells=cells,
        boundary=boundary.where(is_kept),
        parts={name: with_keys(wanted) for name, wanted in parts.items()},
        geometries=tuple((each, with_keys(old_keys[on])) for each, on in grid.geometries),
    )


def _check_names(grid: Grid, names: list[str]) -> None:
    if not names:
        raise InputError("slit needs the name of an interface.")
    for name in names:
        if name not in grid.interfaces:
            raise UnknownNameError(
                f"There is no interface {name!r}. The interfaces are: {listing(grid.interfaces)}. "
                "Domain.with_interface names a new one."
            )
        for side in side_names(name):
            if side in grid.parts or side in grid.interfaces:
                raise InputError(f"{name!r} is slit already, or the name {side!r} is taken.")


def _separated(cells: np.ndarray, facets: Interface) -> tuple[np.ndarray, np.ndarray]:
    """The cells with new vertices, and the old vertex of each new one.

    The cells round a vertex keep sharing it as far as they hang together without crossing the
    facets. So at a rim inside the domain the two sides join. Copies follow their original in the
    numbering, so that each cell's vertices still ascend.
    """
    n_corners, n_cells = cells.shape
    cut_vertices = vertices_of(cells, facets.cell, facets.side)
    is_cut = np.zeros(cells.max() + 1, bool)
    is_cut[cut_vertices] = True
    links = inner_facets(cells, np.flatnonzero(is_cut[cells].any(axis=0)))
    if len(links.cell):
        links = links.where(
            simplex.find(vertices_of(cells, links.cell, links.side), cut_vertices) < 0
        )

    corners = np.arange(cells.size).reshape(n_corners, n_cells)
    first = vertices_of(corners, links.cell, links.side).ravel()
    second = vertices_of(corners, links.other_cell, links.other_side).ravel()
    graph = csr_array((np.ones(len(first)), (first, second)), shape=(cells.size, cells.size))
    _, fan = connected_components(graph, directed=False)
    copies = np.where(is_cut[cells.ravel()], fan, 0)
    (originals, _), numbers = simplex.distinct(np.array([cells.ravel(), copies]))
    return numbers.reshape(cells.shape).astype(np.int32), originals

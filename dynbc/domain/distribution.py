"""One mesh over many ranks.

Each rank keeps its own cells, and as ghosts the cells that touch those. Nothing is integrated over
a ghost; it tells the rank which of its nodes are on the true boundary, and who else has them.
Vertices and cells keep their order, so that all ranks number the nodes of a cell alike.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from dynbc.domain.grid import Boundary, Grid, Share
from dynbc.domain.partition import partition
from dynbc.errors import InputError
from dynbc.parallel.mpi import Ranks


def distribute(grid: Grid, team: Ranks) -> Grid:
    """This rank's share of a mesh that every rank has."""
    with team.together():
        if len(set(team.gather(grid.n_cells))) > 1:
            raise InputError("distributed() needs the same domain on every rank.")
        owners = partition(grid, team) if team.rank == 0 else np.zeros(0)
        (owners,) = team.hand_out([[owners]] * team.size)
        return counted(
            replace(restricted(grid, Share(np.arange(grid.n_cells), owners), team.rank), team=team)
        )


def hand_out(read: Callable[[], Grid], team: Ranks) -> Grid:
    """This rank's share of a mesh, without geometry, that only rank 0 reads."""
    with team.together():
        grid = read() if team.rank == 0 else None
        names = grid and [list(grid.parts), list(grid.subdomains), grid.interior_groups]
        parts, subdomains, interior_groups = team.gather(names)[0]
        points, cells, cell, side, number, numbers, owners, *rest = team.hand_out(
            _parcels(grid, team)
        )
        groups = iter(rest)
        return counted(
            Grid(
                points,
                cells,
                Boundary(cell, side, number),
                parts={name: next(groups) for name in parts},
                subdomains={name: next(groups) for name in subdomains},
                interior_groups=tuple(interior_groups),
                bulges=next(groups, None),
                team=team,
                share=Share(numbers, owners),
            )
        )


def _parcels(grid: Any, team: Ranks) -> Iterator[list[np.ndarray]]:
    share = Share(np.arange(grid.n_cells), partition(grid, team))
    for rank in range(team.size):
        part: Any = restricted(grid, share, rank)
        arrays = [part.points, part.cells, *part.boundary, part.share.numbers, part.share.owners]
        arrays += [*part.parts.values(), *part.subdomains.values()]
        yield arrays if part.bulges is None else [*arrays, part.bulges]


def restricted(grid: Grid, share: Share, rank: int) -> Grid:
    """A rank's own cells and their ghosts. The cuts round them are no boundary."""
    is_near = np.zeros(grid.points.shape[1], bool)
    is_near[grid.cells[:, share.owners == rank]] = True
    kept_cells = is_near[grid.cells].any(axis=0)
    is_near[grid.cells[:, kept_cells]] = True
    kept_facets = kept_cells[grid.boundary.cell]
    cell, side, number = (array[kept_facets] for array in grid.boundary)

    def renumbering(kept: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        places = np.cumsum(kept) - 1
        return lambda members: places[members[kept[members]]]

    new_cells, new_facets = renumbering(kept_cells), renumbering(kept_facets)
    return replace(
        grid,
        points=grid.points[:, is_near],
        cells=(np.cumsum(is_near, dtype=np.int32) - 1)[grid.cells[:, kept_cells]],
        boundary=Boundary(new_cells(cell), side, number),
        parts={name: new_facets(members) for name, members in grid.parts.items()},
        subdomains={name: new_cells(members) for name, members in grid.subdomains.items()},
        bulges=None if grid.bulges is None else grid.bulges[:, :, kept_cells],
        geometries=tuple((geometry, new_facets(members)) for geometry, members in grid.geometries),
        share=Share(share.numbers[kept_cells], share.owners[kept_cells]),
    )


def refined_share(fine: Grid, coarse: Share) -> Grid:
    """The rank's share of the fine mesh, from the children of its cells and ghosts."""
    children = 2**fine.dim
    numbers = (children * coarse.numbers[:, None] + np.arange(children)).ravel()
    return counted(
        restricted(fine, Share(numbers, np.repeat(coarse.owners, children)), fine.team.rank)
    )


def counted(grid: Grid) -> Grid:
    """The grid with the sizes of the whole mesh, and its ghosts where their owners have them.

    A rank may not know that the far side of a ghost lies on a geometry.
    """
    team: Any = grid.team
    assert grid.share is not None
    numbers, owners = grid.share.numbers, grid.share.owners
    own, ghosts = owners == team.rank, owners != team.rank

    def corners(asked: np.ndarray) -> np.ndarray:
        return grid.points[:, grid.cells[:, np.searchsorted(numbers, asked)]].T

    points = grid.points.copy()
    points[:, grid.cells[:, ghosts]] = team.ask(owners[ghosts], numbers[ghosts], corners).T
    lowest = np.full(points.shape[1], team.size)
    for row in grid.cells:
        np.minimum.at(lowest, row, owners)
    n_cells, n_vertices = team.total([own.sum(), (lowest == team.rank).sum()]).tolist()
    h = max(team.gather(grid.diameters[own].max()))
    return replace(grid, points=points, share=Share(numbers, owners, n_cells, n_vertices, h))

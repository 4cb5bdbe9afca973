"""The arrays behind a `Domain`: vertices, cells, boundary facets and their names."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import NamedTuple

import numpy as np

from dynbc.domain import simplex
from dynbc.errors import InputError, InputTypeError, MeshError, UnknownNameError, listing
from dynbc.parallel.team import ALONE, Team
from dynbc.typing import Geometry, Names


class Boundary(NamedTuple):
    """The boundary facets. "Facet k" elsewhere in this package means entry k of these arrays."""

    cell: np.ndarray
    side: np.ndarray
    """The cell's local vertex that is opposite the facet."""
    number: np.ndarray
    """The facet's number in scikit-fem, which counts interior facets too."""


class Share(NamedTuple):
    """How one rank's cells stand in a distributed mesh, and the sizes of the whole."""

    numbers: np.ndarray
    """Each cell's number in the whole mesh, ascending."""
    owners: np.ndarray
    """Each cell's rank. Those of other ranks are ghosts."""
    n_cells: int = 0
    n_vertices: int = 0
    h: float = 0.0


@dataclass(frozen=True, eq=False)
class Grid:
    """A valid mesh of simplices. Each cell lists its vertices in ascending order."""

    points: np.ndarray
    cells: np.ndarray
    boundary: Boundary
    parts: Mapping[str, np.ndarray] = field(default_factory=dict)
    subdomains: Mapping[str, np.ndarray] = field(default_factory=dict)
    interior_groups: tuple[str, ...] = ()
    bulges: np.ndarray | None = None
    """For a quadratic mesh, each edge's node less its midpoint, as (dim, local edge, cell)."""
    geometries: tuple[tuple[Geometry, np.ndarray], ...] = ()
    """Each geometry, with the facets that approximate it."""
    team: Team = ALONE
    share: Share | None = None

    def __post_init__(self) -> None:
        for name in "points", "cells":  # scikit-fem logs a warning about any other layout
            object.__setattr__(self, name, np.ascontiguousarray(getattr(self, name)))
        for array in self.points, self.cells, *self.parts.values(), *self.subdomains.values():
            array.flags.writeable = False

    @property
    def dim(self) -> int:
        return len(self.points)

    @property
    def n_cells(self) -> int:
        return self.cells.shape[1]

    @property
    def cell_numbers(self) -> np.ndarray:
        """The number of each cell in the whole mesh."""
        return self.share.numbers if self.share else np.arange(self.n_cells)

    @cached_property
    def facets(self) -> np.ndarray:
        """The vertices of each boundary facet, ascending."""
        return self.cells[simplex.local_facets(self.dim)[self.boundary.side].T, self.boundary.cell]

    @cached_property
    def diameters(self) -> np.ndarray:
        """The longest edge of each cell."""
        batches = (self.cells[:, batch] for batch in _batches(self.n_cells))
        edges = (simplex.edge_vectors(self.points, cells) for cells in batches)
        return np.concatenate([simplex.longest_edges(J) for J in edges])

    def select(self, parts: Names, argument: str) -> np.ndarray:
        """The facets of one part or of several. An error speaks of the caller's `argument`."""
        names = as_names(parts, argument)
        parts = {"boundary": np.arange(len(self.boundary.cell)), **self.parts}
        for name in names:
            if name in self.interior_groups and name not in self.parts:
                raise InputError(
                    f"{argument}: {name!r} lies inside the domain, not on its boundary. "
                    f"The boundary parts are: {listing(self.parts)}."
                )
            if name not in parts:
                raise UnknownNameError(
                    f"{argument}: there is no boundary part {name!r}. The parts are: "
                    f"{listing(self.parts)}. 'boundary' is all of it, and Domain.with_part names "
                    "a new one."
                )
        return np.unique(np.concatenate([np.zeros(0, int), *(parts[n] for n in names)]))


def as_name(name: object, argument: str) -> str:
    """A name as text; the tag 7 is the name "7"."""
    if isinstance(name, bool) or not isinstance(name, str | Integral):
        raise InputTypeError(f"{argument}: a name must be text or a whole number, not {name!r}.")
    return str(name)


def as_names(names: Names, argument: str) -> list[str]:
    """One name or several, as a list of texts."""
    several = isinstance(names, Iterable) and not isinstance(names, str)
    return [as_name(name, argument) for name in (names if several else [names])]  # type: ignore[union-attr]


def checked_boundary(points: np.ndarray, cells: np.ndarray) -> Boundary:
    """The facets that belong to one cell only. Refuses flat, folded and branching meshes."""
    dim, n_cells = len(points), cells.shape[1]
    sides = simplex.local_facets(dim)
    facet_keys = simplex.keys(cells[sides.T].reshape(dim, -1))
    # Two cells on opposite sides of a facet give it opposite orientations.
    orientation = _is_positive(points, cells) ^ (np.arange(dim + 1) % 2 == 1)[:, None]
    oriented = 2 * facet_keys
    oriented += orientation.ravel()
    oriented.sort()
    clashes = oriented[1:][oriented[1:] == oriented[:-1]] // 2
    if len(clashes):
        side, cell = np.divmod(np.flatnonzero(facet_keys == clashes[0]), n_cells)
        where = simplex.place(points[:, cells[sides[side[0]], cell[0]]].mean(axis=1))
        if len(cell) > 2:
            raise MeshError(
                f"The facet at {where} is shared by {'three' if len(cell) == 3 else len(cell)} "
                "cells; at most two may meet. Remove duplicate or overlapping cells."
            )
        raise MeshError(
            f"Two cells overlap at {where}: one is inverted or repeated. Mesh the domain again."
        )
    oriented //= 2
    starts = np.r_[True, oriented[1:] != oriented[:-1], True]
    lone = starts[:-1] & starts[1:]
    lone_keys = oriented[lone]
    del oriented
    # A table of the keys' last bits rules out most facets, and spares them the search.
    may_be_lone = np.zeros(2**22, bool)
    may_be_lone[lone_keys & (2**22 - 1)] = True
    found = np.flatnonzero(may_be_lone[facet_keys & (2**22 - 1)])
    found = found[
        lone_keys.take(np.searchsorted(lone_keys, facet_keys[found]), mode="clip")
        == facet_keys[found]
    ]
    side, cell = np.divmod(found[np.argsort(facet_keys[found])], n_cells)
    return Boundary(cell, side, np.cumsum(starts[:-1], dtype=np.int32)[lone] - 1)


def _is_positive(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The orientation of each cell. One whose volume is lost in round-off is refused."""
    reach, positive = abs(points).max(), np.empty(cells.shape[1], bool)
    for batch in _batches(cells.shape[1]):
        J = simplex.edge_vectors(points, cells[:, batch])
        volumes, sizes = simplex.determinant(J), abs(J).max(axis=(0, 1))
        flat = ~(abs(volumes) > 4e-15 * (reach + sizes) * sizes ** (len(points) - 1))
        if flat.any():
            where = simplex.place(points[:, cells[:, batch][:, flat.argmax()]].mean(axis=1))
            raise MeshError(
                f"The cell at {where} is flat: it has no volume. Mesh the domain again."
            )
        positive[batch] = volumes > 0
    return positive


def _batches(n_cells: int, size: int = 2**14) -> Iterator[slice]:
    """Slices small enough for their temporaries to stay in the cache."""
    return (slice(start, start + size) for start in range(0, n_cells, size))

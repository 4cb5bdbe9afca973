"""Facets: the points, edges or faces between cells and on the boundary."""

from typing import NamedTuple, NoReturn

import numpy as np

from dynbc.domain import simplex
from dynbc.errors import MeshError

_CELLS_PER_BATCH = 2**14  # so that the temporaries stay in the cache
_ROUND_OFF = 4e-15  # in a coordinate, relative to the largest, as it reaches a determinant
_FILTER_SIZE = 2**22  # a table of so many flags fits in the cache


class Facets(NamedTuple):
    """Facets, each seen from one cell. One inside the domain can be seen from either of its two."""

    cell: np.ndarray
    side: np.ndarray
    """The cell's local vertex that is opposite the facet."""
    number: np.ndarray
    """The facet's number among all facets, as in scikit-fem. It is the same from both cells."""

    def where(self, chosen: np.ndarray) -> "Facets":
        """Those that a mask or some indices choose."""
        return Facets(self.cell[chosen], self.side[chosen], self.number[chosen])


def checked_boundary(points: np.ndarray, cells: np.ndarray) -> Facets:
    """The facets that belong to one cell only. Refuses flat, folded and branching meshes."""
    dim = len(points)
    n_cells = cells.shape[1]
    # One key for each pair (side, cell), made from the facet's vertices.
    keys = simplex.keys(cells[simplex.local_facets(dim).T].reshape(dim, -1))
    sorted_keys = _sorted_without_overlap(keys, points, cells)

    is_new = np.r_[True, sorted_keys[1:] != sorted_keys[:-1], True]
    occurs_once = is_new[:-1] & is_new[1:]
    boundary_keys = sorted_keys[occurs_once]
    del sorted_keys
    numbers = np.cumsum(is_new[:-1], dtype=np.int32)[occurs_once] - 1
    side, cell = np.divmod(_places_of(boundary_keys, keys), n_cells)
    return Facets(cell, side, numbers)


def cell_batches(n_cells: int) -> list[slice]:
    """Slices that cover the cells."""
    return [slice(i, i + _CELLS_PER_BATCH) for i in range(0, n_cells, _CELLS_PER_BATCH)]


def _sorted_without_overlap(keys: np.ndarray, points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The sorted keys, unless two cells lie on the same side of a facet.

    Cells on opposite sides give it opposite orientations. So with the orientation as one more bit,
    no key occurs twice.
    """
    is_odd_side = np.arange(len(cells)) % 2 == 1
    orientations = _is_positive(points, cells) ^ is_odd_side[:, None]
    oriented_keys = 2 * keys
    oriented_keys += orientations.ravel()
    oriented_keys.sort()
    repeated = oriented_keys[1:][oriented_keys[1:] == oriented_keys[:-1]]
    if len(repeated):
        _refuse_overlap(np.flatnonzero(keys == repeated[0] // 2), points, cells)
    oriented_keys //= 2
    return oriented_keys


def _refuse_overlap(places: np.ndarray, points: np.ndarray, cells: np.ndarray) -> NoReturn:
    """`places` are those of one facet among the pairs (side, cell)."""
    side, cell = divmod(places[0], cells.shape[1])
    vertices = np.delete(cells[:, cell], side)
    where = simplex.place(points[:, vertices].mean(axis=1))
    if len(places) > 2:
        how_many = "three" if len(places) == 3 else len(places)
        raise MeshError(
            f"The facet at {where} is shared by {how_many} cells; at most two may meet. Remove "
            "duplicate or overlapping cells."
        )
    raise MeshError(
        f"Two cells overlap at {where}: one is inverted or repeated. Mesh the domain again."
    )


def _places_of(wanted: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Where each of a few sorted keys stands among many. Each occurs once."""
    # A table of the last bits rules out most keys, and spares them the search.
    last_bits = _FILTER_SIZE - 1
    may_be_wanted = np.zeros(_FILTER_SIZE, bool)
    may_be_wanted[wanted & last_bits] = True
    candidates = np.flatnonzero(may_be_wanted[keys & last_bits])

    nearest = wanted.take(np.searchsorted(wanted, keys[candidates]), mode="clip")
    places = candidates[nearest == keys[candidates]]
    return places[np.argsort(keys[places])]


def _is_positive(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The orientation of each cell. One whose volume is lost in round-off is refused."""
    dim = len(points)
    largest_coordinate = abs(points).max()
    is_positive = np.empty(cells.shape[1], bool)
    for batch in cell_batches(cells.shape[1]):
        J = simplex.edge_vectors(points, cells[:, batch])
        determinants = simplex.determinant(J)
        widths = abs(J).max(axis=(0, 1))
        round_off = _ROUND_OFF * (largest_coordinate + widths) * widths ** (dim - 1)
        is_flat = ~(abs(determinants) > round_off)
        if is_flat.any():
            vertices = cells[:, batch][:, is_flat.argmax()]
            where = simplex.place(points[:, vertices].mean(axis=1))
            raise MeshError(
                f"The cell at {where} is flat: it has no volume. Mesh the domain again."
            )
        is_positive[batch] = determinants > 0
    return is_positive

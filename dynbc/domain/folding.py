"""The test for curved cells that are inverted or flat."""

from collections.abc import Callable

import numpy as np

from dynbc.domain import simplex
from dynbc.domain.grid import Grid
from dynbc.domain.nodes import multi_indices, reference_nodes
from dynbc.errors import MeshError

# The Jacobian's determinant can be positive at the nodes of a quadratic cell and negative between
# them, so it is sampled at the nodes of at least this degree.
_LEAST_SAMPLING_DEGREE = 6
# A determinant below this fraction of the straight cell's is taken for zero, blurred by round-off.
_FLAT_RATIO = 1e-10
# Bounds the memory for the Jacobians at all the samples.
_CELLS_PER_BATCH = 2000


def check_jacobians(
    grid: Grid,
    curved: np.ndarray,
    jacobians: Callable[[np.ndarray, np.ndarray], np.ndarray],
    degree: int,
) -> None:
    """Refuse a cell map whose Jacobian's determinant vanishes or changes sign in a curved cell.

    Args:
        grid: The mesh, whose straight cells are known to be valid.
        curved: The cells to test.
        jacobians: Takes reference points (dim, 1, point) and cells to the map's Jacobians, as
            (dim, dim, cell, point).
        degree: The polynomial degree of the map.
    """
    if len(curved) == 0:
        return
    indices = multi_indices(grid.dim, max(degree, _LEAST_SAMPLING_DEGREE))
    samples = reference_nodes(indices).T[:, None]
    for start in range(0, len(curved), _CELLS_PER_BATCH):
        cells = curved[start : start + _CELLS_PER_BATCH]
        vertices = grid.cells[:, cells]
        # A valid cell may have either orientation, so the straight cell sets the sign.
        straight = simplex.determinant(simplex.edge_vectors(grid.points, vertices))
        ratios = simplex.determinant(jacobians(samples, cells)) / straight[:, None]
        is_valid = (ratios > _FLAT_RATIO).all(axis=1)
        if not is_valid.all():
            first_folded = is_valid.argmin()
            centre = grid.points[:, vertices[:, first_folded]].mean(axis=1)
            raise MeshError(
                f"The curved cell at {simplex.place(centre)} is inverted or flat. Use smaller "
                "cells there, or let the mesher optimise its high-order cells."
            )

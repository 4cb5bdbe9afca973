"""Cells with curved edges."""

from dynbc.domain.grid import Grid
from dynbc.fem.curving import cell_map, unfolded


def check_unfolded(grid: Grid) -> None:
    """Refuse a mesh with a curved cell that is inverted or flat."""
    unfolded(cell_map(grid, 2))

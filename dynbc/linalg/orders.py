"""The order of each unknown of M ü + B u̇ + A u: that of its highest time derivative.

The columns tell it, and not the diagonal: in Cahn–Hilliard, u̇ stands in the rows of μ.
"""

import numpy as np
from scipy.sparse import csr_array

from dynbc.parallel import SERIAL, Layout

SECOND_ORDER = 2
FIRST_ORDER = 1
CONSTRAINT = 0


def orders_of(
    M: csr_array, B: csr_array, counted_rows: np.ndarray | None = None, layout: Layout = SERIAL
) -> np.ndarray:
    """For matrices of which each process has a share. Of B, only the chosen rows count."""
    has_mass = layout.summed_for_all(M.diagonal()) > 0
    rows = np.ones(len(has_mass)) if counted_rows is None else counted_rows.astype(float)
    has_rate = layout.summed_for_all(rows @ abs(B)) > 0
    return np.select([has_mass, has_rate], [SECOND_ORDER, FIRST_ORDER], CONSTRAINT).astype(np.int8)

"""The map from the reference simplex onto each cell, straight or curved."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dynbc.domain import simplex
from dynbc.domain.grid import Grid
from dynbc.domain.quadratic import weighted_sums
from dynbc.fem.element import Lagrange

# Newton's method inverts a curved cell's map in a few steps, but need not converge for a point
# outside the cell.
_MAX_NEWTON_STEPS = 30
# Half the reference cell. A longer step could leap to another preimage, far outside.
_LONGEST_NEWTON_STEP = 0.5
# Convergence is quadratic, so after a step this short only round-off is left.
_NEWTON_TOLERANCE = 1e-9


@dataclass(eq=False)
class CellMap:
    """x = the affine map + Σ_n shift_n φ_n, where only the cells in `curved` have shifts.

    Reference points X have the shape (dim, 1, point) if all cells share them, else
    (dim, cell, point). Unlike scikit-fem's isoparametric mapping, this one takes any degree, keeps
    no cache, and works with differences from a vertex, so that an offset mesh loses no accuracy.
    """

    grid: Grid
    element: Lagrange
    """Has the shape functions φ_n."""
    curved: np.ndarray
    """The cells that have shifts, ascending."""
    shifts: np.ndarray
    """Each node's displacement from its place in the straight cell, as (dim, curved cell, node)."""

    @cached_property
    def slots(self) -> np.ndarray:
        """Each cell's index in `curved`, or −1."""
        slots = np.full(self.grid.n_cells, -1, np.int32)
        slots[self.curved] = np.arange(len(self.curved))
        return slots

    def is_curved(self, cells: np.ndarray) -> np.ndarray:
        """For each of these cells, whether it is curved."""
        return self.slots[cells] >= 0

    def origins(self, cells: np.ndarray) -> np.ndarray:
        """The first vertex of each cell, as (dim, cell, 1)."""
        first_vertices = self.grid.cells[0, cells]
        return np.take(self.grid.points, first_vertices, axis=1)[..., None]

    def offsets(self, X: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """The image of X less the cell's origin, as (dim, cell, point)."""
        offsets = weighted_sums(self.straight_jacobians(cells), X)
        is_curved = self.is_curved(cells)
        if is_curved.any():
            values = self.element.values(_in_cells(X, is_curved))
            offsets[:, is_curved] += self._sum_shifts(values, cells[is_curved])
        return offsets

    def points(self, X: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """The image of X, as (dim, cell, point)."""
        return self.origins(cells) + self.offsets(X, cells)

    def straight_jacobians(self, cells: np.ndarray) -> np.ndarray:
        """∂x_i/∂X_j of the affine map alone, as (i, j, cell)."""
        vertices = np.take(self.grid.cells, cells, axis=1)
        return simplex.edge_vectors(self.grid.points, vertices)

    def jacobians(self, X: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """∂x_i/∂X_j as (i, j, cell, point), with a single point if all the cells are straight."""
        J = self.straight_jacobians(cells)[..., None]
        is_curved = self.is_curved(cells)
        if is_curved.any():
            J = np.repeat(J, X.shape[-1], axis=-1)
            gradients = self.element.gradients(_in_cells(X, is_curved))
            for j in range(self.grid.dim):
                J[:, j, is_curved] += self._sum_shifts(gradients[:, j], cells[is_curved])
        return J

    def preimages(self, x: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """The reference points of x, of shape (dim, cell, point); NaN where none is found.

        The affine map's preimage is exact in a straight cell, and starts Newton's method in a
        curved one.
        """
        targets = x - self.origins(cells)
        X = np.einsum("ijc,jcq->icq", simplex.inverse(self.straight_jacobians(cells)), targets)

        pending = np.flatnonzero(self.is_curved(cells))
        with np.errstate(all="ignore"):  # outside a cell, its Jacobian may be singular
            for _ in range(_MAX_NEWTON_STEPS):
                if len(pending) == 0:
                    break
                steps = self._newton_steps(X[:, pending], targets[:, pending], cells[pending])
                lengths = abs(steps).max(axis=0)
                X[:, pending] += steps / np.maximum(1, lengths / _LONGEST_NEWTON_STEP)
                pending = pending[lengths.max(axis=1) > _NEWTON_TOLERANCE]
        X[:, pending] = np.nan
        return X

    def _newton_steps(self, X: np.ndarray, targets: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Newton's corrections to X for the equation offsets(X) = targets."""
        residuals = targets - self.offsets(X, cells)
        inverse = simplex.inverse(self.jacobians(X, cells))
        return np.einsum("ijcq,jcq->icq", inverse, residuals)

    def _sum_shifts(self, table: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Σ_n shift_n table_n in curved cells, for a table of shape (node, 1 or cell, point)."""
        shifts = self.shifts[:, self.slots[cells]]
        return weighted_sums(shifts.swapaxes(1, 2), table)


def _in_cells(X: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """The reference points of the chosen cells."""
    is_shared = X.shape[1] == 1
    return X if is_shared else X[:, chosen]

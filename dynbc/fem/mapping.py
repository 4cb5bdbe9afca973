"""The map from the reference simplex onto each cell, straight or curved."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from skfem.mapping import Mapping

from dynbc.domain import simplex
from dynbc.domain.grid import Grid
from dynbc.fem.element import Lagrange


@dataclass(eq=False)
class CellMap(Mapping):
    """x = the affine map + Σ_n shift_n φ_n, where only the cells in `curved` have shifts.

    Reference points have the shape (dim, 1, point) if all cells share them, else
    (dim, cell, point). Unlike scikit-fem's isoparametric mapping, this one takes any degree, keeps
    no cache, and works with differences from a vertex, so that an offset mesh loses no accuracy.
    """

    grid: Grid
    element: Lagrange
    curved: np.ndarray
    shifts: np.ndarray
    """Each node's distance from its place in the straight cell, as (dim, curved cell, node)."""

    @cached_property
    def slots(self) -> np.ndarray:
        """Each cell's index in `curved`, or −1."""
        slots = np.full(self.grid.n_cells, -1, np.int32)
        slots[self.curved] = np.arange(len(self.curved))
        return slots

    def origins(self, cells: np.ndarray) -> np.ndarray:
        """The first vertex of each cell, as (dim, cell, 1)."""
        return np.take(self.grid.points, self.grid.cells[0, cells], axis=1)[..., None]

    def offsets(self, X: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """The image of X less the cell's origin, as (dim, cell, point)."""
        J = self._edges(cells)
        x = J.swapaxes(1, 2) @ X[:, 0] if X.shape[1] == 1 else np.einsum("ijc,jcq->icq", J, X)
        bent = self.slots[cells] >= 0
        if bent.any():
            x[:, bent] += self._shift(self.element.values(_of(X, bent)), cells[bent])
        return x

    def points(self, X: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """The image of X, as (dim, cell, point)."""
        return self.origins(cells) + self.offsets(X, cells)

    def jacobians(self, X: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """∂x_i/∂X_j as (i, j, cell, point), with a single point if all the cells are straight."""
        J = self._edges(cells)[..., None]
        bent = self.slots[cells] >= 0
        if bent.any():
            J = np.repeat(J, X.shape[-1], axis=-1)
            for j, slopes in enumerate(self.element.gradients(_of(X, bent)).swapaxes(0, 1)):
                J[:, j, bent] += self._shift(slopes, cells[bent])
        return J

    def preimages(self, x: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """The reference points of x, of shape (dim, cell, point); NaN where none is found."""
        target = x - self.origins(cells)
        X = np.einsum("ijc,jcq->icq", simplex.inverse(self._edges(cells)), target)
        active = np.flatnonzero(self.slots[cells] >= 0)
        with np.errstate(all="ignore"):
            for _ in range(30):
                if len(active) == 0:
                    break
                Y, among = X[:, active], cells[active]
                miss = target[:, active] - self.offsets(Y, among)
                step = np.einsum("ijcq,jcq->icq", simplex.inverse(self.jacobians(Y, among)), miss)
                X[:, active] += step / np.maximum(1, 2 * abs(step).max(axis=0))
                active = active[abs(step).max(axis=(0, 2)) > 1e-9]
        X[:, active] = np.nan
        return X

    # The same under scikit-fem's names.

    def F(self, X: np.ndarray, tind: np.ndarray | None = None) -> np.ndarray:
        return self.points(X if X.ndim == 3 else X[:, None], self._cells(tind))

    def invF(self, x: np.ndarray, tind: np.ndarray | None = None) -> np.ndarray:
        return self.preimages(x, self._cells(tind))

    def DF(self, X: np.ndarray, tind: np.ndarray | None = None) -> np.ndarray:
        J = self.jacobians(X if X.ndim == 3 else X[:, None], self._cells(tind))
        return np.broadcast_to(J, (*J.shape[:-1], X.shape[-1]))

    def invDF(self, X: np.ndarray, tind: np.ndarray | None = None) -> np.ndarray:
        return simplex.inverse(self.DF(X, tind))

    def detDF(self, X: np.ndarray, tind: np.ndarray | None = None) -> np.ndarray:
        return simplex.determinant(self.DF(X, tind))

    def _cells(self, tind: np.ndarray | None) -> np.ndarray:
        return np.arange(self.grid.n_cells) if tind is None else tind

    def _edges(self, cells: np.ndarray) -> np.ndarray:
        return simplex.edge_vectors(self.grid.points, np.take(self.grid.cells, cells, axis=1))

    def _shift(self, table: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Σ_n shift_n table_n, for a table of shape (node, 1 or cell, point)."""
        shifts = self.shifts[:, self.slots[cells]]
        if table.shape[1] == 1:
            return shifts @ table[:, 0]
        return np.einsum("icn,ncq->icq", shifts, table)


def _of(X: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    return X if X.shape[1] == 1 else X[:, chosen]

"""From a problem to the system that an integrator sees, and back."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array, hstack

from dynbc.forms import layout
from dynbc.forms.discretisation import Discretisation
from dynbc.forms.loads import Load
from dynbc.integrators import Stats, System
from dynbc.linalg.algebra import combine, fast_order
from dynbc.stepping.walls import Walls


class Reduction:
    """The equations of the free entries, in an order that suits the cache.

    The held entries follow the walls, and pull on the free ones through the load.
    """

    def __init__(self, discretisation: Discretisation, walls: Walls, stats: Stats) -> None:
        self.discretisation, self.walls, team = discretisation, walls, discretisation.team
        local, load = discretisation.matrices, discretisation.load
        order = fast_order(local.M, local.A, local.B)
        join = self.join = Joiner(discretisation, order[np.isin(order, discretisation.free)])
        M, B, A = (
            join.assembled(_block(m, join.local, join.local)) for m in (local.M, local.B, local.A)
        )
        pulls = [_block(matrix, join.local, join.held) for matrix in (local.A, local.B, local.M)]
        self.coupling = -csr_array(hstack(pulls)).tocsc()
        self.sources = self._sources(load) if load else None
        self.is_pulled = walls.data.moves or team.total(np.count_nonzero(walls.u)) > 0
        self.is_empty = team.total(len(join.free)) == 0
        terms = {"load": self.sources or self.is_pulled, "force": discretisation.force}
        self.unused = {name for name, term in terms.items() if term and not self.is_empty}
        """The terms that the integrator has yet to ask for."""
        force = self.force if terms["force"] else None
        self.system = System(M, B, A, self.load if terms["load"] else None, stats, force, team)

    def pull(self, t: float) -> np.ndarray:
        """−(M q̈ + B q̇ + A q) in the free rows, for the motion q of the held entries."""
        return self.join.summed(self.coupling @ self.walls.at(t).ravel())

    def load(self, t: float) -> np.ndarray:
        self.unused.discard("load")
        if self.sources is None:
            return self.pull(t)
        return self.sources(t) + self.pull(t) if self.is_pulled else self.sources(t)

    def force(self, t: float, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        self.unused.discard("force")
        q, rate, _ = self.walls.at(t)
        return self._free_rows(self.discretisation.force(t, self.join(u, q), self.join(v, rate)))

    def _sources(self, load: Load) -> Callable[[float], np.ndarray]:
        if load.vectors is None:
            return lambda t: self._free_rows(load(t))
        vectors = [self._free_rows(vector) for vector in load.vectors]
        return lambda t: combine(load.factors(t), vectors, float)

    def _free_rows(self, load: np.ndarray) -> np.ndarray:
        return self.join.summed(load[self.join.local])


class Joiner:
    """Makes a vector of the whole system. It keeps no matrix alive, so that states may hold it.

    `free` are the entries that the integrator has on this rank. In a distributed run, `local` adds
    those of other ranks that this one's cells touch.
    """

    def __init__(self, discretisation: Discretisation, free: np.ndarray) -> None:
        self.size, self.held = discretisation.unknowns.size, discretisation.dirichlet.entries
        self.free = self.local = free
        self.halo: Any = None
        if (team := discretisation.team).is_distributed:
            from dynbc.parallel.distributed import Halo

            owners, keys = discretisation.owners, layout.keys(discretisation)
            self.free = free[owners[free] == team.rank]
            ghosts = free[(owners[free] >= 0) & (owners[free] != team.rank)]
            self.local = np.r_[self.free, ghosts]
            self.halo = Halo(team, keys[self.free], keys[ghosts], owners[ghosts])  # type: ignore[arg-type]

    def __call__(self, inner: np.ndarray, outer: np.ndarray | float) -> np.ndarray:
        whole = np.zeros(self.size)
        whole[self.local], whole[self.held] = self.halo.spread(inner) if self.halo else inner, outer
        return whole

    def summed(self, local: np.ndarray) -> np.ndarray:
        """The `free` rows of a load, from each rank's share in its `local` rows."""
        return self.halo.summed(local) if self.halo else local

    def assembled(self, local: csr_array) -> Any:
        """The same for a matrix."""
        return self.halo.assembled(local) if self.halo else local


def _block(matrix: csr_array, rows: np.ndarray, columns: np.ndarray) -> csr_array:
    if len(columns) == 0 or matrix.nnz == 0:
        return csr_array((len(rows), len(columns)))
    if len(columns) < matrix.shape[1]:
        block = matrix[rows][:, columns]
    else:  # a permutation needs no search
        block = matrix[rows]
        block.indices = np.argsort(columns).astype(block.indices.dtype)[block.indices]
        block.has_sorted_indices = False
    block.sort_indices()
    return block

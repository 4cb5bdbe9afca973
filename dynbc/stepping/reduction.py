"""From a problem to the system that an integrator sees, and back."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, hstack

from dynbc.forms import Problem
from dynbc.forms.loads import Load
from dynbc.integrators import Stats, System
from dynbc.integrators.algebra import combine, fast_order
from dynbc.stepping.walls import Walls


class Reduction:
    """The equations of the free entries, in an order that suits the cache.

    The held entries follow the walls, and pull on the free ones through the load.
    """

    def __init__(self, problem: Problem, walls: Walls, stats: Stats) -> None:
        discretisation, matrices = problem.discretisation, (problem.M, problem.B, problem.A)
        self.problem, self.walls, self.held = problem, walls, discretisation.dirichlet.entries
        order = fast_order(problem.M, problem.A, problem.B)
        self.free = order[np.isin(order, discretisation.free)]
        self.B = problem.B
        self.join = Joiner(self.free, self.held)
        M, B, A = (_block(matrix, self.free, self.free) for matrix in matrices)
        pulls = [_block(matrix, self.free, self.held) for matrix in reversed(matrices)]
        self.coupling = -csr_array(hstack(pulls)).tocsc()
        self.sources = self._sources(discretisation.load) if discretisation.load else None
        self.is_pulled = walls.data.moves or walls.u.any()
        self.is_force_used = not discretisation.force
        load, force = (
            self.load if self.is_pulled else self.sources,
            self.force if discretisation.force else None,
        )
        self.system = System(M, B, A, load, stats, force)

    def pull(self, t: float) -> np.ndarray:
        """−(M q̈ + B q̇ + A q) in the free rows, for the motion q of the held entries."""
        return self.coupling @ self.walls.at(t).ravel()

    def load(self, t: float) -> np.ndarray:
        return self.pull(t) + self.sources(t) if self.sources else self.pull(t)

    def force(self, t: float, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        self.is_force_used = True
        q, rate, _ = self.walls.at(t)
        return self.problem.discretisation.force(t, self.join(u, q), self.join(v, rate))[self.free]

    def _sources(self, load: Load) -> Callable[[float], np.ndarray]:
        if load.vectors is None:
            return lambda t: load(t)[self.free]
        vectors = [vector[self.free] for vector in load.vectors]
        return lambda t: combine(load.factors(t), vectors, float)


class Joiner:
    """Makes a vector of the whole system. It keeps no matrix alive, so that states may hold it."""

    def __init__(self, free: np.ndarray, held: np.ndarray) -> None:
        self.free, self.held = free, held

    def __call__(self, inner: np.ndarray, outer: np.ndarray | float) -> np.ndarray:
        whole = np.empty(len(self.free) + len(self.held))
        whole[self.free], whole[self.held] = inner, outer
        return whole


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

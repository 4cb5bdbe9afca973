"""From a problem to its `System`: the one place that removes held entries and orders the rest.

Write a vector as (x, q), with the free entries x and the held ones q. The free rows of the
problem's equations are then

    M_xx ẍ + B_xx ẋ + A_xx x = F_x + G_x − (M_xq q̈ + B_xq q̇ + A_xq q),

so the Dirichlet data act as one more load.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse import csr_array, hstack

from dynbc.forms.dirichlet import Motion
from dynbc.forms.discretisation import Discretisation
from dynbc.forms.matrices import Matrices
from dynbc.linalg.algebra import combine, fast_order
from dynbc.linalg.matrices import submatrix
from dynbc.parallel import collective
from dynbc.stats import Stats
from dynbc.system import IndexMap, System

MotionInTime = Callable[[float], Motion]


class FreeEquations:
    """The free rows of a problem, for any motion of its held entries."""

    @collective
    def __init__(self, discretisation: Discretisation, matrices: Matrices) -> None:
        self.discretisation = discretisation
        self.layout = discretisation.layout
        self.matrices = matrices
        """The problem's own, with the held entries."""
        self.index_map = _index_map(discretisation, matrices)
        self.is_empty = self.layout.total(len(self.index_map.free)) == 0
        """Whether every entry is held."""

        dirichlet = discretisation.dirichlet
        self.has_dirichlet_load = dirichlet.depend_on_time or self.layout.any(
            dirichlet.values(t=0.0)
        )
        rows = self.index_map.halo.local
        blocks = [
            submatrix(matrix, rows, dirichlet.entries)
            for matrix in (matrices.A, matrices.B, matrices.M)
        ]
        self._held_columns = -csr_array(hstack(blocks)).tocsc()
        """−(A_xq, B_xq, M_xq), by columns since most rows are empty."""
        self._separable_vectors = [
            self.index_map.restrict_load(term.vector) for term in discretisation.load.separable
        ]

    @property
    def has_load(self) -> bool:
        return self.has_dirichlet_load or not self.discretisation.load.is_zero

    @property
    def has_force(self) -> bool:
        return not self.discretisation.force.is_zero

    def system(self, motion: MotionInTime, stats: Stats | None = None) -> System:
        """The system in which the held entries follow `motion`."""
        index_map = self.index_map
        return System(
            M=index_map.restrict_matrix(self.matrices.M),
            B=index_map.restrict_matrix(self.matrices.B),
            A=index_map.restrict_matrix(self.matrices.A),
            load=partial(self._load, motion) if self.has_load else None,
            force=partial(self._force, motion) if self.has_force else None,
            stats=stats or Stats(),
            team=index_map.halo.layout,
            _index_map=index_map,
        )

    def dirichlet_load(self, motion: Motion) -> np.ndarray:
        """−(A_xq q + B_xq q̇ + M_xq q̈)."""
        return self.index_map.halo.summed(self._held_columns @ np.concatenate(motion))

    def _load(self, motion: MotionInTime, t: float) -> np.ndarray:
        if self.discretisation.load.is_zero:
            return self.dirichlet_load(motion(t))
        if self.has_dirichlet_load:
            return self._source_load(t) + self.dirichlet_load(motion(t))
        return self._source_load(t)

    def _source_load(self, t: float) -> np.ndarray:
        """F_x."""
        load = self.discretisation.load
        if load.has_general_terms:
            return self.index_map.restrict_load(load(t))
        factors = [term.factor(t) for term in load.separable]
        return combine(factors, self._separable_vectors, float)

    def _force(self, motion: MotionInTime, t: float, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """G_x."""
        held = motion(t)
        whole_u = self.index_map.expand(u, held.values)
        whole_v = self.index_map.expand(v, held.rates)
        return self.index_map.restrict_load(self.discretisation.force(t, whole_u, whole_v))


def _index_map(discretisation: Discretisation, matrices: Matrices) -> IndexMap:
    """The free entries, in an order that puts neighbours close together in memory."""
    unknowns = discretisation.unknowns
    order = fast_order(matrices.M, matrices.A, matrices.B)
    free = order[discretisation.is_free[order]]
    return IndexMap(
        n_entries=unknowns.n_entries,
        held=discretisation.dirichlet.entries,
        halo=unknowns.layout.halo(free),
        entries_of=unknowns.entries_of,
    )

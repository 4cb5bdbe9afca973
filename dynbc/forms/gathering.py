"""The explicit way from a distributed run to whole arrays on rank 0."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array

from dynbc.fem.unknowns import Unknown
from dynbc.forms import layout

if TYPE_CHECKING:
    from dynbc.forms.discretisation import Discretisation


def gathered_field(unknown: Unknown, share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points and the values, in the order of the nodes' keys."""
    space, team = unknown.home.space, unknown.home.space.grid.team
    if not team.is_distributed:
        return unknown.points, share
    own = space.owners[unknown.nodes] == team.rank
    columns = space.keys[unknown.nodes[own]], unknown.points.T[own], share[own]
    keys, points, values = team.deliver(np.zeros(own.sum(), int), *columns)
    return points[np.argsort(keys)].T, values[np.argsort(keys)]


def gathered_matrices(discretisation: "Discretisation") -> tuple[csr_array, csr_array, csr_array]:
    """M, B and A, with the fields one after the other."""
    team, matrices = discretisation.space.grid.team, discretisation.matrices
    if not team.is_distributed:
        return matrices.M, matrices.B, matrices.A
    place, field = np.divmod(layout.keys(discretisation), len(discretisation.unknowns))
    keys = (field << 52) + place
    (known,) = team.deliver(np.zeros(discretisation.owned.sum(), int), keys[discretisation.owned])
    known.sort()

    def gathered(matrix: csr_array) -> csr_array:
        local = matrix.tocoo()
        *places, values = team.deliver(0 * local.row, keys[local.row], keys[local.col], local.data)
        return csr_array((values, tuple(np.searchsorted(known, places))), shape=(len(known),) * 2)

    return gathered(matrices.M), gathered(matrices.B), gathered(matrices.A)

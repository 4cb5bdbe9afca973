"""Interpolation nodes of any degree on a simplex, with Gauss–Lobatto spacing on the edges.

A node is named by a multi-index α: a whole number for each vertex, whose sum is the degree p.
Equally spaced nodes would have the barycentric coordinates α/p. These follow Isaac's recursive
rule instead, whose Lebesgue constant grows slowly with the degree.
"""

from collections.abc import Iterable
from functools import cache
from itertools import product

import numpy as np
from numpy.polynomial import Legendre

MultiIndex = tuple[int, ...]


def multi_indices(dim: int, degree: int) -> list[MultiIndex]:
    """All tuples of dim + 1 non-negative whole numbers whose sum is `degree`."""
    tails = product(range(degree + 1), repeat=dim)
    return [(degree - sum(tail), *tail) for tail in tails if sum(tail) <= degree]


def reference_nodes(indices: Iterable[MultiIndex]) -> np.ndarray:
    """The nodes of these multi-indices on the reference simplex, as (node, dim)."""
    barycentric = np.array([_barycentric_node(index) for index in indices])
    return barycentric[:, 1:]


@cache
def _barycentric_node(index: MultiIndex) -> np.ndarray:
    """The barycentric coordinates of a node: a weighted mean of one node on each facet."""
    degree = sum(index)
    is_vertex = degree in index
    if is_vertex:
        return np.array(index) / degree

    facet_nodes = []
    for opposite in range(len(index)):
        facet_index = index[:opposite] + index[opposite + 1 :]
        facet_nodes.append(np.insert(_barycentric_node(facet_index), opposite, 0))
    weights = _lobatto_points(degree)[degree - np.array(index)]
    return weights @ np.array(facet_nodes) / weights.sum()


@cache
def _lobatto_points(degree: int) -> np.ndarray:
    """The degree + 1 Gauss–Lobatto points of [0, 1], ascending."""
    legendre = Legendre.basis(degree, domain=[0, 1])
    points = np.r_[0, legendre.deriv().roots().real, 1]
    # The mean with the mirror image removes the asymmetry that round-off leaves in the roots.
    return (points + 1 - points[::-1]) / 2

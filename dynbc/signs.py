"""Choosing a sign for each of many items, where pairs of them must be alike or opposite."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components


def linked_signs(
    n_items: int, first: np.ndarray, second: np.ndarray, are_opposite: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each item, the number of the group that the pairs link it to, and its sign ±1.

    A graph has the node i for "item i is +", and n + i for "item i is −". Each pair joins the
    choices that go together. A group whose pairs contradict each other gets + throughout.
    """
    flip = n_items * are_opposite
    starts = np.r_[first, first + n_items]
    ends = np.r_[second + flip, second + n_items - flip]
    graph = csr_array((np.ones(len(starts)), (starts, ends)), shape=(2 * n_items, 2 * n_items))
    _, component = connected_components(graph, directed=False)
    if_plus, if_minus = np.split(component, 2)
    _, group = np.unique(np.minimum(if_plus, if_minus), return_inverse=True)
    return group, np.where(if_plus <= if_minus, 1.0, -1.0)

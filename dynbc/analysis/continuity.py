"""Finding where a function jumps. Its derivative has a Dirac delta there, which no source can give.

Each segment is cut into five, and the search goes on in the fifths whose increments stand out.
Where the function is smooth, that excess falls to round-off; at a jump it stays.
"""

from collections.abc import Callable
from itertools import product
from typing import TypeAlias

import numpy as np

Function: TypeAlias = Callable[[np.ndarray], np.ndarray]
"""Takes points (dim, n) to values (component, n)."""

_N_CUTS = 5
_N_ROUNDS = 14  # which shorten a segment by the factor 6e9
_MOST_SEGMENTS = 1000  # that are followed from one round to the next
_LEAST_JUMP = 1e-6  # relative to the function's largest value
_LEAST_PERSISTENCE = 0.8  # of the excess in a round; at a cusp such as √|x|, it falls to 0.45

_MOST_BOXES = 20
_POINTS_ACROSS_BOX = 32
_LEAST_OUTFLOW = 0.1  # relative to the jump; the midpoint rule on a face is wrong by up to 1/32


def jump_points(f: Function, starts: np.ndarray, ends: np.ndarray, size: float = 0) -> np.ndarray:
    """Points (dim, n) on some of the segments from `starts` to `ends`, at which f jumps.

    If f is a difference that may be all round-off, `size` is that of its terms.
    """
    fractions = np.linspace(0, 1, _N_CUTS + 1)
    is_jump = np.zeros(starts.shape[1], bool)
    excess = np.zeros(starts.shape[1])
    for _ in range(_N_ROUNDS if starts.size else 0):
        points = starts[..., None] + (ends - starts)[..., None] * fractions
        values = _sampled(f, points)
        size = max(size, np.nanmax(abs(values), initial=0))
        increments = np.diff(values)
        deviations = abs(increments - np.median(increments, axis=-1, keepdims=True))
        excesses = np.nan_to_num(deviations).max(axis=0)  # (segment, fifth)

        largest = np.argsort(excesses, axis=None)[-_MOST_SEGMENTS:]
        followed, fifths = np.unravel_index(largest, excesses.shape)
        starts = points[:, followed, fifths]
        ends = points[:, followed, fifths + 1]
        previous_excess = excess[followed]
        excess = excesses[followed, fifths]
        is_large = excess > _LEAST_JUMP * size
        is_jump = is_large & (excess > _LEAST_PERSISTENCE * previous_excess)
        if not is_large.any():
            break
    return starts[:, is_jump]


def points_of_outflow(flux: Function, points: np.ndarray, radius: float) -> np.ndarray:
    """Those of some points of jumps at which the flux's normal component jumps.

    It flows out of a tiny box about such a point. A jump along the interface does no harm.
    """
    if points.size == 0:
        return points
    points = points[:, :: max(1, points.shape[1] // _MOST_BOXES)]
    dim = len(points)
    midpoints = (2 * np.arange(_POINTS_ACROSS_BOX) + 1) / _POINTS_ACROSS_BOX - 1
    face = np.array(list(product(midpoints, repeat=dim - 1))).T
    outflows = np.zeros(points.shape[1])
    spreads = np.zeros(points.shape[1])
    for axis in range(dim):
        offsets = [np.insert(face, axis, side, axis=0) for side in (1, -1)]
        front, back = (
            _sampled(flux, points[..., None] + radius * each[:, None]) for each in offsets
        )
        outflows += (front - back)[axis].mean(axis=-1)
        spreads = np.maximum(spreads, abs(front - back).max(axis=(0, 2)))
    return points[:, abs(outflows) > _LEAST_OUTFLOW * spreads]


def _sampled(f: Function, points: np.ndarray) -> np.ndarray:
    """The values at points (dim, …), as (component, …), with NaN where they are not finite."""
    with np.errstate(all="ignore"):
        values = f(points.reshape(len(points), -1)).reshape(-1, *points.shape[1:])
    return np.where(np.isfinite(values), values, np.nan)

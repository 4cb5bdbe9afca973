"""Nonlinear equations S w = b + g(w), by iterating w ← S⁻¹(b + g(w)) with Anderson's mixing.

The plain iteration diverges where g is stiff beside S, as it is on a boundary without mass. So each
new g is the combination of the last few whose changes cancel best.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from dynbc.errors import InputError, SolverError
from dynbc.magnitudes import power_of_two_near
from dynbc.parallel import Layout

Vectors = list[np.ndarray]

_TOLERANCE = 1e-11  # on the change in g, a little below that of the iterative solvers
_MOST_ITERATIONS = 200  # enough for that tolerance while each shrinks the change by an eighth
_DIVERGENCE = 1e3  # a change of this many times the smallest so far will not come back
_FAST = 0.3  # while each change is below this share of the last, mixing would not repay its cost
_DEPTH = 8  # the iterates that are mixed
_RANK_TOLERANCE = 1e-13  # for the normal equations of the mixing weights


def solve_by_fixed_point(
    force: Callable[[Vectors], np.ndarray],
    solve_with: Callable[[np.ndarray], Vectors],
    guess: Vectors,
    masses: np.ndarray,
    layout: Layout,
) -> Vectors:
    """The w at which the force no longer changes.

    Args:
        force: w ↦ g(w).
        solve_with: g ↦ S⁻¹(b + g).
        guess: The first w, as one vector for each stage.
        masses: Weights for which masses · w has the size of the linear terms. A force that is
            small beside those need not converge to all its digits.
        layout: That of the vectors.
    """
    g = force(guess)  # an error here is in the user's function, not in the iteration
    smallest_change = math.inf
    earlier: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=_DEPTH)
    for _ in range(_MOST_ITERATIONS):
        w = solve_with(g)
        try:
            new_g = force(w)
        except InputError:  # the iterates have left the range in which the force is finite
            break
        difference = new_g - g
        change = layout.norm(difference)
        size = layout.norm(new_g) + layout.norm(masses * np.array(w))
        if change <= _TOLERANCE * size < math.inf:
            return w
        if not change < _DIVERGENCE * smallest_change:
            break
        if change < _FAST * smallest_change and len(earlier) <= 1:
            earlier.clear()
        g = _mixed(new_g, difference, earlier, layout) if earlier else new_g
        earlier.append((new_g, difference))
        smallest_change = min(smallest_change, change)
    raise SolverError(
        "The iteration for the nonlinear terms diverged. Take a smaller dt; if that does not "
        "help, the solution may blow up here."
    )


def _mixed(
    g: np.ndarray,
    difference: np.ndarray,
    earlier: deque[tuple[np.ndarray, np.ndarray]],
    layout: Layout,
) -> np.ndarray:
    """g − Σ c_k (g − g_k), for the c that minimise ‖d − Σ c_k (d − d_k)‖, with d the difference."""
    unit = power_of_two_near(layout.max_abs(difference))
    d = difference.ravel() / unit
    rows = np.array([d - d_k.ravel() / unit for _, d_k in earlier])
    gram = layout.total(rows @ rows.T)
    if not np.isfinite(gram).all():
        return g
    lengths = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1))
    correlations = gram / np.outer(lengths, lengths)
    projections = layout.total(rows @ d) / lengths
    weights = np.linalg.lstsq(correlations, projections, _RANK_TOLERANCE)[0] / lengths
    return g - sum(c * (g - g_k) for c, (g_k, _) in zip(weights, earlier, strict=True))

"""Mildly nonlinear equations S w = b + g(w), by iterating w ← S⁻¹(b + g(w))."""

import math
from collections.abc import Callable

import numpy as np

from dynbc.errors import InputError, SolverError
from dynbc.parallel import Layout

Vectors = list[np.ndarray]

_TOLERANCE = 1e-11  # on the change in g, a little below that of the iterative solvers
_MOST_ITERATIONS = 200  # enough for that tolerance while each shrinks the change by an eighth
_DIVERGENCE = 1e3  # a change of this many times the smallest so far will not come back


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
    for _ in range(_MOST_ITERATIONS):
        w = solve_with(g)
        previous_g = g
        try:
            g = force(w)
        except InputError:  # the iterates have left the range in which the force is finite
            break
        change = layout.norm(g - previous_g)
        size = layout.norm(g) + layout.norm(masses * np.array(w))
        if change <= _TOLERANCE * size < math.inf:
            return w
        if not change < _DIVERGENCE * smallest_change:
            break
        smallest_change = min(smallest_change, change)
    raise SolverError(
        "The iteration for the nonlinear terms diverged. Take a smaller dt; if that does not "
        "help, the solution may blow up here."
    )

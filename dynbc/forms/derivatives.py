"""The time derivatives of a function of which nothing is known, not even its time scale."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.polynomial import chebyshev

from dynbc.errors import InputError

_DEGREE = 16  # of the interpolant. It is even, so that the middle of the interval is a sample.
_N_LAST_TERMS = 3  # which show whether it has converged
_RESOLVED = 1e-12  # their size then, relative to the largest sample
_MOST_HALVINGS = 40  # so the shortest time scale is about 1e-12 of max(1, |t|)


def time_derivatives(f: Callable[[float], np.ndarray], t: float) -> tuple[np.ndarray, np.ndarray]:
    """f′(t) and f″(t), from a Chebyshev interpolant on the longest interval that resolves f.

    The interval lies round t. Where f has a kink at t, or is not defined before, it starts at t.
    """
    f(t)  # a mistake in f must not pass for a lack of smoothness
    nodes = chebyshev.chebpts2(_DEGREE + 1)
    for halvings in range(_MOST_HALVINGS):
        radius = max(1.0, abs(t)) / 2**halvings
        for place_of_t in 0.0, -1.0:  # in the reference interval [−1, 1]
            times = t + radius * (nodes - place_of_t)
            with suppress(InputError), np.errstate(all="ignore"):
                samples = np.array([f(time) for time in times.tolist()])
                coefficients = chebyshev.chebfit(nodes, samples, _DEGREE)
                last_terms = abs(coefficients[-_N_LAST_TERMS:]).max(initial=0)
                if last_terms <= _RESOLVED * abs(samples).max(initial=0):
                    return _derivatives(coefficients, radius, place_of_t)
    raise InputError(f"The Dirichlet data have no time derivatives at t = {t:.6g}.")


def _derivatives(series: np.ndarray, radius: float, place: float) -> tuple[np.ndarray, np.ndarray]:
    """The first two of a Chebyshev series on an interval of that radius, at a reference place."""
    first = chebyshev.chebder(series, scl=1 / radius)
    second = chebyshev.chebder(first, scl=1 / radius)
    return np.array(chebyshev.chebval(place, first)), np.array(chebyshev.chebval(place, second))

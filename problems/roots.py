"""Finding an eigenvalue λ as a root of a characteristic function.

Without damping, the roots are λ = iω and the function is real on that axis, so a change of sign
brackets one. The secant method then follows it into the complex plane as the damping is turned up.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.optimize import brentq, newton

from dynbc.errors import InputError
from dynbc.problems.dispersion import Complex

Characteristic: TypeAlias = Callable[[Complex, float], Complex]
"""f(λ, damping), which is zero at an eigenvalue. `damping` runs from 0 for none to 1 for all."""

# If a window of frequencies holds no root, it is doubled. The search gives up after so many.
_N_WINDOWS = 8
# Equally spaced samples of a window. Two roots between the same two samples would be missed.
_N_EVEN_SAMPLES = 20_000
# Geometrically spaced samples add the frequencies near zero, where a heavy or soft wall has its
# roots. They start at this fraction of the window.
_N_GEOMETRIC_SAMPLES = 2_000
_LOWEST_FRACTION = 1e-7
# Brent's method needs a positive absolute tolerance. With this one, the relative one decides.
_NO_ABSOLUTE_TOLERANCE = 1e-300
# Whether there is any damping is tested at this multiple of the root, where f is not zero.
_OFF_THE_ROOT = 1.1
# The damping is turned up in small steps, so that the iteration stays with the same root.
_N_DAMPING_STEPS = 100
# The secant method's second point lies this far from the last root, relative to its size.
_SECANT_OFFSET = 1e-4
# The method stops at a relative change that is a little above round-off.
_SECANT_TOLERANCE = 1e-12


def find_eigenvalue(characteristic: Characteristic, near: float, window: float) -> complex:
    """The eigenvalue whose frequency without damping is closest to `near`.

    The frequencies up to `near + window` are searched first.
    """

    def undamped(frequency: float | np.ndarray) -> np.ndarray:
        return np.real(characteristic(1j * frequency, 0))

    lower, upper = _nearest_bracket(undamped, near, window)
    root = 1j * brentq(undamped, lower, upper, xtol=_NO_ABSOLUTE_TOLERANCE)

    probe = _OFF_THE_ROOT * root
    is_damped = characteristic(probe, 1) != characteristic(probe, 0)
    if is_damped:
        return _follow_root(characteristic, root)
    return root


def _nearest_bracket(
    f: Callable[[np.ndarray], np.ndarray], near: float, window: float
) -> tuple[float, float]:
    """Two neighbouring positive frequencies, close to `near`, between which f changes its sign."""
    for doublings in range(_N_WINDOWS):
        frequencies = _sample_frequencies(highest=near + window * 2**doublings)
        is_positive = f(frequencies) > 0
        sign_changes = np.flatnonzero(is_positive[:-1] != is_positive[1:])
        if len(sign_changes) > 0:
            nearest = sign_changes[abs(frequencies[sign_changes] - near).argmin()]
            return frequencies[nearest], frequencies[nearest + 1]
    raise InputError("This problem has no mode that oscillates.")


def _sample_frequencies(highest: float) -> np.ndarray:
    """Ascending frequencies up to `highest`. Zero is left out, since it is no oscillation."""
    even = np.linspace(0, highest, _N_EVEN_SAMPLES)[1:]
    geometric = np.geomspace(_LOWEST_FRACTION * highest, highest, _N_GEOMETRIC_SAMPLES)
    return np.union1d(even, geometric)


def _follow_root(characteristic: Characteristic, root: complex) -> complex:
    """Where a root without damping has moved to once all the damping is on."""
    try:
        for damping in np.linspace(0, 1, _N_DAMPING_STEPS + 1)[1:]:
            # Given a second point and no derivative, SciPy's `newton` is the secant method.
            root = newton(
                characteristic,
                root,
                x1=root * (1 + _SECANT_OFFSET),
                args=(damping,),
                tol=_SECANT_TOLERANCE * abs(root),
            )
    except RuntimeError:
        raise InputError(
            "The damping is too strong to follow this mode. Try another m or near."
        ) from None
    return complex(root)

"""GMRES for x = b + T x. Unlike SciPy's, it works on vectors that are spread over processes."""

from collections.abc import Callable

import numpy as np

from dynbc.parallel import Layout

_MOST_ITERATIONS = 50  # each keeps a vector; then the best x so far is the result


def fixed_point_of(
    T: Callable[[np.ndarray], np.ndarray], b: np.ndarray, rtol: float, layout: Layout
) -> np.ndarray:
    """An x with ‖b + T x − x‖ ≤ rtol ‖x‖.

    It is b plus something in the range of T, so it keeps any linear invariant that T keeps.
    """
    residual = T(b)
    first_norm = layout.norm(residual)
    b_norm = layout.norm(b)
    if not rtol * b_norm < first_norm < np.inf:
        return b
    basis = [residual / first_norm]
    H = np.zeros((_MOST_ITERATIONS + 1, _MOST_ITERATIONS))  # (I − T) basis = basis · H
    target = np.zeros(_MOST_ITERATIONS + 1)
    target[0] = first_norm
    for k in range(_MOST_ITERATIONS):
        image = basis[k] - T(basis[k])
        for j, vector in enumerate(basis):
            H[j, k] = layout.dot(vector.ravel(), image.ravel())
            image -= H[j, k] * vector
        H[k + 1, k] = layout.norm(image)
        if not np.isfinite(H).all():
            return b

        coordinates = np.linalg.lstsq(H[:, : k + 1], target, rcond=None)[0]
        x = b + sum(c * vector for c, vector in zip(coordinates, basis, strict=True))
        misfit = np.linalg.norm(H[:, : k + 1] @ coordinates - target)
        if misfit <= rtol * layout.norm(x) or H[k + 1, k] == 0:
            break
        basis.append(image / H[k + 1, k])
    return x

"""Starting guesses from the solutions of earlier steps."""

from collections.abc import Callable

import numpy as np

from dynbc.linalg.algebra import combine

# The solutions that are kept. More give a better guess, but each costs a vector in memory and a
# pass over it in every solve.
_DEPTH = 14
# The entries of a sketch. With many more than `_DEPTH`, a fit to sketches is nearly the best fit.
_SKETCH_SIZE = 127


class History:
    """If b ≈ Σ w_k b_k for earlier right-hand sides, then x ≈ Σ w_k x_k.

    The weights minimise the residual, so unlike polynomial extrapolation this never amplifies
    waves that the steps do not resolve. They are fitted to short random projections of the
    right-hand sides, called sketches, so the b_k themselves are not kept.

    Args:
        size: The length of the vectors.
        kind: Their type, float or complex.
        noise: The relative error of the solutions. The fit ignores singular values below it.
        total: Sums an array over the processes that each hold a part of the vectors.
    """

    def __init__(
        self, size: int, kind: type, noise: float, total: Callable[..., np.ndarray]
    ) -> None:
        self._kind = kind
        self._noise = noise
        self._total = total
        self._solutions: list[np.ndarray] = [np.zeros(size, kind)] * _DEPTH
        self._sketches: np.ndarray = np.zeros((_SKETCH_SIZE, _DEPTH), kind)
        self._n_added = 0
        random = np.random.default_rng(size)
        self._piece_factors: np.ndarray = random.standard_normal(size // _SKETCH_SIZE).astype(kind)

    def guess(self, rhs: np.ndarray) -> np.ndarray:
        """A new array that comes near to solving for `rhs`."""
        self._last_sketch = self._sketch(rhs)
        weights = np.zeros(_DEPTH)
        if np.isfinite(self._last_sketch).all():
            weights = np.linalg.lstsq(self._sketches, self._last_sketch, rcond=self._noise)[0]
        return combine(weights, self._solutions, self._kind)

    def add(self, solution: np.ndarray) -> None:
        """Keep the solution that belongs to the last guess, in place of the oldest."""
        oldest = self._n_added % _DEPTH
        self._solutions[oldest] = solution
        self._sketches[:, oldest] = self._last_sketch
        self._n_added += 1

    def _sketch(self, vector: np.ndarray) -> np.ndarray:
        """Cut the vector into pieces as long as a sketch, and add them with random factors."""
        end_of_pieces = _SKETCH_SIZE * len(self._piece_factors)
        pieces = vector[:end_of_pieces].reshape(-1, _SKETCH_SIZE)
        remainder = vector[end_of_pieces:]
        sketch = self._piece_factors @ pieces
        sketch[: len(remainder)] += remainder
        return self._total(sketch)

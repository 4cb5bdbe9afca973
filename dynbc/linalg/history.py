"""Starting guesses from the solutions of earlier steps."""

from collections.abc import Callable

import numpy as np

from dynbc.linalg.algebra import combine

_DEPTH = 14
_SKETCH = 127


class History:
    """If b ≈ Σ w_k b_k for earlier right-hand sides, then x ≈ Σ w_k x_k.

    The weights minimise the residual, so unlike polynomial extrapolation this never amplifies
    waves that the steps do not resolve. They are fitted to sketches, which are the vectors cut in
    pieces and added with random factors.
    """

    def __init__(
        self, size: int, kind: type, noise: float, total: Callable[..., np.ndarray]
    ) -> None:
        self.kind, self.noise, self.total = kind, noise, total
        self.solutions: list[np.ndarray] = [np.zeros(size, kind)] * _DEPTH
        self.sketches: np.ndarray = np.zeros((_SKETCH, _DEPTH), kind)
        self.factors: np.ndarray = (
            np.random.default_rng(size).standard_normal(size // _SKETCH).astype(kind)
        )
        self.count = 0

    def guess(self, rhs: np.ndarray) -> np.ndarray:
        """A new array that comes near to solving for `rhs`."""
        whole = _SKETCH * len(self.factors)
        sketch = self.factors @ rhs[:whole].reshape(-1, _SKETCH)
        sketch[: len(rhs) - whole] += rhs[whole:]
        self.sketch = self.total(sketch)
        weights = np.zeros(_DEPTH)
        if np.isfinite(self.sketch).all():
            weights = np.linalg.lstsq(self.sketches, self.sketch, rcond=self.noise)[0]
        return combine(weights, self.solutions, self.kind)

    def add(self, solution: np.ndarray) -> None:
        """Keep the solution that belongs to the last guess."""
        slot, self.count = self.count % _DEPTH, self.count + 1
        self.solutions[slot], self.sketches[:, slot] = solution, self.sketch

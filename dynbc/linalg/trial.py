"""The trial solve, which tells by the system's own matrices whether factors can be trusted."""

import math

import numpy as np

from dynbc.linalg.matrices import inverse_root
from dynbc.linalg.operator import Operator, Solve, diagonal_sizes, number_type, terms_of
from dynbc.magnitudes import unit_of

# From about 1/ε on, a solution has no correct digit.
_LARGEST_CONDITION = 1e15
# One trial solve underestimates the condition by a factor of about √n. So above this estimate, a
# second solve makes sure.
_SUSPICIOUS_CONDITION = 1e10


class Trial:
    """Measures in terms of DSD, where D scales the diagonal of |m||M| + |b||B| + |a||A| to 1."""

    def __init__(self, operator: Operator) -> None:
        weighted = terms_of(operator)
        self._terms = [(weight, matrix) for weight, matrix in weighted if weight and matrix.nnz]
        self._dtype = number_type(operator)

        size = operator.system.M.shape[0]
        diagonal = diagonal_sizes(operator).sum(axis=0)
        if not diagonal.all():  # a saddle point; the elimination will leave about Σ S_ij S_ji/S_jj
            S = abs(operator.matrix)
            inverse = (diagonal > 0) * inverse_root(diagonal) ** 2
            diagonal = np.where(diagonal > 0, diagonal, S.multiply(S.T) @ inverse)
        self.unit = unit_of(diagonal)
        """The size of the largest entries of S."""
        self.scale = inverse_root(diagonal)
        """The diagonal of D."""
        row_sums = np.zeros(size)
        for weight, matrix in self._terms:
            row_sums += abs(weight) * (abs(matrix) @ self.scale)
        self._norm = (self.scale * row_sums).max()

    def backward_error(self, solve: Solve) -> float:
        """‖r‖/(‖S‖‖x‖) for a random right-hand side; infinity if S turns out singular."""
        D = self.scale
        rhs = np.random.default_rng(0).standard_normal(len(D)).astype(self._dtype)
        with np.errstate(all="ignore"):
            x = solve(rhs / D) / D
            size = abs(x).max()
            error = abs(D * self._product(D * x) - rhs).max() / (self._norm * size)
            condition = self._norm * size / abs(rhs).max()
            if condition > _SUSPICIOUS_CONDITION:  # then x is close to the weakest eigenvector
                condition = self._norm * abs(solve(x / size / D) / D).max()
        return float(error) if condition < _LARGEST_CONDITION else math.inf

    def refined(self, solve: Solve) -> Solve:
        """The same with one step of iterative refinement."""

        def refined_solve(rhs: np.ndarray) -> np.ndarray:
            x = solve(rhs)
            return x + solve(rhs - self._product(x))

        return refined_solve

    def _product(self, x: np.ndarray) -> np.ndarray:
        """S x. SciPy would make complex copies of the matrices, so it gets real vectors."""
        total = np.zeros_like(x)
        for weight, matrix in self._terms:
            product = matrix @ x if np.isrealobj(x) else matrix @ x.real + 1j * (matrix @ x.imag)
            total += weight * product
        return total

"""A compiled, threaded V-cycle on the coarse spaces of pyamg's smoothed aggregation.

The matrix of each level is scaled to I + N with a unit diagonal, so a Jacobi sweep needs only N.
"""

import numpy as np
from pyamg.aggregation import fit_candidates, standard_aggregation
from pyamg.aggregation.smooth import jacobi_prolongation_smoother
from pyamg.strength import symmetric_strength_of_connection
from pyamg.util.linalg import approximate_spectral_radius
from scipy.sparse import csr_array, diags_array

from dynbc.linalg import kernels
from dynbc.linalg.matrices import inverse_root, less_identity, scaled
from dynbc.linalg.slices import sliced

_COARSEST_SIZE = 200  # unknowns that are solved for exactly, with a dense inverse

# A coupling is strong from this value over the mean length of a row: from about this share of the
# mean coupling, whatever the degree and the dimension.
_STRONG_COUPLING = 0.4
# The damping of the Jacobi step that smooths the prolongation. It is above the usual 4/3, since
# pyamg divides it by Gershgorin's bound for each row, which overestimates the largest eigenvalue.
_PROLONGATION_DAMPING = 1.6

# The smoother damps the eigenvalues from 0.1 λ to 1.1 λ, where λ estimates the largest from below.
# These are the roots, over λ, of the Chebyshev polynomial of degree 2 for that interval.
_CHEBYSHEV_ROOTS = 0.6 + 0.5 * np.cos(np.pi * np.array([0.25, 0.75]))
_ARNOLDI_STEPS = 10  # enough to find λ within that margin of a tenth


class VCycle:
    """Approximates the inverse of DCD, for a real, symmetric and definite C and a diagonal D.

    Args:
        matrix: The matrix C.
        scale: The diagonal of D, which is real.
        dtype: The type of the vectors that the cycle takes and returns, real or complex.
        work_dtype: The type in which it computes: the same, or its twin in single precision.
    """

    def __init__(self, matrix: csr_array, scale: np.ndarray, dtype: type, work_dtype: type) -> None:
        unit_scale = inverse_root(matrix.diagonal())
        self._rescale = unit_scale / scale  # from the caller's scaling to that of the finest level
        self._rhs: np.ndarray = np.zeros(len(scale), work_dtype)
        self._result: np.ndarray = np.zeros(len(scale), dtype)

        # pyamg's `smoothed_aggregation_solver` would run this loop with as good a result, but in
        # twice the time, since it keeps the coarse matrices in SciPy's slower block format.
        self._levels: list[_Level] = []
        matrix = scaled(matrix, unit_scale)
        constant = 1 / unit_scale  # the function 1, in the scaled unknowns
        while matrix.shape[0] > _COARSEST_SIZE:
            prolongation, coarse_constant = _prolongation(matrix, constant)
            coarse_matrix = csr_array(prolongation.T @ (matrix @ prolongation))
            unit_scale = inverse_root(coarse_matrix.diagonal())
            prolongation = csr_array(prolongation @ diags_array(unit_scale))
            self._levels.append(_Level(matrix, prolongation, work_dtype))
            matrix = scaled(coarse_matrix, unit_scale)
            constant = coarse_constant / unit_scale

        # It is singular where nothing is strongly coupled, and the smoother does all the work.
        inverse = np.linalg.pinv(matrix.toarray(), hermitian=True)
        self._coarsest_inverse: np.ndarray = inverse.astype(work_dtype)

    def __call__(self, r: np.ndarray) -> np.ndarray:
        """About (DCD)⁻¹ r, in an array that the next call overwrites."""
        kernels.copy_scaled(self._rhs, self._rescale, r)
        solution = self._cycle(0, self._rhs)
        kernels.copy_scaled(self._result, self._rescale, solution)
        return self._result

    def _cycle(self, depth: int, b: np.ndarray) -> np.ndarray:
        """An approximate solution of (I + N) x = b, on the level `depth` below the finest."""
        if depth == len(self._levels):
            return self._coarsest_inverse @ b
        level = self._levels[depth]
        level.presmooth(b)
        coarse_solution = self._cycle(depth + 1, level.restrict_residual(b))
        return level.correct_and_postsmooth(coarse_solution, b)


class _Level:
    """A matrix I + N, its smoother, and the maps P from and R = Pᵀ to the next coarser level.

    A product cannot overwrite its own input, so the iterate moves between the arrays x and y.
    """

    def __init__(self, matrix: csr_array, prolongation: csr_array, dtype: type) -> None:
        real = np.finfo(dtype).dtype.type
        # Two Jacobi sweeps with these weights are a Chebyshev smoother.
        weights = 1 / _CHEBYSHEV_ROOTS / _largest_eigenvalue(matrix)
        self.first_weight, self.second_weight = weights.astype(real)
        self.zero = real(0)
        self.one = real(1)

        self.N = sliced(less_identity(matrix), real)
        self.P = sliced(prolongation, real)
        self.R = sliced(prolongation.T.tocsr(), real)

        n_fine, n_coarse = prolongation.shape
        self.x, self.y = np.zeros((2, n_fine), dtype)
        self.coarse_rhs, self.coarse_zeros = np.zeros((2, n_coarse), dtype)

    def presmooth(self, b: np.ndarray) -> None:
        """x ← the result of two sweeps that start from zero."""
        np.multiply(b, self.first_weight, out=self.y)
        kernels.relax(self.x, self.N, self.y, b, self.one, self.second_weight)

    def restrict_residual(self, b: np.ndarray) -> np.ndarray:
        """R (b − (I + N) x), the right-hand side for the coarser level."""
        kernels.relax(self.y, self.N, self.x, b, self.zero, self.one)
        kernels.multiply_add(self.coarse_rhs, self.R, self.y, self.coarse_zeros, self.coarse_zeros)
        return self.coarse_rhs

    def correct_and_postsmooth(self, coarse_solution: np.ndarray, b: np.ndarray) -> np.ndarray:
        """x + P · coarse_solution, after the two sweeps in reverse order."""
        kernels.multiply_add(self.y, self.P, coarse_solution, self.x, self.x)
        kernels.relax(self.x, self.N, self.y, b, self.one, self.second_weight)
        kernels.relax(self.y, self.N, self.x, b, self.one, self.first_weight)
        return self.y


def _prolongation(matrix: csr_array, constant: np.ndarray) -> tuple[csr_array, np.ndarray]:
    """The map from the next coarser level, and the constant function on that level."""
    threshold = _STRONG_COUPLING * matrix.shape[0] / matrix.nnz
    strong = symmetric_strength_of_connection(matrix, theta=threshold)
    aggregates, _ = standard_aggregation(strong)
    tentative, coarse_constant = fit_candidates(aggregates, constant[:, None])
    # Any weighting but the local one would draw on NumPy's global random numbers.
    smoothed = jacobi_prolongation_smoother(
        matrix,
        csr_array(tentative.tocsr()),
        strong,
        coarse_constant,
        omega=_PROLONGATION_DAMPING,
        weighting="local",
    )
    return csr_array(smoothed), coarse_constant[:, 0]


def _largest_eigenvalue(matrix: csr_array) -> float:
    """A little less than it. Without a start, pyamg would draw on NumPy's global random numbers."""
    start = np.random.default_rng(0).standard_normal(matrix.shape[0])
    radius = approximate_spectral_radius(
        matrix, maxiter=_ARNOLDI_STEPS, restart=0, initial_guess=start
    )
    return float(radius)

"""A model of the seconds that each solver would take on one process, from which `Auto` chooses.

The constants are fitted to discs and balls of degree 1 to 6, on two cores.
"""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from dynbc.linalg.algebra import LONG
from dynbc.linalg.operator import Operator, number_type, stiffness_ratio
from dynbc.linalg.threads import can_compile

_FEW_UNKNOWNS = 3_000  # below which nothing beats a factorisation
_MOST_FILL = 5e8  # entries of the factors; at 12 bytes each, 6 GB if they are real

# The fill of the factors is nnz + c₁ n log(1 + s) + c₂ s², for a separator of s unknowns.
_FILL_PER_UNKNOWN_AND_LEVEL = 6  # c₁
_FILL_PER_SEPARATOR_SQUARED = 50  # c₂
_LINEAR_ROW_LENGTH = 7  # of degree 1 in 2D, where a level of the Cuthill–McKee order is a separator

# Seconds with real numbers.
_FACTORISING_PER_FILL = 6e-8
_FACTORISING_PER_SEPARATOR_CUBED = 1e-8
_SUBSTITUTING_PER_FILL = 2.2e-9
_ITERATION_OVERHEAD = 5e-5
_ITERATION_PER_NONZERO = 2.5e-10
_ITERATION_PER_UNKNOWN = 1.8e-9
_MULTIGRID_SET_UP_PER_NONZERO = 7e-7
_LOADING_NUMBA = 1.5

_COMPLEX_ARITHMETIC = 2  # the cost of complex numbers over real ones
_COMPLEX_ITERATIONS = 1.5  # the iterations for a complex matrix over those for a real one
_BICGSTAB_OVER_CG = 1.3  # the cost of a solve

# CG gains ten digits in about this many iterations times the root of the condition number.
ITERATIONS_PER_ROOT_CONDITION = 10
# However stiff S is, CG needs about c₃ + c₄ · (the cells across the mesh) iterations.
_LEAST_STIFF_ITERATIONS = 40  # c₃
_STIFF_ITERATIONS_PER_CELL = 10  # c₄
# One solve by multigrid costs as much as so many of Jacobi's iterations, up to the row length of
# degree 1 in 3D, and more with the root of longer rows.
_MULTIGRID_IN_JACOBI_ITERATIONS = 95
_SHORT_ROW_LENGTH = 15
# Jacobi has stalled after c₅ + c₆ · (the expected iterations).
_SPARE_ITERATIONS = 100  # c₅
_TOLERATED_EXCESS = 4  # c₆


class Choice(NamedTuple):
    """A solver that is worth a try."""

    name: Literal["Direct", "Jacobi", "AMG"]
    max_iterations: int | None = None
    """After which to give it up, if that is sooner than it would by itself."""


class _Sizes(NamedTuple):
    """What the costs depend on."""

    n: int
    nnz: int
    bandwidth: float
    n_solves: int
    is_complex: bool


def ranked_choices(operator: Operator) -> list[Choice]:
    """The cheapest solver, and then the stronger ones to fall back on."""
    M = operator.system.M
    if M.shape[0] < _FEW_UNKNOWNS or not can_compile():
        return [Choice("Direct")]
    is_complex = number_type(operator) is complex
    sizes = _Sizes(M.shape[0], M.nnz, _typical_bandwidth(M), operator.n_solves, is_complex)

    # Long vectors go through Numba's kernels with any solver.
    loading = _LOADING_NUMBA if sizes.n < LONG else 0.0
    per_iteration = _seconds_per_iteration_of_all_solves(sizes, operator.symmetric)
    iterations = _jacobi_iterations(sizes, stiffness_ratio(operator))
    jacobi = loading + per_iteration * iterations
    multigrid = loading + _multigrid_seconds(sizes, per_iteration)
    direct = _direct_seconds(sizes)

    if direct == math.inf:
        strong = [Choice("AMG")]
    elif direct < multigrid:
        strong = [Choice("Direct"), Choice("AMG")]
    else:
        strong = [Choice("AMG"), Choice("Direct")]
    if jacobi < min(multigrid, direct):
        return [Choice("Jacobi", int(_SPARE_ITERATIONS + _TOLERATED_EXCESS * iterations)), *strong]
    return strong


def _direct_seconds(sizes: _Sizes) -> float:
    """Infinity if the factors would be too large."""
    # With longer rows a level is several nodes thick, while a separator is one.
    thinning = math.sqrt(min(1, _LINEAR_ROW_LENGTH * sizes.n / sizes.nnz))
    separator = sizes.bandwidth * thinning
    fill = (
        sizes.nnz
        + _FILL_PER_UNKNOWN_AND_LEVEL * sizes.n * math.log1p(separator)
        + _FILL_PER_SEPARATOR_SQUARED * separator**2
    )
    if fill >= _MOST_FILL:
        return math.inf
    factorising = _FACTORISING_PER_FILL * fill + _FACTORISING_PER_SEPARATOR_CUBED * separator**3
    substituting = sizes.n_solves * _SUBSTITUTING_PER_FILL * fill
    return _arithmetic_factor(sizes) * (factorising + substituting)


def _seconds_per_iteration_of_all_solves(sizes: _Sizes, is_symmetric: bool) -> float:
    arithmetic = _ITERATION_PER_NONZERO * sizes.nnz + _ITERATION_PER_UNKNOWN * sizes.n
    seconds = sizes.n_solves * (_ITERATION_OVERHEAD + _arithmetic_factor(sizes) * arithmetic)
    return seconds if is_symmetric else _BICGSTAB_OVER_CG * seconds


def _jacobi_iterations(sizes: _Sizes, stiffness: float) -> float:
    by_condition = ITERATIONS_PER_ROOT_CONDITION * math.sqrt(1 + stiffness)
    cells_across = sizes.n / (1 + sizes.bandwidth)
    by_mesh = _LEAST_STIFF_ITERATIONS + _STIFF_ITERATIONS_PER_CELL * cells_across
    return _iteration_factor(sizes) * min(by_condition, by_mesh)


def _multigrid_seconds(sizes: _Sizes, per_iteration: float) -> float:
    long_rows = max(1, sizes.nnz / sizes.n / _SHORT_ROW_LENGTH)
    iterations = _MULTIGRID_IN_JACOBI_ITERATIONS * math.sqrt(long_rows) * _iteration_factor(sizes)
    return _MULTIGRID_SET_UP_PER_NONZERO * sizes.nnz + per_iteration * iterations


def _arithmetic_factor(sizes: _Sizes) -> float:
    return _COMPLEX_ARITHMETIC if sizes.is_complex else 1


def _iteration_factor(sizes: _Sizes) -> float:
    return _COMPLEX_ITERATIONS if sizes.is_complex else 1


def _typical_bandwidth(matrix: csr_array) -> float:
    """Its root mean square in Cuthill–McKee order, which is the size of a cut through the mesh."""
    order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
    places = np.argsort(order).astype(np.int32)
    first_neighbours = np.minimum.reduceat(places[matrix.indices], matrix.indptr[:-1])
    widths = (places - first_neighbours).astype(float)
    return float(np.sqrt(np.mean(widths**2)))

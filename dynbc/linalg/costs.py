"""The seconds that each solver would take on one process, from which `Auto` chooses.

They are counts of operations times the `rates`. The counts of a factorisation come from its
symbolic analysis, which is made only if a rough guess at them gives it a chance.
"""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from dynbc.linalg import rates
from dynbc.linalg.algebra import is_long
from dynbc.linalg.factorisation import analysis_of
from dynbc.linalg.operator import Operator, is_saddle_like, number_type, stiffness_ratio
from dynbc.linalg.pattern import union
from dynbc.linalg.threads import can_compile

_FEW_UNKNOWNS = 3_000  # below which nothing beats a factorisation

# The guess, on the low side: the fill is nnz/2 + c₁ n log(1 + s) + c₂ s², and the flops are c₃ s³,
# for a separator of s unknowns.
_FILL_PER_UNKNOWN_AND_LEVEL = 4  # c₁
_FILL_PER_SEPARATOR_SQUARED = 10  # c₂
_FLOPS_PER_SEPARATOR_CUBED = 20  # c₃
_LINEAR_ROW_LENGTH = 7  # of degree 1 in 2D, where a level of the Cuthill–McKee order is a separator
_SUPERLU_OVER_GUESS = 4  # where rslab is missing

# CG gains ten digits in about this many iterations times the root of the condition number.
ITERATIONS_PER_ROOT_CONDITION = 10
# That root is about 1 + (l/l₀)² for the mass matrix alone, if its rows have the length l.
_ILL_CONDITIONED_ROW_LENGTH = 75  # l₀
# However stiff S is, CG needs about c₄ + c₅ · (the cells across the mesh) iterations.
_LEAST_STIFF_ITERATIONS = 40  # c₄
_STIFF_ITERATIONS_PER_CELL = 10  # c₅
_COMPLEX_ITERATIONS = 1.5  # the iterations for a complex matrix over those for a real one
_BICGSTAB_OVER_CG = 1.3  # the cost of a solve
# One solve by multigrid costs as much as so many of Jacobi's iterations, up to the row length of
# degree 1 in 3D, and more with the root of longer rows.
_MULTIGRID_IN_JACOBI_ITERATIONS = 90
_SHORT_ROW_LENGTH = 15
# Jacobi has stalled after c₆ + c₇ · (the expected iterations).
_SPARE_ITERATIONS = 100  # c₆
_TOLERATED_EXCESS = 4  # c₇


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

    @property
    def row_length(self) -> float:
        return self.nnz / self.n


def ranked_choices(operator: Operator) -> list[Choice]:
    """The cheapest solver, and then the stronger ones to fall back on."""
    system = operator.system
    if system.M.shape[0] < _FEW_UNKNOWNS or not can_compile():
        return [Choice("Direct")]
    if is_saddle_like(operator):
        return [Choice("Direct"), Choice("AMG")]
    # If all the unknowns have mass, M has nearly the whole pattern.
    S = system.M if system.M.diagonal().all() else union([system.M, system.B, system.A]).filled()
    is_complex = number_type(operator) is complex
    sizes = _Sizes(S.shape[0], S.nnz, _typical_bandwidth(S), operator.n_solves, is_complex)

    # Long vectors go through Numba's kernels with any solver.
    loading = 0.0 if is_long(sizes.n) else rates.LOADING_NUMBA
    per_iteration = _seconds_per_iteration_of_all_solves(sizes, operator.symmetric)
    iterations = _jacobi_iterations(sizes, stiffness_ratio(operator))
    jacobi = loading + rates.PER_NONZERO_SLICED * sizes.nnz + per_iteration * iterations
    multigrid = loading + rates.PER_NONZERO_AGGREGATED * sizes.nnz
    multigrid += per_iteration * _multigrid_in_jacobi_iterations(sizes)
    direct = _direct_seconds(operator, sizes, to_beat=min(jacobi, multigrid))

    strong = [Choice("Direct"), Choice("AMG")]
    if multigrid < direct:
        strong.reverse()
    if jacobi < min(multigrid, direct):
        return [Choice("Jacobi", int(_SPARE_ITERATIONS + _TOLERATED_EXCESS * iterations)), *strong]
    return strong


def _direct_seconds(operator: Operator, sizes: _Sizes, to_beat: float) -> float:
    guess = rates.direct_seconds(_guessed_work(sizes), sizes.n_solves, sizes.is_complex)
    if guess > to_beat:
        return guess
    work = analysis_of(operator).work(operator)
    if work is None:
        return _SUPERLU_OVER_GUESS * guess
    return rates.direct_seconds(work, sizes.n_solves, sizes.is_complex)


def _guessed_work(sizes: _Sizes) -> rates.DirectWork:
    # With longer rows a level is several nodes thick, while a separator is one.
    separator = sizes.bandwidth * math.sqrt(min(1, _LINEAR_ROW_LENGTH / sizes.row_length))
    fill = (
        sizes.nnz / 2
        + _FILL_PER_UNKNOWN_AND_LEVEL * sizes.n * math.log1p(separator)
        + _FILL_PER_SEPARATOR_SQUARED * separator**2
    )
    flops = _FLOPS_PER_SEPARATOR_CUBED * separator**3
    return rates.DirectWork(sizes.n, int(fill), int(flops), sizes.nnz)


def _seconds_per_iteration_of_all_solves(sizes: _Sizes, is_symmetric: bool) -> float:
    real = rates.PER_NONZERO_ITERATED * sizes.nnz + rates.PER_UNKNOWN_ITERATED * sizes.n
    seconds = sizes.n_solves * (rates.PER_ITERATION + rates.arithmetic(sizes.is_complex) * real)
    return seconds if is_symmetric else _BICGSTAB_OVER_CG * seconds


def _jacobi_iterations(sizes: _Sizes, stiffness: float) -> float:
    root_of_mass = 1 + (sizes.row_length / _ILL_CONDITIONED_ROW_LENGTH) ** 2
    by_condition = ITERATIONS_PER_ROOT_CONDITION * math.sqrt(root_of_mass**2 + stiffness)
    cells_across = sizes.n / (1 + sizes.bandwidth)
    by_mesh = root_of_mass * _LEAST_STIFF_ITERATIONS + _STIFF_ITERATIONS_PER_CELL * cells_across
    return _iteration_factor(sizes) * min(by_condition, by_mesh)


def _multigrid_in_jacobi_iterations(sizes: _Sizes) -> float:
    long_rows = max(1, sizes.row_length / _SHORT_ROW_LENGTH)
    return _MULTIGRID_IN_JACOBI_ITERATIONS * math.sqrt(long_rows) * _iteration_factor(sizes)


def _iteration_factor(sizes: _Sizes) -> float:
    return _COMPLEX_ITERATIONS if sizes.is_complex else 1


def _typical_bandwidth(matrix: csr_array) -> float:
    """Its root mean square in Cuthill–McKee order, which is the size of a cut through the mesh."""
    order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
    places = np.argsort(order).astype(np.int32)
    first_neighbours = np.minimum.reduceat(places[matrix.indices], matrix.indptr[:-1])
    widths = (places - first_neighbours).astype(float)
    return float(np.sqrt(np.mean(widths**2)))

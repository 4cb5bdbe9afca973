"""What the solvers' operations cost, in seconds on two cores. `make rates` measures them again.

Only their ratios matter, and those change little from one machine to the next.
"""

from typing import NamedTuple

# A factorisation, with real numbers.
PER_NONZERO_FORMED = 5.2e-8  # of S: ordering the system, forming S, and the trial
PER_FILL_FACTORISED = 3.9e-8  # with the analysis
PER_FLOP = 1e-11
PER_BLOCK_ENTRY_ELIMINATED = 1.4e-7  # in static condensation
PER_UNKNOWN_DISSECTED = 6e-6  # the ordering by nested dissection
# A solve with the factors.
PER_FILL_SOLVED = 1.1e-9
PER_UNKNOWN_SOLVED = 8.6e-8
# An iteration of CG with Jacobi's preconditioner.
PER_ITERATION = 3e-5
PER_NONZERO_ITERATED = 2.2e-10
PER_UNKNOWN_ITERATED = 3.2e-10
# The set-up of the iterative solvers.
PER_NONZERO_SLICED = 9.4e-8
PER_NONZERO_AGGREGATED = 2.1e-7  # for multigrid
LOADING_NUMBA = 0.35

COMPLEX_OVER_REAL = 2.0

# The shares of a factorisation and of a solve that nested dissection saves, on large meshes.
_SAVED_IN_FACTORISATION = 0.4
_SAVED_IN_SOLVE = 0.1


class DirectWork(NamedTuple):
    """What a symbolic analysis counts."""

    n: int
    """The unknowns that are left after static condensation."""
    fill: int
    flops: int
    nnz: int = 0
    n_block_entries: int = 0


def direct_seconds(work: DirectWork, n_solves: int, is_complex: bool) -> float:
    """For a factorisation and all its solves."""
    set_up = (
        PER_NONZERO_FORMED * work.nnz
        + PER_BLOCK_ENTRY_ELIMINATED * work.n_block_entries
        + PER_FILL_FACTORISED * work.fill
        + PER_FLOP * work.flops * arithmetic(is_complex)  # a complex product is four real ones
    )
    solve = PER_FILL_SOLVED * (work.fill + work.n_block_entries) + PER_UNKNOWN_SOLVED * work.n
    return arithmetic(is_complex) * (set_up + n_solves * solve)


def dissection_pays(work: DirectWork, n_solves: int, is_complex: bool) -> bool:
    """Whether it should save more than it takes, if this is the work without it."""
    set_up = direct_seconds(work, 0, is_complex)
    solves = direct_seconds(work, n_solves, is_complex) - set_up
    saving = _SAVED_IN_FACTORISATION * set_up + _SAVED_IN_SOLVE * solves
    return saving > PER_UNKNOWN_DISSECTED * work.n


def arithmetic(is_complex: bool) -> float:
    """The cost of an operation, relative to one on real numbers."""
    return COMPLEX_OVER_REAL if is_complex else 1.0

"""The one place that chooses between the solvers of one process and those of PETSc."""

from collections.abc import Callable
from typing import NamedTuple

from dynbc.linalg import costs
from dynbc.linalg.factorisation import factorise
from dynbc.linalg.operator import Operator, Solve


class Backend(NamedTuple):
    """The functions behind the solver classes."""

    direct: Callable[[Operator], Solve]
    iterative: Callable[[Operator, float, int, bool], Solve]
    """Takes the operator, the tolerance, the most iterations, and whether to use multigrid."""
    ranked_choices: Callable[[Operator], list[costs.Choice]]


def backend_for(operator: Operator) -> Backend:
    """The back end that can work on this operator's matrices."""
    if operator.system.layout.is_distributed:
        from dynbc.linalg import petsc_backend

        return Backend(petsc_backend.direct, petsc_backend.iterative, petsc_backend.ranked_choices)
    return Backend(factorise, _iterative, costs.ranked_choices)


def _iterative(operator: Operator, rtol: float, max_iterations: int, multigrid: bool) -> Solve:
    from dynbc.linalg.krylov import Krylov  # loads Numba

    return Krylov(operator, rtol, max_iterations, multigrid)

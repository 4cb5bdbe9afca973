"""The job in dynbc, as a user would write it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np
from cases import Case, pulse
from clock import Clock

import dynbc
from dynbc import integrators

SOURCES = {
    None: None,
    "separable": dynbc.Separable(lambda x: np.cos(5 * x[0]), lambda t: np.sin(5 * t)),
    "general": lambda x, t: np.sin(5 * (x[0] - t)),
}
# The functions of dynbc.linalg.kernels whose traffic is counted, and the steps to count it over.
KERNELS = [
    "add_scaled",
    "advance_cg",
    "combine",
    "copy_scaled",
    "multiply_add",
    "relax",
    "scaled_residual",
    "start_krylov",
    "update",
]
TRAFFIC_STEPS = 20


def job(
    case: Case, mesh: dict[str, np.ndarray], steps: int, solver: str = "Auto"
) -> dict[str, Any]:
    """Time the case, stopping after `steps` of its steps."""
    clock = Clock()
    domain = dynbc.Domain.from_arrays(mesh["points"], mesh["cells"])
    model = getattr(dynbc.problems, case.model)
    problem = model(domain, case.degree, f_bulk=SOURCES[case.source], **case.coefficients)
    _ = problem.M, problem.B, problem.A  # they are assembled on first use
    clock("assembly")

    def observe(state: dynbc.State) -> None:
        clock("step" if state.t else "setup")
        if len(clock.seconds["step"]) == steps < case.steps:
            raise StopIteration

    method = integrators.Gauss(case.stages, getattr(integrators, solver)())
    try:
        run = dynbc.solve(
            problem,
            pulse,
            t_end=case.steps * case.dt,
            dt=case.dt,
            integrator=method,
            observers=[observe],
            progress=False,
        )
    except StopIteration as stop:
        run = stop.solution  # type: ignore[attr-defined]
    u = run.final.u.values[: domain.n_vertices]
    return clock.result(
        case.steps,
        u=u,
        unknowns=problem.n_dofs,
        solver=run.stats.solver,
        iterations=run.stats.iterations / steps,
    )


def warm_up(case: Case) -> None:
    """Load or compile each kernel that the case may need."""
    small = replace(case, h=0.3 if case.shape == "ball" else 0.07, steps=2)
    with patch("dynbc.linalg.algebra.LONG", 0):
        for solver, step in ("Jacobi", 1e-3), ("Jacobi", 1), ("AMG", 1):
            job(replace(small, long_step=step), small.arrays(), 2, solver)


def extras(case: Case, mesh: dict[str, np.ndarray], steps: int) -> dict[str, Any]:
    """The projected job with each fixed solver, and the traffic."""
    solvers = ["Jacobi", "AMG"] if case.shape == "ball" else ["Jacobi", "AMG", "Direct"]
    fixed = {name: job(case, mesh, steps, name)["job"] for name in solvers}
    return {"fixed": fixed, "traffic": traffic(case, mesh)}


def traffic(case: Case, mesh: dict[str, np.ndarray]) -> float:
    """The bytes given to kernels for each iteration, with an array counted once in a call."""
    from dynbc.linalg import kernels

    bytes_per_call: list[int] = []

    def counting(kernel: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            sizes = {id(array): array.nbytes for array in _arrays_in(arguments)}
            bytes_per_call.append(sum(sizes.values()))
            return kernel(*arguments)

        return call

    spies = {name: counting(getattr(kernels, name)) for name in KERNELS}
    with patch.multiple(kernels, **spies):
        iterations_per_step = job(case, mesh, TRAFFIC_STEPS)["iterations"]
    if not iterations_per_step:
        return 0.0
    return sum(bytes_per_call) / TRAFFIC_STEPS / iterations_per_step


def _arrays_in(arguments: tuple[Any, ...]) -> Iterator[np.ndarray]:
    """The arrays among a kernel's arguments, and inside those that are tuples."""
    for argument in arguments:
        if isinstance(argument, tuple):
            yield from _arrays_in(argument)
        elif isinstance(argument, np.ndarray):
            yield argument


def triad() -> float:
    """The bytes a second of a ← b + 3c on arrays far larger than the cache."""
    from timeit import repeat

    from numba import njit, prange

    @njit(parallel=True)
    def run(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> None:
        for i in prange(len(a)):
            a[i] = b[i] + 3 * c[i]

    arrays = np.ones((3, 30_000_000))
    return arrays.nbytes / min(repeat(lambda: run(*arrays), number=1, repeat=20))

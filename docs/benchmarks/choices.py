"""Every solver on a grid of jobs. `rates` fits the constants of dynbc/linalg/rates.py to the
times, and `auto` shows how far `Auto`'s choice is from the best.

Usage: choices.py [rates | auto]
"""

import sys
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from cases import pulse
from clock import table
from scipy.optimize import nnls

import dynbc
from dynbc.integrators import AMG, Direct, Gauss, Jacobi, StageSystem
from dynbc.linalg import costs
from dynbc.linalg.algebra import is_long
from dynbc.linalg.factorisation import analysis_of
from dynbc.linalg.rates import COMPLEX_OVER_REAL, LOADING_NUMBA

UNKNOWNS = {2: 60_000, 3: 20_000}
DEGREES = {2: (1, 2, 3, 4, 6, 8), 3: (1, 2, 3, 4, 6, 8)}
COURANT_NUMBERS = (0.5, 8)  # the step, in spacings of the nodes
RUN_LENGTHS = (20, 300)
TRIAL_STEPS = 8


class Timing(NamedTuple):
    set_up: float
    step: float
    iterations: float


class Job(NamedTuple):
    dim: int
    degree: int
    courant: float
    system: dynbc.integrators.System
    shift: complex
    timings: dict[str, Timing]


def timing(problem: dynbc.Problem, dt: float, solver: dynbc.integrators.StageSolver) -> Timing:
    """From the first steps of a long run; the last half of them give the time of a step."""
    times = []

    def observe(state: dynbc.State) -> None:
        times.append(time.perf_counter())
        if len(times) > TRIAL_STEPS or times[-1] - times[0] > 1:
            raise StopIteration

    try:
        method = Gauss(2, solver)
        dynbc.solve(problem, pulse, t_end=100 * dt, dt=dt, integrator=method, observers=observe)
    except StopIteration as stop:
        stats = stop.solution.stats  # type: ignore[attr-defined]
    except dynbc.SolverError:
        return Timing(np.inf, np.inf, np.inf)
    steps = np.diff(times)
    step = float(np.median(steps[len(steps) // 2 :]))
    return Timing(stats.seconds["setup"], step, stats.iterations / stats.steps)


def jobs() -> Iterator[Job]:
    for solver in Jacobi(), AMG():  # loads the kernels
        for dt in 1e-3, 1:
            timing(dynbc.problems.Kinetic(dynbc.Domain.disc(0.01)), dt, solver)
    for dim, degrees in DEGREES.items():
        for degree in degrees:
            spacing = (2.5 if dim == 2 else 3.2) / UNKNOWNS[dim] ** (1 / dim)
            shape = dynbc.Domain.disc if dim == 2 else dynbc.Domain.ball
            problem = dynbc.problems.Kinetic(shape(degree * spacing), degree)
            for courant in COURANT_NUMBERS:
                dt = courant * spacing
                solvers = Direct(), Jacobi(), AMG()
                timings = {type(each).__name__: timing(problem, dt, each) for each in solvers}
                shift = dt * np.linalg.eigvals(Gauss(2).a)[0]
                yield Job(dim, degree, courant, problem.system(), shift, timings)


def auto() -> None:
    rows = []
    for job in jobs():
        row = {
            "Dimension": str(job.dim),
            "Degree": str(job.degree),
            "τ/spacing": f"{job.courant:g}",
        }
        row["Unknowns"] = f"{job.system.M.shape[0]:,}"
        for n_steps in RUN_LENGTHS:
            seconds = {name: t.set_up + n_steps * t.step for name, t in job.timings.items()}
            if not is_long(job.system.M.shape[0]):  # in a new process, Direct alone is spared this
                seconds["Jacobi"] += LOADING_NUMBA
                seconds["AMG"] += LOADING_NUMBA
            choice, *_ = costs.ranked_choices(StageSystem(job.system, job.shift, n_steps))
            row[f"{n_steps} steps"] = (
                f"{choice.name}, {seconds[choice.name] / min(seconds.values()):.2f}"
            )
        rows.append(row)
    table(rows)


def fit(names: list[str], counts: list[list[float]], seconds: list[float]) -> None:
    """By least squares in the relative errors."""
    weighted = np.array(counts) / np.array(seconds)[:, None]
    sizes = weighted.max(axis=0)
    rates, _ = nnls(weighted / sizes, np.ones(len(seconds)))
    errors = abs(weighted / sizes @ rates - 1)
    for name, rate in zip(names, rates / sizes, strict=True):
        print(f"{name} = {rate:.1e}")
    print(f"# off by {np.median(errors):.0%} in the median, and {errors.max():.0%} at most\n")


def rates() -> None:
    """The jobs are complex, and the rates are for real numbers."""
    factor = COMPLEX_OVER_REAL
    done = [job for job in jobs() if np.isfinite(job.timings["Jacobi"].step)]
    stages = [StageSystem(job.system, job.shift, 100) for job in done]
    works = [analysis_of(stage).work(stage) for stage in stages]
    direct, jacobi, amg = (
        [job.timings[name] for job in done] for name in ("Direct", "Jacobi", "AMG")
    )
    fit(
        ["PER_NONZERO_FORMED", "PER_BLOCK_ENTRY_ELIMINATED", "PER_FILL_FACTORISED", "PER_FLOP"],
        [[w.nnz, w.n_block_entries, w.fill, factor * w.flops] for w in works],
        [t.set_up / factor for t in direct],
    )
    fit(
        ["PER_FILL_SOLVED", "PER_UNKNOWN_SOLVED"],
        [[w.fill + w.n_block_entries, w.n] for w in works],
        [t.step / factor for t in direct],
    )
    fit(
        ["PER_NONZERO_ITERATED", "PER_UNKNOWN_ITERATED"],
        [[job.system.M.nnz, job.system.M.shape[0]] for job in done],
        [t.step / t.iterations / factor for t in jacobi],
    )
    for name, timings in ("PER_NONZERO_SLICED", jacobi), ("PER_NONZERO_AGGREGATED", amg):
        pairs = [
            (w.nnz, t.set_up) for w, t in zip(works, timings, strict=True) if t.set_up < np.inf
        ]
        fit([name], [[nnz] for nnz, _ in pairs], [seconds for _, seconds in pairs])


if __name__ == "__main__":
    {"rates": rates, "auto": auto}[sys.argv[1]]()

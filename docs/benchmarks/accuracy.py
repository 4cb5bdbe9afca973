"""The time to a relative L² error of 1e-5, for a high mode on the disc from rest to T = 5.

Each library tries each degree, with the coarsest mesh and the fewest steps that suffice. Meshing
and measuring the error are not timed.
"""

import json
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import ngsolve as ng
import numpy as np
from cases import THREADS
from netgen.occ import Circle, OCCGeometry
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu
from scipy.special import jv

import dynbc
from dynbc.integrators import Gauss

OMEGA, T, TARGET = 19.61552967107928, 5.0, 1e-5
Run = Callable[[int, float, int, int], tuple[float, float, int]]


def mode(x: np.ndarray) -> np.ndarray:
    return jv(8, OMEGA * np.hypot(*x)) * np.cos(8 * np.arctan2(x[1], x[0]))


def with_dynbc(degree: int, h: float, stages: int, steps: int) -> tuple[float, float, int]:
    """The seconds, the error and the unknowns."""
    domain, start = dynbc.Domain.disc(1.45 * h), time.perf_counter()
    problem = dynbc.problems.Kinetic(domain, degree)
    u = dynbc.solve(
        problem, mode, t_end=T, dt=T / steps, integrator=Gauss(stages), progress=False
    ).final.u
    seconds = time.perf_counter() - start
    return seconds, u.error(lambda x: np.cos(OMEGA * T) * mode(x)) / u.norm(), problem.n_dofs


def with_ngsolve(
    degree: int, h: float, stages: int, steps: int, superlu: bool = False
) -> tuple[float, float, int]:
    """With static condensation and its own Cholesky factors, or with its matrices in SuperLU."""
    mesh = ng.Mesh(OCCGeometry(Circle((0, 0), 1).Face(), dim=2).GenerateMesh(maxh=h))
    # J_8 from its series, which loses no digits that matter at this argument.
    r2, series = ng.x**2 + ng.y**2, ng.CF(1)
    for k in range(45, 0, -1):
        series = 1 - series * r2 * (OMEGA**2 / (4 * k * (k + 8)))
    c, s = ng.x, ng.y
    for _ in range(3):  # (x + iy)⁸
        c, s = c * c - s * s, 2 * c * s
    exact = (series * c * (OMEGA / 2) ** 8 / 40320).Compile()
    method, dt, start = Gauss(stages), T / steps, time.perf_counter()
    values, X = np.linalg.eig(method.a)
    mesh.Curve(degree)
    space = ng.H1(mesh, order=degree, complex=True, low_order_space=False)
    (u, v), dx, ds = space.TnT(), ng.dx(bonus_intorder=2), ng.ds(bonus_intorder=2)
    m, a = (
        u * v * dx + u * v * ds,
        ng.grad(u) * ng.grad(v) * dx + ng.grad(u).Trace() * ng.grad(v).Trace() * ds,
    )
    real = ng.GridFunction(ng.H1(mesh, order=degree, low_order_space=False))
    p, q = real.space.TnT()
    A = (
        ng.BilinearForm(ng.grad(p) * ng.grad(q) * dx + ng.grad(p).Trace() * ng.grad(q).Trace() * ds)
        .Assemble()
        .mat
    )
    pairs = []
    for i in np.flatnonzero(values.imag > 0):
        z = complex(dt * values[i])
        solve = _inverse(space, m + z * z * a, superlu)
        weight = -2 * np.linalg.inv(X)[i].sum()
        pairs.append(
            (
                z,
                solve,
                weight * dt**2 * method.b @ method.a @ X[:, i],
                weight * dt * method.b @ X[:, i],
            )
        )
    real.Set(exact, dual=True)
    rate, Au, Av, rhs, K = (
        *(real.vec.CreateVector() for _ in range(3)),
        *(ng.GridFunction(space).vec for _ in range(2)),
    )
    rate[:] = 0
    U, V, AU, AV, R, W = (vector.FV().NumPy() for vector in (real.vec, rate, Au, Av, rhs, K))
    for _ in range(steps):
        Au.data, Av.data = A * real.vec, A * rate
        U += dt * V
        for z, solve, u_weight, v_weight in pairs:
            R[:] = AU + z * AV
            solve(rhs, K)
            U += (u_weight * W).real
            V += (v_weight * W).real
    seconds = time.perf_counter() - start
    error, size = ng.Integrate(
        ng.CF(((real - np.cos(OMEGA * T) * exact) ** 2, real**2)), mesh, order=2 * degree + 4
    )
    return seconds, float(np.sqrt(error / size)), space.ndof


def _inverse(space: Any, integrals: Any, superlu: bool) -> Callable[[Any, Any], None]:
    form = ng.BilinearForm(integrals, condense=not superlu, symmetric=True).Assemble()
    if superlu:
        matrix = csc_array(tuple(map(np.array, form.mat.CSR())))
        factors = splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        return lambda b, x: np.copyto(x.FV().NumPy(), factors.solve(b.FV().NumPy()))
    outer, one = (
        form.mat.Inverse(space.FreeDofs(True), inverse="sparsecholesky"),
        ng.IdentityMatrix(),
    )
    inverse = (one + form.harmonic_extension) @ outer @ (
        one + form.harmonic_extension_trans
    ) + form.inner_solve
    return lambda b, x: setattr(x, "data", inverse * b)


def steps_for(stages: int) -> int:
    """The fewest steps whose phase error is half the target."""
    method = Gauss(stages)
    for steps in range(10, 1000):
        z = 1j * OMEGA * T / steps
        growth = 1 + z * method.b @ np.linalg.solve(np.eye(stages) - z * method.a, np.ones(stages))
        if abs(growth**steps - np.exp(z * steps)) < TARGET / 2 * abs(
            np.cos(OMEGA * T) / np.sin(OMEGA * T)
        ):
            break
    return steps


def fastest(run: Run, degree: int) -> dict[str, Any]:
    rings = next(
        n
        for n in range(max(2, 36 // degree), 40)
        if run(degree, 1 / n, 6, steps_for(6))[1] < TARGET
    )
    trials = []
    for stages, _ in product((4, 6, 8), range(3)):
        seconds, error, unknowns = run(degree, 1 / rings, stages, steps_for(stages))
        trials.append(
            {
                "seconds": seconds,
                "error": error,
                "unknowns": unknowns,
                "stages": stages,
                "degree": degree,
            }
        )
    return min(
        (trial for trial in trials if trial["error"] < TARGET), key=lambda trial: trial["seconds"]
    )


if __name__ == "__main__":
    ng.SetNumThreads(THREADS)
    results: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for degree in 6, 8, 10, 12:
        results["dynbc"].append(fastest(with_dynbc, degree))
        with ng.TaskManager():
            results["NGSolve's elements with SuperLU"].append(
                fastest(partial(with_ngsolve, superlu=True), degree)
            )
            results["NGSolve with its own solver"].append(fastest(with_ngsolve, degree))
    best = {
        name: min(trials, key=lambda trial: trial["seconds"]) for name, trials in results.items()
    }
    rows = [
        {
            "Library": name,
            "Best degree": str(run["degree"]),
            "Unknowns": f"{run['unknowns']:,}",
            "Steps": f"{steps_for(run['stages'])} of Gauss({run['stages']})",
            "Error": f"{run['error']:.1e}",
            "Seconds": f"{run['seconds']:.2f}",
        }
        for name, run in best.items()
    ]
    print(json.dumps(rows))

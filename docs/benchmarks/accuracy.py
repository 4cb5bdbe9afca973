"""The time to a relative L² error of 1e-5, for a high mode on the disc from rest to T = 5.

Each library tries each degree, with the coarsest mesh and the fewest steps that suffice. Meshing
and measuring the error are not timed.
"""

import json
import sys
import time
from collections.abc import Callable
from itertools import product
from typing import Any

import ngsolve as ng
import numpy as np
from cases import THREADS
from netgen.occ import Circle, OCCGeometry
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


def with_ngsolve(degree: int, h: float, stages: int, steps: int) -> tuple[float, float, int]:
    """With static condensation and its own Cholesky factors."""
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
        solve = _inverse(space, m + z * z * a)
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


def _inverse(space: Any, integrals: Any) -> Callable[[Any, Any], None]:
    form = ng.BilinearForm(integrals, condense=True, symmetric=True).Assemble()
    outer, one = (
        form.mat.Inverse(space.FreeDofs(True), inverse="sparsecholesky"),
        ng.IdentityMatrix(),
    )
    inverse = (one + form.harmonic_extension) @ outer @ (
        one + form.harmonic_extension_trans
    ) + form.inner_solve
    return lambda b, x: setattr(x, "data", inverse * b)


def steps_for(stages: int, target: float) -> int:
    """The fewest steps whose phase error is half the target."""
    method = Gauss(stages)
    for steps in range(10, 1000):
        z = 1j * OMEGA * T / steps
        growth = 1 + z * method.b @ np.linalg.solve(np.eye(stages) - z * method.a, np.ones(stages))
        if abs(growth**steps - np.exp(z * steps)) < target / 2 / abs(np.tan(OMEGA * T)):
            break
    return steps


def fastest(run: Run, degrees: tuple[int, ...], target: float = TARGET) -> dict[str, Any]:
    """The best of all degrees and methods, each on its coarsest mesh."""
    trials = []
    for degree in degrees:
        meshes = range(max(2, 24 // degree), 60)
        rings = next(n for n in meshes if run(degree, 1 / n, 6, steps_for(6, target))[1] < target)
        for stages, _ in product((2, 4, 6, 8), range(2)):
            setting = degree, 1 / rings, stages, steps_for(stages, target)
            seconds, error, unknowns = run(*setting)
            if error < target:
                trials.append(
                    {"seconds": seconds, "error": error, "n": unknowns, "setting": setting}
                )
    return min(trials, key=lambda trial: trial["seconds"])


def race(rounds: int) -> dict[str, Any]:
    """Each library with its best setting, in turn."""
    ng.SetNumThreads(THREADS)
    degrees = 6, 8, 10, 12, 14
    ours = fastest(with_dynbc, degrees)
    with ng.TaskManager():
        theirs = fastest(with_ngsolve, degrees)
    seconds = []
    for _ in range(rounds):
        own_seconds = with_dynbc(*ours["setting"])[0]
        with ng.TaskManager():
            seconds.append([own_seconds, with_ngsolve(*theirs["setting"])[0]])
    return {"dynbc": ours, "ngsolve": theirs, "seconds": seconds}


def advice() -> list[dict[str, str]]:
    """dynbc's fastest setting for each error, in wavelengths and periods."""
    period = 2 * np.pi / OMEGA
    rows = []
    for target in 1e-2, 1e-4:
        best = fastest(with_dynbc, (3, 4, 5, 6, 8, 10), target)
        degree, h, stages, steps = best["setting"]
        rows.append(
            {
                "Error": f"{100 * target:g}%",
                "Degree": str(degree),
                "Longest edges a wavelength": f"{period / dynbc.Domain.disc(1.45 * h).h:.1f}",
                "Integrator": f"`Gauss({stages})`",
                "Steps a period": f"{steps * period / T:.1f}",
                "Seconds": f"{best['seconds']:.2f}",
            }
        )
    return rows


if __name__ == "__main__":
    print(json.dumps(advice() if sys.argv[1] == "advice" else race(int(sys.argv[1]))))

"""Cahn–Hilliard on a disc with L = 1, by implicit Euler at degree 1, with 50,000 unknowns.

Each job runs from the mesh's arrays to u after the last step.
"""

import json
import sys
import time
from typing import Any

import netgen.meshing
import ngsolve as ng
import numpy as np
from cases import THREADS, Case

import dynbc
from dynbc.integrators import RadauIIA

H = 0.016
EPSILON = 0.2
BETA = 2
DT = 0.0025
N_STEPS = 80
# NGSolve tests a correction after it has applied it, so the results still agree to 1e-9.
NEWTON_TOLERANCE = 1e-4
EXTRAPOLATION = [[1], [2, -1], [3, -3, 1], [4, -6, 4, -1]]  # weights of the latest solutions


def mixture(x: Any, y: Any) -> Any:
    return 0.1 + 0.6 * x + 0.3 * (x**2 - y**2)


def with_dynbc(mesh: dict[str, np.ndarray]) -> tuple[np.ndarray, int]:
    """u at the vertices, and the number of factorisations."""
    domain = dynbc.Domain.from_arrays(mesh["points"], mesh["cells"])
    problem = dynbc.problems.CahnHilliard(domain, epsilon=EPSILON, beta=BETA, L=1)
    run = dynbc.solve(
        problem,
        lambda x: mixture(*x),
        t_end=N_STEPS * DT,
        dt=DT,
        integrator=RadauIIA(1),
        progress=False,
    )
    return run.final.u.values, run.stats.factorisations


def with_ngsolve(mesh: dict[str, np.ndarray]) -> tuple[np.ndarray, int]:
    """The equations in their symmetric form, with its own LDLᵀ and an extrapolated guess."""
    grid = netgen.meshing.Mesh(dim=2)
    grid.AddPoints(np.c_[mesh["points"], np.zeros(len(mesh["points"]))])
    for dim, elements in (2, mesh["cells"]), (1, mesh["facets"]):
        data = np.ascontiguousarray(elements, np.int32)
        grid.AddElements(dim=dim, index=grid.AddRegion("all", dim=dim), data=data, base=0)
    disc = ng.Mesh(grid)
    bulk = ng.H1(disc)
    space = bulk * bulk * ng.Compress(ng.H1(disc, definedon=disc.Boundaries("all")))
    (u, mu, theta), (eta, phi, psi) = space.TnT()
    now = ng.GridFunction(space)
    old = ng.GridFunction(bulk)

    def along(f: Any) -> Any:
        return ng.grad(f).Trace()

    in_bulk = (
        EPSILON * ng.grad(u) * ng.grad(eta)
        - (u / EPSILON + mu) * eta
        - (u - old) * phi
        - DT * ng.grad(mu) * ng.grad(phi)
    )
    on_surface = (
        EPSILON * along(u) * along(eta)
        + ((u * u * u - u) / EPSILON - theta) * eta
        - (u - old) * psi
        - DT * (along(theta) * along(psi) + (BETA * theta - mu) * (BETA * psi - phi))
    )
    form = ng.BilinearForm(space, symmetric=True)
    form += in_bulk.Compile() * ng.dx
    form += (u * u * u * eta / EPSILON).Compile() * ng.dx(bonus_intorder=2)
    form += on_surface.Compile() * ng.ds(bonus_intorder=2)

    now.components[0].vec.FV().NumPy()[:] = mixture(*mesh["points"].T)
    values = now.vec.FV().NumPy()
    earlier: list[np.ndarray] = []
    n_iterations = 0
    solver = ng.nonlinearsolvers.NewtonSolver(form, now, inverse="sparsecholesky")
    for step in range(N_STEPS):
        old.vec.data = now.components[0].vec
        if step > 0:  # the start has no potentials
            earlier = [values.copy(), *earlier[:3]]
            values[:] = np.dot(EXTRAPOLATION[len(earlier) - 1], earlier)
        status, n = solver.Solve(maxerr=NEWTON_TOLERANCE)
        assert status == 0, "Newton's method has failed"
        n_iterations += n
    return now.components[0].vec.FV().NumPy().copy(), n_iterations


def run(who: str, path: str) -> dict[str, float]:
    ng.SetNumThreads(THREADS)
    for h in 0.2, H:  # the small one loads what the job needs
        mesh = Case("disc", h).arrays()
        start = time.perf_counter()
        if who == "ngsolve":
            with ng.TaskManager():
                u, n_factorisations = with_ngsolve(mesh)
        else:
            u, n_factorisations = with_dynbc(mesh)
        seconds = time.perf_counter() - start
    np.save(path, u)
    return {"seconds": seconds, "factorisations": n_factorisations}


if __name__ == "__main__":
    print(json.dumps(run(*sys.argv[1:])))

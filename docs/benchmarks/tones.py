"""500 frequencies from 20 to 200 Hz in the room, whose wall at x = 5 has Z = 10ρc.

Lengths are in metres and times in metres of travel, so that the speed is 1. Each job runs from the
mesh's arrays to the response at one receiver.
"""

import json
import sys
import time

import ngsolve as ng
import numpy as np
from cases import THREADS
from room import RECEIVER, SIZE, Mesh, mesh_of, ngsolve_mesh

import dynbc

SOURCE = (1, 1.2, 1.4)
ADMITTANCE = 0.1
DEGREE = 4
MESH_SIZE = 0.57
OMEGAS = 2 * np.pi * np.linspace(20, 200, 500) / 343
SAMPLED = list(range(0, 500, 55))  # the frequencies that are also solved one by one


def problem_on(mesh: Mesh) -> dynbc.problems.Advective:
    domain = dynbc.Domain.from_arrays(mesh.points, mesh.cells)
    return dynbc.problems.Advective(
        domain.with_part("wall", lambda x: np.isclose(x[0], SIZE[0])),
        DEGREE,
        on="wall",
        mu=0,
        beta=0,
        alpha_surface=ADMITTANCE,
        f_bulk=dynbc.PointSource(SOURCE),
    )


def with_dynbc(mesh: Mesh) -> dict[str, object]:
    """A single solve has to analyse the matrix, and a further one has not. Neither assembles it."""
    single = dynbc.frequency_response(problem_on(mesh), omega=OMEGAS[250], at=RECEIVER)
    single_seconds = single.stats.seconds["sweep"]

    start = time.perf_counter()
    problem = problem_on(mesh)
    response = dynbc.frequency_response(problem, omega=OMEGAS, at=RECEIVER, progress=False)
    seconds = time.perf_counter() - start

    start = time.perf_counter()
    singles = np.array([response[k].u(RECEIVER) for k in SAMPLED])
    further_seconds = (time.perf_counter() - start) / len(SAMPLED)
    return {
        "seconds": seconds,
        "in single solves": response.stats.seconds["sweep"] / single_seconds,
        "in further solves": response.stats.seconds["sweep"] / further_seconds,
        "error": abs(response.values[SAMPLED, 0] / singles - 1).max(),
        "unknowns": problem.n_dofs,
        "factorisations": response.stats.factorisations,
        "moduli": abs(singles).tolist(),
    }


def with_ngsolve(mesh: Mesh) -> dict[str, object]:
    """Frequency by frequency, with one analysis for its LDLᵀ. The job is projected from ten."""
    start = time.perf_counter()
    space = ng.H1(ngsolve_mesh(mesh), order=DEGREE, complex=True, low_order_space=False)
    u, v = space.TnT()
    forms = ng.grad(u) * ng.grad(v) * ng.dx, ADMITTANCE * u * v * ng.ds, u * v * ng.dx
    pattern = 1e-300 * u * v * ng.dx  # gives all three the same entries
    A, B, M = (ng.BilinearForm(form + pattern, symmetric=True).Assemble().mat for form in forms)
    load = ng.LinearForm(space)
    load += v(*SOURCE)
    load.Assemble()
    S = A.CreateMatrix()
    field = ng.GridFunction(space)
    inverse = None
    seconds = []
    moduli = []
    for omega in OMEGAS[SAMPLED].tolist():
        S.AsVector().data = A.AsVector() + 1j * omega * B.AsVector() - omega**2 * M.AsVector()
        if inverse is None:
            inverse = S.Inverse(inverse="sparsecholesky")
        else:
            inverse.Update()
        field.vec.data = inverse * load.vec
        moduli.append(abs(field(space.mesh(*RECEIVER))))
        seconds.append(time.perf_counter() - start)
    further = (len(OMEGAS) - 1) * np.median(np.diff(seconds))
    return {"seconds": seconds[0] + further, "moduli": moduli}


def run(who: str) -> dict[str, object]:
    ng.SetNumThreads(THREADS)
    for h in 1.2, MESH_SIZE:  # the small one loads what the job needs
        mesh = mesh_of(h)
        if who == "ngsolve":
            with ng.TaskManager():
                result = with_ngsolve(mesh)
        else:
            result = with_dynbc(mesh)
    return result


if __name__ == "__main__":
    print(json.dumps(run(sys.argv[1])))

"""A room of 5 × 4 × 3 with one kinetic wall: its signal at a receiver, and its lowest modes.

A pulse starts from rest in a corner. Wanted is u at the receiver up to T = 30, within 1% in L².
Each job runs from the mesh's arrays to the answer.
"""

import json
import sys
import time
from typing import Any, NamedTuple

import gmsh
import netgen.meshing
import ngsolve as ng
import numpy as np
from cases import THREADS
from scipy.optimize import brentq
from scipy.sparse.linalg import LinearOperator, eigsh

import dynbc
from dynbc.integrators import Gauss

SIZE = (5, 4, 3)
MU = 0.3  # the wall at x = 5 has μ = β = 0.3
WIDTH = 0.6
RECEIVER = (3.7, 2.9, 1.1)
T = 30
N_MODES = 20


class Mesh(NamedTuple):
    points: np.ndarray
    cells: np.ndarray
    wall: np.ndarray


def mesh_of(h: float) -> Mesh:
    gmsh.initialize(interruptible=False)
    options = {"General.Terminal": 0, "Mesh.OptimizeNetgen": 1}
    for name, value in (options | {"Mesh.MeshSizeMin": h, "Mesh.MeshSizeMax": h}).items():
        gmsh.option.setNumber(name, value)
    gmsh.model.occ.addBox(0, 0, 0, *SIZE)
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.generate(3)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = coordinates.reshape(-1, 3)[np.argsort(tags)]
    cells = gmsh.model.mesh.getElementsByType(4)[1].reshape(-1, 4).astype(int) - 1
    facets = gmsh.model.mesh.getElementsByType(2)[1].reshape(-1, 3).astype(int) - 1
    gmsh.finalize()
    return Mesh(points, cells, facets[np.isclose(points[facets, 0], SIZE[0]).all(axis=1)])


def axis_modes(length: float, mu: float, x: float) -> tuple[np.ndarray, np.ndarray]:
    """The k of cos kx with tan kL = −μk, and what each adds at x to the pulse along this axis."""
    k = np.arange(25) * np.pi / length
    for n in range(1, len(k)):
        k[n] = brentq(lambda s, n=n: s * length + np.arctan(mu * s) - n * np.pi, 0, k[n] + 1)
    masses = length / 2 * (1 + np.sinc(2 * k * length / np.pi)) + mu * np.cos(k * length) ** 2
    integrals = np.sqrt(np.pi) * WIDTH / 2 * np.exp(-((k * WIDTH) ** 2) / 4)
    return k, integrals / masses * np.cos(k * x)


def signal_error(signal: np.ndarray) -> float:
    """At equally spaced times from 0 to T, against the sum of the room's separated modes."""
    (kx, ax), (ky, ay), (kz, az) = map(axis_modes, SIZE, (MU, 0, 0), RECEIVER)
    omega = np.sqrt(np.add.outer(np.add.outer(kx**2, ky**2), kz**2))
    amplitudes = np.multiply.outer(np.outer(ax, ay), az)
    exact = [(amplitudes * np.cos(omega * t)).sum() for t in np.linspace(0, T, len(signal))]
    return float(np.linalg.norm(signal - exact) / np.linalg.norm(exact))


def dynbc_problem(mesh: Mesh, degree: int) -> dynbc.Problem:
    domain = dynbc.Domain.from_arrays(mesh.points, mesh.cells)
    domain = domain.with_part("wall", lambda x: np.isclose(x[0], SIZE[0]))
    return dynbc.problems.Kinetic(domain, degree, on="wall", mu=MU, beta=MU)


def dynbc_signal(mesh: Mesh) -> np.ndarray:
    probe = dynbc.output.Probe(RECEIVER)
    dynbc.solve(
        dynbc_problem(mesh, 5),
        lambda x: np.exp(-(x**2).sum(axis=0) / WIDTH**2),
        t_end=T,
        dt=T / 52,
        integrator=Gauss(4),
        observers=probe,
        progress=False,
    )
    return probe.values[:, 0]


def dynbc_modes(mesh: Mesh) -> float:
    return dynbc.eigenmodes(dynbc_problem(mesh, 4), N_MODES)[-1].frequency


def ngsolve_mesh(mesh: Mesh) -> ng.Mesh:
    grid = netgen.meshing.Mesh(dim=3)
    grid.AddPoints(mesh.points)
    for dim, elements in (3, mesh.cells[:, [0, 1, 3, 2]]), (2, mesh.wall):
        data = np.ascontiguousarray(elements, np.int32)
        grid.AddElements(dim=dim, index=grid.AddRegion("all", dim=dim), data=data, base=0)
    return ng.Mesh(grid)


def ngsolve_stiffness(u: Any, v: Any) -> Any:
    return ng.grad(u) * ng.grad(v) * ng.dx + MU * ng.grad(u).Trace() * ng.grad(v).Trace() * ng.ds


def ngsolve_signal(mesh: Mesh) -> np.ndarray:
    """Lumped quadratic elements, and u⁺ = 2u − u⁻ − τ²L u + τ⁴L²u/12 at its stability limit."""
    space = ng.H1LumpingFESpace(ngsolve_mesh(mesh), order=2)
    u, v = space.TnT()
    dx, ds = (measure(intrules=space.GetIntegrationRules()) for measure in (ng.dx, ng.ds))
    mass = ng.BilinearForm(u * v * dx + MU * u * v * ds, diagonal=True).Assemble().mat
    inverse_mass = mass.Inverse()
    L = inverse_mass @ ng.BilinearForm(ngsolve_stiffness(u, v)).Assemble().mat

    field = ng.GridFunction(space)
    now = field.vec
    change, Lu, LLu = (now.CreateVector() for _ in range(3))
    Lu.SetRandom()
    for _ in range(20):  # the power method, two products at a time
        LLu.data = L * Lu
        LLu *= 1 / ng.Norm(LLu)
        Lu.data = L * LLu
    n_steps = int(np.ceil(T * np.sqrt(1.05 * ng.Norm(Lu) / 12)))
    tau = T / n_steps

    pulse = ng.exp(-(ng.x**2 + ng.y**2 + ng.z**2) / WIDTH**2)
    now.data = inverse_mass * ng.LinearForm(pulse * v * dx).Assemble().vec
    change[:] = 0
    receiver = space.mesh(*RECEIVER)
    signal = [field(receiver)]
    for step in range(n_steps):
        share = 1 if step else 0.5
        Lu.data = L * now
        LLu.data = L * Lu
        change.data += share * tau**4 / 12 * LLu - share * tau**2 * Lu
        now.data += change
        signal.append(field(receiver))
    return np.array(signal)


def ngsolve_modes(mesh: Mesh) -> float:
    """Its Cholesky factors of A + M/10, under SciPy's Lanczos."""
    space = ng.H1(ngsolve_mesh(mesh), order=4, low_order_space=False)
    u, v = space.TnT()
    mass = u * v * ng.dx + MU * u * v * ng.ds
    M = ng.BilinearForm(mass).Assemble().mat
    shifted = ng.BilinearForm(ngsolve_stiffness(u, v) + 0.1 * mass, symmetric=True).Assemble().mat
    x, y = M.CreateColVector(), M.CreateColVector()

    def for_scipy(matrix: Any) -> LinearOperator:
        def apply(vector: np.ndarray) -> np.ndarray:
            x.FV().NumPy()[:] = vector
            y.data = matrix * x
            return y.FV().NumPy().copy()

        return LinearOperator((space.ndof, space.ndof), apply, dtype=float)

    inverse = for_scipy(shifted.Inverse(inverse="sparsecholesky"))
    values, _ = eigsh(for_scipy(shifted), N_MODES, for_scipy(M), sigma=0, OPinv=inverse, tol=1e-8)
    return float(np.sqrt(values.max() - 0.1))


# For each job and library: the function, and Gmsh's size.
JOBS = {
    "room": {"dynbc": (dynbc_signal, 0.9), "ngsolve": (ngsolve_signal, 0.24)},
    "modes": {"dynbc": (dynbc_modes, 0.6), "ngsolve": (ngsolve_modes, 0.6)},
}


def run(job: str, who: str) -> dict[str, float]:
    function, h = JOBS[job][who]
    meshes = mesh_of(2.5), mesh_of(h)
    ng.SetNumThreads(THREADS)
    for mesh in meshes:  # the small one loads what the job needs
        start = time.perf_counter()
        if who == "ngsolve":
            with ng.TaskManager():
                answer = function(mesh)
        else:
            answer = function(mesh)
        seconds = time.perf_counter() - start
    return {"seconds": seconds, "answer": signal_error(answer) if job == "room" else answer}


if __name__ == "__main__":
    print(json.dumps(run(*sys.argv[1:])))

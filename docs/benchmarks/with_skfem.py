"""The job in plain scikit-fem with SuperLU, as a user would write it. 2D only."""

from typing import Any

import numpy as np
import skfem
from cases import Case, pulse
from clock import Clock
from scipy.sparse import bmat
from scipy.sparse.linalg import splu
from skfem.helpers import dot, grad
from skfem.models import laplace, mass


@skfem.BilinearForm
def laplace_beltrami(u: Any, v: Any, w: Any) -> Any:
    return dot(grad(u), grad(v)) - dot(grad(u), w.n) * dot(grad(v), w.n)


def job(case: Case, mesh: dict[str, np.ndarray], steps: int) -> dict[str, Any]:
    clock, dt = Clock(), case.dt
    triangles = skfem.MeshTri(mesh["points"].T.copy(), mesh["cells"].T.copy())
    bulk = skfem.Basis(
        triangles, skfem.ElementTriP2() if case.degree == 2 else skfem.ElementTriP1()
    )
    surface, u = bulk.boundary(), pulse(bulk.doflocs)
    M0, A0, M1, A1 = (
        mass.assemble(bulk),
        laplace.assemble(bulk),
        mass.assemble(surface),
        laplace_beltrami.assemble(surface),
    )
    A1.data[abs(A1.data) < 1e-10 * abs(A1.data).max()] = 0
    M, B, A = M0 + M1, 0 * M1, A0 + A1
    if case.model == "Advective":
        B = skfem.BilinearForm(
            lambda u, v, _: case.coefficients["v_bulk"][0] * grad(u)[0] * v
        ).assemble(bulk)
    if case.model == "Acoustic":
        rim = triangles.boundary_nodes()
        M, A = (
            bmat([[M0, None], [None, M1[rim][:, rim]]]),
            bmat([[M0 + A0, None], [None, (M1 + A1)[rim][:, rim]]]),
        )
        B, u = bmat([[None, -M1[:, rim]], [M1[rim], None]]), np.r_[u, 0 * rim]
    shape = (
        skfem.LinearForm(lambda v, w: np.cos(5 * w.x[0]) * v).assemble(bulk) if case.source else 0
    )
    general = skfem.LinearForm(lambda v, w: np.sin(5 * (w.x[0] - w.t)) * v)
    clock("assembly")

    r = np.sqrt(3) / 6
    a = np.array([[0.5]] if case.stages == 1 else [[0.25, 0.25 - r], [0.25 + r, 0.25]])
    values, X = map(np.real_if_close, np.linalg.eig(a))
    z, one, b = dt * values[0], np.linalg.inv(X)[0].sum(), np.ones(case.stages)
    solve = splu(
        (M + z * B + z**2 * A).tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}
    ).solve
    v, A, B = 0 * u, A.tocsr(), B.tocsr()
    clock("setup")
    for n in range(steps):
        t = (n + 0.5) * dt
        F = general.assemble(bulk, t=t) if case.source == "general" else shape * np.sin(5 * t)
        K = solve(one * (F - A @ u - z * (A @ v) - B @ v))
        u, v = u + dt * v + (dt**2 * b @ a @ X[:, 0] * K).real, v + (dt * b @ X[:, 0] * K).real
        clock("step")
    return clock.result(case.steps, u=u[: len(mesh["points"])], solver="SuperLU")


def warm_up(case: Case) -> None:
    """It has nothing to load."""

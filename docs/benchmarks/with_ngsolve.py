"""The job in NGSolve, with the choices that its expert would try."""

from dataclasses import replace
from math import comb, sqrt
from typing import Any

import ngsolve as ng
import numpy as np
from cases import THREADS, TOLERANCE, Case, pulse
from clock import Clock
from netgen import meshing
from scipy.sparse import block_array, coo_array, csr_array, eye_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

ng.SetNumThreads(THREADS)
ng.ngsglobals.msg_level = 0


def job(
    case: Case, mesh: dict[str, np.ndarray], steps: int, solver: str, reorder: bool, guess: int
) -> dict[str, Any]:
    """`guess` is the number of earlier steps that the starting value is extrapolated from."""
    clock = Clock()
    with ng.TaskManager():
        domain, place = _mesh(mesh, reorder)
        z, forward, u_weight, v_weight, c = _gauss(case.stages, case.dt)
        space, (m, b, a) = _forms(case, domain)
        nodes = domain.ngmesh.Coordinates()
        A = ng.BilinearForm(a, check_unused=False).Assemble().mat
        B = b and ng.BilinearForm(b, check_unused=False).Assemble().mat
        form = ng.BilinearForm(space)
        form += m if case.degree == 2 else m + z * z * a + z * b if b else m + z * z * a
        amg = ng.Preconditioner(form, "h1amg") if solver == "h1amg" else None
        S, load = form.Assemble().mat, _load(case, space)
        if case.degree == 2:
            nodes, A, S = _in_nodal_basis(domain, nodes, S, A, z)
        clock("assembly")
        solve = _solver(S, solver, amg, guess, case.stages == 2)
        (u, v, U, V), rhs = (A.CreateColVector() for _ in range(4)), S.CreateColVector()
        u[:] = v[:] = 0
        u.FV().NumPy()[: len(nodes)] = pulse(nodes.T)
        clock("setup")
        iterations = 0
        for n in range(steps):
            if case.stages == 1:
                U.data = u + z * v
                rhs.data = -A * U
                if B:
                    rhs.data -= B * v
                if load:
                    load((n + c) * case.dt, rhs)
                K, taken = solve(rhs)
                u.data += case.dt * v + u_weight * K
                v.data += v_weight * K
            else:  # one complex stage stands for both
                U.data, V.data = A * u, A * v
                rhs.FV().NumPy()[:] = -forward * (U.FV().NumPy() + z * V.FV().NumPy())
                K, taken = solve(rhs)
                u.FV().NumPy()[:] += case.dt * v.FV().NumPy() + (u_weight * K.FV().NumPy()).real
                v.FV().NumPy()[:] += (v_weight * K.FV().NumPy()).real
            iterations += taken
            clock("step")
    name = f"{solver}{', RCM' * reorder}"
    return clock.result(
        case.steps, u=u.FV().NumPy()[place], solver=name, iterations=iterations / steps
    )


def tuned(case: Case, mesh: dict[str, np.ndarray]) -> dict[str, Any]:
    """The solver, then the node order, then the guess with which a short trial projects best."""
    solvers = ["bicgstab", "gmres"] if case.model == "Advective" else ["cg"]
    solvers += ["h1amg"] if case.long_step or case.shape == "graded" else []
    solvers += (
        ["cholesky"]
        if case.shape != "ball" and case.model != "Advective" and len(mesh["points"]) < 4e5
        else []
    )
    best, seconds = {"solver": solvers[0], "reorder": True, "guess": 3}, {}

    def trial(options: dict[str, Any]) -> float:
        key = tuple(options.values())
        if key not in seconds:
            seconds[key] = job(
                case, mesh, 8 if case.shape == "graded" or case.long_step else 20, **options
            )["job"]
        return seconds[key]

    orders = [True] if case.shape == "irregular" else [True, False]  # its own order is random
    for name, values in ("solver", solvers), ("reorder", orders), ("guess", [1, 3, 5]):
        if name != "guess" or best["solver"] != "cholesky":
            best = min(({**best, name: value} for value in values), key=trial)
    return best


def warm_up(case: Case) -> None:
    small = replace(case, h=0.3, steps=2)
    job(small, small.arrays(), 2, "gmres" if case.model == "Advective" else "cg", False, 0)


def _mesh(arrays: dict[str, np.ndarray], reorder: bool) -> tuple[Any, np.ndarray]:
    points, cells, facets = arrays["points"], arrays["cells"], arrays["facets"]
    (n, dim), place = points.shape, np.arange(len(points), dtype=np.int32)
    if reorder:
        pairs = cells.ravel(), np.roll(cells, 1, axis=1).ravel()
        order = reverse_cuthill_mckee(coo_array((np.ones(cells.size, bool), pairs), (n, n)).tocsr())
        place[order] = place.copy()
        points, cells, facets = points[order], place[cells], place[facets]
        cells = cells[np.argsort(cells[:, 0], kind="stable")]
    mesh = meshing.Mesh(dim=dim)
    mesh.AddPoints(np.ascontiguousarray(points))
    for size, elements in (dim, cells), (dim - 1, facets):
        mesh.AddElements(
            size,
            mesh.AddRegion(f"region{size}", size),
            np.ascontiguousarray(elements, np.int32),
            base=0,
        )
    return ng.Mesh(mesh), place


def _forms(case: Case, mesh: Any) -> tuple[Any, tuple[Any, Any, Any]]:
    """The space, and m, b and a."""
    dx, ds, grad, k = ng.dx, ng.ds, ng.grad, case.coefficients
    space = ng.H1(mesh, order=case.degree, low_order_space=False)
    if case.model == "Acoustic":  # with the rows of δ negated, the stage matrix is symmetric
        space *= ng.Compress(ng.H1(mesh), space.GetDofs(mesh.Boundaries(".*")))
        (u, d), (v, e) = space.TnT()
        m, b = u * v * dx - d * e * ds, -(u * e + d * v) * ds
        a = (u * v + grad(u) * grad(v)) * dx - (d * e + grad(d).Trace() * grad(e).Trace()) * ds
    else:
        u, v = space.TnT()
        bulk, surface = grad(u) * grad(v), grad(u).Trace() * grad(v).Trace()
        m, b, a = u * v * dx + u * v * ds, None, bulk * dx + surface * ds
        if case.model == "Advective":
            b = ng.CF(k["v_bulk"]) * grad(u) * v * dx
        if case.model == "StronglyDamped":
            b = k["d_bulk"] * bulk * dx + k["d_surface"] * surface * ds
    return space, (m, b, a)


def _in_nodal_basis(mesh: Any, vertices: np.ndarray, M: Any, A: Any, z: complex) -> tuple[Any, ...]:
    """The nodes, A and the stage matrix. Jacobi does far worse in the hierarchical basis."""
    n, ends = len(vertices), np.array([[vertex.nr for vertex in e.vertices] for e in mesh.edges])
    means = csr_array((np.full(ends.size, 0.5), ends.ravel(), 2 * np.arange(len(ends) + 1)))
    # An edge's function is −1/8 at its midpoint.
    T = block_array([[eye_array(n), None], [8 * means, -8 * eye_array(len(ends))]], format="csr")
    real = A
    M, A = (T.T @ csr_array(tuple(map(np.array, matrix.CSR()))) @ T for matrix in (M, A))
    space = ng.H1(mesh, order=2, complex=True, low_order_space=False)
    u, v = space.TnT()
    S = ng.BilinearForm(u * v * ng.dx).Assemble().mat  # for its pattern
    for matrix, values in (real, A), (S, M + z * z * A):
        rows, columns, _ = matrix.COO()
        matrix.AsVector().FV().NumPy()[:] = values[np.array(rows), np.array(columns)]
    return np.r_[vertices, means @ vertices], real, S


def _load(case: Case, space: Any) -> Any:
    """A function that adds F(t) to a vector."""
    if case.source is None:
        return None
    t, is_separable = ng.Parameter(0), case.source == "separable"
    f = ng.cos(5 * ng.x) if is_separable else ng.sin(5 * (ng.x - t))
    form = ng.LinearForm(f.Compile() * space.TestFunction() * ng.dx(bonus_intorder=1)).Assemble()

    def add(time: float, vector: Any) -> None:
        t.Set(time)
        vector.data += float(np.sin(5 * time)) * form.vec if is_separable else form.Assemble().vec

    return add


def _gauss(stages: int, dt: float) -> tuple[Any, ...]:
    """The shift, the weights into and out of the one stage that is solved for, and its node."""
    if stages == 1:
        return dt / 2, 1, dt**2 / 2, dt, 0.5
    a, b = np.array([[1 / 4, 1 / 4 - sqrt(3) / 6], [1 / 4 + sqrt(3) / 6, 1 / 4]]), np.full(2, 0.5)
    values, X = np.linalg.eig(a)
    return (
        complex(dt * values[0]),
        np.linalg.inv(X)[0].sum(),
        2 * dt**2 * b @ a @ X[:, 0],
        2 * dt * b @ X[:, 0],
        None,
    )


def _solver(S: Any, name: str, amg: Any, guess: int, is_complex: bool) -> Any:
    x, r, z, p, Sp, Sr, shadow = (S.CreateColVector() for _ in range(7))
    if name == "cholesky":
        inverse = S.Inverse(inverse="sparsecholesky")

        def direct(rhs: Any) -> tuple[Any, int]:
            x.data = inverse * rhs
            return x, 0

        return direct
    jacobi, history, count = S.CreateSmoother(), ng.MultiVector(x, max(guess, 1)), 0
    for earlier in history:
        earlier[:] = 0

    def iterative(rhs: Any) -> tuple[Any, int]:
        nonlocal count
        known, weights = min(count, guess), ng.Vector(len(history), complex=is_complex)
        weights[:] = 0
        for back in range(1, known + 1):
            weights[(count - back) % guess] = (-1) ** (back + 1) * comb(known, back)
        x.data = history * weights
        pre = amg.mat if amg else jacobi
        z.data = pre * rhs
        if name == "bicgstab":
            taken = bicgstab(rhs, TOLERANCE * ng.Norm(z))
        else:
            kind = ng.krylovspace.GMRESSolver if name == "gmres" else ng.krylovspace.CGSolver
            size = ng.Norm(z) if name == "gmres" else sqrt(abs(ng.InnerProduct(z, rhs)))
            krylov = kind(S, pre, atol=TOLERANCE * size, maxiter=100 if name == "gmres" else 5000)
            krylov.Solve(rhs, x, initialize=False)
            taken = krylov.iterations - 1
        history[count % len(history)] = x
        count += 1
        return x, taken

    def bicgstab(rhs: Any, target: float) -> int:
        """NGSolve has none, and it beats GMRES here."""
        z.data = rhs - S * x
        r.data = jacobi * z
        p.data = shadow.data = r
        rho, taken = ng.InnerProduct(r, r), 0
        while ng.Norm(r) > target:
            z.data = S * p
            Sp.data = jacobi * z
            alpha = rho / ng.InnerProduct(shadow, Sp)
            r.data -= alpha * Sp
            z.data = S * r
            Sr.data = jacobi * z
            omega = ng.InnerProduct(Sr, r) / ng.InnerProduct(Sr, Sr)
            x.data += alpha * p + omega * r
            r.data -= omega * Sr
            rho, old_rho, taken = ng.InnerProduct(shadow, r), rho, taken + 1
            p.data -= omega * Sp
            p.data = rho / old_rho * alpha / omega * p + r
        return taken

    return iterative

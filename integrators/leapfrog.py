"""An explicit scheme, written against the public interface alone."""

import math

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import eigsh

from dynbc.errors import InputError
from dynbc.integrators.base import Integrator, Step, System
from dynbc.linalg.auto import Auto
from dynbc.linalg.stage import StageSystem


class Leapfrog(Integrator):
    """Central differences with the lumped mass D, for elements of degree 1. Order 2.

    It is stable for dt < 2/ω, where ω² is the largest eigenvalue of A relative to D, and refuses a
    longer step. B is taken at the mean rate, which keeps that limit; this costs a solve on the
    unknowns that B touches, and none if B is zero.
    """

    def prepare(self, system: System, dt: float, n_steps: int) -> Step:
        system.team.serial_only("Leapfrog", "Use Gauss(1).")
        M, B, A, load, force = system.M, system.B, system.A, system.load, system.force
        if M.data.min() < -1e-12 * M.data.max():
            raise InputError(
                "Leapfrog lumps the mass matrix, which is accurate for degree 1 only. Use "
                "degree=1, or Gauss for higher degrees."
            )
        D = M.sum(axis=1)
        if dt > (limit := _stability_limit(A, D)):
            raise InputError(
                f"dt={dt:.4g} is above Leapfrog's stability limit of {limit:.4g} on this mesh. "
                "Take a smaller dt, or an implicit method such as Gauss(2)."
            )
        damped = np.union1d(*B.nonzero())
        if len(damped):
            nothing = csr_array((len(damped),) * 2)
            part = System(
                csr_array(diags_array(D[damped])), B[damped][:, damped], nothing, stats=system.stats
            )
            stage = StageSystem(part, dt / 2, n_steps)
            solve = Auto().prepare(stage)
            system.stats.solver = stage.solver
        kick, Au = dt / 2 / D, None

        def rest(t: float, u: np.ndarray, v: np.ndarray, Au: np.ndarray) -> np.ndarray:
            """All the forces but that of B."""
            total = load(t) - Au if load else -Au
            return total + force(t, u, v) if force else total

        def step(t: float, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            nonlocal Au
            forces = rest(t, u, v, A @ u if Au is None else Au)
            half = v + kick * (forces - B @ v if len(damped) else forces)
            u = u + dt * half
            Au = A @ u
            v = half + kick * rest(t + dt, u, 2 * half - v if force else v, Au)
            if len(damped):  # (D + τB/2) v ← D v
                v[damped] = solve(D[damped] * v[damped])
            return u, v

        return step


def _stability_limit(A: csr_array, D: np.ndarray) -> float:
    """2/ω, less a margin for the estimate of ω, and rounded down to the digits in the message."""
    root = diags_array(D**-0.5)
    scaled = root @ A @ root
    if len(D) < 50 or A.nnz == 0:
        largest = np.linalg.eigvalsh(scaled.toarray())[-1] if A.nnz else 0
    else:
        start = np.random.default_rng(0).standard_normal(len(D))
        largest = eigsh(scaled, 1, which="LA", v0=start, tol=1e-3, return_eigenvectors=False)[0]
    return float(f"{2 / math.sqrt(largest) * 0.995:.4g}") if largest > 0 else math.inf

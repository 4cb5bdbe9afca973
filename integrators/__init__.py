"""Time integrators for M ü + B u̇ + A u = F(t), and the solvers for their stage systems.

This layer knows sparse matrices, vectors and a load function, and nothing of meshes.
"""

from dynbc.integrators.base import Integrator, Stages, Stats, System
from dynbc.integrators.leapfrog import Leapfrog
from dynbc.integrators.runge_kutta import RungeKutta
from dynbc.integrators.tableaux import Gauss, RadauIA, RadauIIA
from dynbc.linalg.amg import AMG
from dynbc.linalg.auto import Auto
from dynbc.linalg.direct import Direct
from dynbc.linalg.jacobi import Jacobi
from dynbc.linalg.stage import StageSolver, StageSystem

__all__ = [
    "AMG",
    "Auto",
    "Direct",
    "Gauss",
    "Integrator",
    "Jacobi",
    "Leapfrog",
    "RadauIA",
    "RadauIIA",
    "RungeKutta",
    "StageSolver",
    "StageSystem",
    "Stages",
    "Stats",
    "System",
]

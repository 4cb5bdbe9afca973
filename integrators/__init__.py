"""Time integrators for M ü + B u̇ + A u = F(t), and the solvers for their stage systems.

This layer knows sparse matrices, vectors and a load function, and nothing of meshes.
"""

from dynbc.integrators.amg import AMG
from dynbc.integrators.auto import Auto
from dynbc.integrators.base import Integrator, Stages, Stats, System
from dynbc.integrators.direct import Direct
from dynbc.integrators.jacobi import Jacobi
from dynbc.integrators.leapfrog import Leapfrog
from dynbc.integrators.runge_kutta import RungeKutta
from dynbc.integrators.stage import StageSolver, StageSystem
from dynbc.integrators.tableaux import Gauss, RadauIA, RadauIIA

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

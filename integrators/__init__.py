"""Time integrators for M ü + B u̇ + A u = F + G, and the solvers for their stage systems.

An integrator sees a `System` of sparse matrices and a load, and no mesh.
"""

from dynbc.integrators.base import Integrator, Stages
from dynbc.integrators.leapfrog import Leapfrog
from dynbc.integrators.runge_kutta import RungeKutta
from dynbc.integrators.stage import StageSystem
from dynbc.integrators.tableaux import Gauss, RadauIA, RadauIIA
from dynbc.linalg.operator import Operator
from dynbc.linalg.solvers import AMG, Auto, Direct, Jacobi, StageSolver
from dynbc.stats import Stats
from dynbc.system import System

__all__ = [
    "AMG",
    "Auto",
    "Direct",
    "Gauss",
    "Integrator",
    "Jacobi",
    "Leapfrog",
    "Operator",
    "RadauIA",
    "RadauIIA",
    "RungeKutta",
    "StageSolver",
    "StageSystem",
    "Stages",
    "Stats",
    "System",
]

"""Error analysis for any problem: exact solutions, studies, and the terms of the proof."""

from dynbc.analysis.calculus import Calculus
from dynbc.analysis.consistency import geometric_errors, quasi_monotonicity
from dynbc.analysis.dual import dual_norm, weak_norm
from dynbc.analysis.exact import Exact
from dynbc.analysis.manufactured import manufactured
from dynbc.analysis.ritz import defect, ritz_map
from dynbc.analysis.study import convergence
from dynbc.analysis.table import Table

__all__ = [
    "Calculus",
    "Exact",
    "Table",
    "convergence",
    "defect",
    "dual_norm",
    "geometric_errors",
    "manufactured",
    "quasi_monotonicity",
    "ritz_map",
    "weak_norm",
]

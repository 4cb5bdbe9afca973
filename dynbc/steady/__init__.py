"""The questions that need no time steps: stationary solutions and eigenmodes."""

from dynbc.steady.modes import Mode, eigenmodes
from dynbc.steady.stationary import solve_stationary

__all__ = ["Mode", "eigenmodes", "solve_stationary"]

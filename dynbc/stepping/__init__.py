"""Running a problem through time."""

from dynbc.stepping.solution import Solution, solve, steps
from dynbc.stepping.state import State

__all__ = ["Solution", "State", "solve", "steps"]

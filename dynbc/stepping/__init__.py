"""Running a problem through time."""

from dynbc.stepping.solution import Solution, solve, steps

__all__ = ["Solution", "solve", "steps"]

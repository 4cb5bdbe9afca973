"""The questions that need no time steps: states of rest, modes and frequency responses."""

from dynbc.steady.modes import Mode, eigenmodes
from dynbc.steady.response import Response, Tone, frequency_response
from dynbc.steady.stationary import solve_stationary

__all__ = ["Mode", "Response", "Tone", "eigenmodes", "frequency_response", "solve_stationary"]

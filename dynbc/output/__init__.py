"""Observers that record a run: pass them to `dynbc.solve(..., observers=[...])`.

Each records the first state, every `every`-th step, and the last state.
"""

from dynbc.output.checkpoint import Checkpoint
from dynbc.output.records import Energy, Probe
from dynbc.output.series import VTKSeries

__all__ = ["Checkpoint", "Energy", "Probe", "VTKSeries"]

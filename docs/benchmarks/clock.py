"""Measuring one job, and printing results."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np


class Clock:
    """Call it at the end of "assembly", of "setup", and of each "step"."""

    def __init__(self) -> None:
        self.seconds: dict[str, list[float]] = {"assembly": [], "setup": [], "step": []}
        self.last = time.perf_counter()

    def __call__(self, phase: str) -> None:
        now = time.perf_counter()
        self.seconds[phase].append(now - self.last)
        self.last = now

    def result(self, steps: int, **others: Any) -> dict[str, Any]:
        """A job that was cut short is projected to `steps` from the second half of its own."""
        assembly, setup, taken = (self.seconds[phase] for phase in ("assembly", "setup", "step"))
        stepping = sum(taken) + (steps - len(taken)) * float(np.median(taken[len(taken) // 2 :]))
        times = {"assembly": sum(assembly), "setup": sum(setup), "step": stepping / steps}
        return {**times, "job": sum(assembly) + sum(setup) + stepping, **others}


def peak_memory() -> int:
    """This process's largest resident size so far, in bytes. Linux only."""
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


def table(rows: Sequence[dict[str, str]]) -> None:
    """Print rows as Markdown."""
    for cells in [rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)]:
        print("|", " | ".join(cell.strip() for cell in cells), "|")
    print(flush=True)

"""What a run counts."""

from dataclasses import dataclass, field


@dataclass
class Stats:
    """The counters of one run.

    Args:
        steps: The time steps taken.
        solver: The name of the solver in use at the end; several are joined by "+".
        iterations: Those of all the linear solves together; 0 for a direct solver.
        max_iterations: The most that one linear solve took.
        seconds: The wall time by phase: "assembly", "setup", "stepping" and "observers".
        newton_iterations: Those for the nonlinear terms, in all the steps together.
        factorisations: How many matrices a direct solver has factorised.
    """

    steps: int = 0
    solver: str = ""
    iterations: int = 0
    max_iterations: int = 0
    seconds: dict[str, float] = field(default_factory=dict)
    newton_iterations: int = 0
    factorisations: int = 0

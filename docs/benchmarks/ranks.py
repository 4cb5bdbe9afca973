"""A distributed run on one machine: two ranks against one, and the iterations on up to eight."""

import json
import os
import subprocess
import sys
from typing import Any

from cases import pulse
from clock import peak_memory, table

ROUNDS = 2


def work(h: float, levels: int, dt: float, steps: int, solver: str) -> None:
    """On each rank."""
    import dynbc
    from dynbc import integrators

    domain = dynbc.Domain.ball(h).distributed()
    for _ in range(levels):
        domain = domain.refined()
    problem, method = (
        dynbc.problems.Kinetic(domain),
        integrators.Gauss(1, getattr(integrators, solver)()),
    )
    options = {"dt": dt * domain.h, "integrator": method, "progress": False}
    run = dynbc.solve(problem, pulse, t_end=steps * options["dt"], **options)
    layout, stats = domain.grid.layout, run.stats
    result = {
        "unknowns": problem.n_dofs,
        "iterations": stats.iterations / steps,
        "energy": run.final.energy,
    }
    result |= {
        "step": stats.seconds["stepping"] / steps,
        "start": stats.seconds["assembly"] + stats.seconds["setup"],
    }
    result |= {"memory": layout.maximum(peak_memory())}
    if layout.leads:
        print(json.dumps(result))


def launch(ranks: int, *arguments: Any) -> Any:
    command = [
        "mpirun",
        "--allow-run-as-root",
        "--oversubscribe",
        "--mca",
        "btl",
        "self,vader",
        "-n",
        str(ranks),
    ]
    env = os.environ | {
        "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
        "OPENBLAS_NUM_THREADS": "1",
    }
    done = subprocess.run(
        [*command, sys.executable, __file__, json.dumps(arguments)],
        env=env,
        check=True,
        stdout=subprocess.PIPE,
    )
    return json.loads(done.stdout.splitlines()[-1])


def main() -> None:
    rounds = [
        [launch(ranks, 0.13, 2, 1 / 3, 40, "Jacobi") for ranks in (1, 2)] for _ in range(ROUNDS)
    ]
    one, two = (min(runs, key=lambda run: run["step"]) for runs in zip(*rounds, strict=True))
    assert abs(one["energy"] / two["energy"] - 1) < 1e-8
    table(
        [
            {
                "Ranks": str(ranks),
                "Unknowns": f"{run['unknowns']:,}",
                "Assembly and set-up, s": f"{run['start']:.1f}",
                "Step, ms": f"{1e3 * run['step']:.0f}",
                "Speed-up": f"{one['step'] / run['step']:.2f}",
                "Iterations": f"{run['iterations']:.1f}",
                "Memory of a rank, MB": f"{run['memory'] / 1e6:.0f}",
                "Share": f"{run['memory'] / one['memory']:.2f}",
            }
            for ranks, run in ((1, one), (2, two))
        ]
    )
    table(
        [
            {"Iterations a step": f"{solver}, τ = {name}"}
            | {
                f"On {ranks}": f"{launch(ranks, 0.13, 1, dt, 4, solver)['iterations']:.1f}"
                for ranks in (1, 2, 4, 8)
            }
            for solver, dt, name in (("Jacobi", 1 / 3, "h/3"), ("AMG", 8, "8h"))
        ]
    )


if __name__ == "__main__":
    work(*json.loads(sys.argv[1])) if sys.argv[1:] else main()

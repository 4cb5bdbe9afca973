"""The orders on exact modes and of the terms of the proof, for docs/orders.md."""

from functools import partial
from typing import Any

import numpy as np
import sympy
from clock import table

from dynbc import Domain
from dynbc.analysis import convergence, defect, dual_norm, geometric_errors
from dynbc.integrators import Gauss, RadauIA, RadauIIA
from dynbc.problems import Acoustic, Advective, ExactMode, Kinetic, StronglyDamped


def turn(x: np.ndarray) -> list[Any]:
    return [-x[1], x[0], 0][: len(x)]


def mode(problem: Any) -> ExactMode:
    return ExactMode(problem, 2)


def slope(widths: list[float], errors: list[float]) -> str:
    return f"{np.log(errors[1] / errors[0]) / np.log(widths[1] / widths[0]):.2f}"


SHAPES = {"Disc": (Domain.disc, [0.05, 0.025]), "Ball": (Domain.ball, [0.2, 0.1])}
CASES: list[tuple[str, str, Any]] = [
    ("Kinetic", "2", Kinetic),
    ("Kinetic, β = 0, with H^(−1/2) on Γ", "2", partial(Kinetic, beta=0)),
    ("Advective in the bulk", "3/2", partial(Advective, v_bulk=turn)),
    ("Advective on the surface", "2", partial(Advective, v_surface=turn)),
    ("Strongly damped", "1", partial(StronglyDamped, d_bulk=0.1, d_surface=0.2)),
    (
        "Strongly damped, β = d_Γ/d_Ω",
        "2",
        partial(StronglyDamped, beta=2, d_bulk=0.1, d_surface=0.2),
    ),
    ("Acoustic", "3/2", Acoustic),
]


def in_space(name: str, proven: str, model: Any) -> dict[str, str]:
    row, surface = {"Model": name, "Proven": proven}, "H-1/2" if "β = 0" in name else "L2"
    for label, (shape, h) in SHAPES.items():
        study = convergence(
            lambda w, shape=shape: model(shape(w)),
            mode,
            h=h,
            dt=0.05,
            t_end=1,
            kinds={"L2", surface},
        )
        row |= {
            f"{label}, Ω": f"{study.order():.2f}",
            f"{label}, Γ": f"{study.order(f'{surface} surface'):.2f}",
        }
    problems = [model(Domain.disc(h)) for h in (0.1, 0.05)]
    defects = [dual_norm(p, defect(p, mode(p), 0.3)) for p in problems]
    return row | {"Defect": slope([p.domain.h for p in problems], defects)}


def with_a_steady_wind() -> dict[str, str]:
    """The paper's velocity, with a smooth solution in place of the pulse."""
    x, y, t = sympy.symbols("x y t")
    u = sympy.sin(2 * x - t) * sympy.exp(y)
    study = convergence(
        lambda h: Advective(Domain.disc(h), v_bulk=(2, 0)), u, h=[0.05, 0.025], dt=0.02, t_end=1
    )
    return {"v_Ω = (2, 0), smooth": f"{study.order():.2f}"}


def in_time(method: Any) -> dict[str, str]:
    dt = [0.02, 0.01] if method.order < 4 else [0.25, 0.125]
    study = convergence(Kinetic(Domain.disc(0.3), 8), mode, dt=dt, t_end=1, integrator=method)
    return {
        "Method": f"{type(method).__name__}({len(method.b)})",
        "Classical": str(method.order),
        "Measured": f"{study.order():.2f}",
    }


def of_geometry(label: str, shape: Any, h: list[float]) -> dict[str, str]:
    domains = [shape(w) for w in h]
    errors = [geometric_errors(Advective(d, v_bulk=(2, 0, 0)[: d.dim])) for d in domains]
    return {"": label} | {
        f"Δ{k}": slope([d.h for d in domains], [e[k] for e in errors]) for k in "mab"
    }


if __name__ == "__main__":
    table([in_space(*case) for case in CASES])
    table([with_a_steady_wind()])
    table([in_time(kind(s)) for kind in (Gauss, RadauIA, RadauIIA) for s in (1, 2, 3)])
    table(
        [
            of_geometry("Disc", Domain.disc, [0.05, 0.025]),
            of_geometry("Ball", Domain.ball, [0.3, 0.15]),
        ]
    )

"""What a vector of the whole system means, however the nodes are numbered."""

from typing import TYPE_CHECKING, Any

import numpy as np

from dynbc.errors import InputError

if TYPE_CHECKING:
    from dynbc.forms.discretisation import Discretisation

_MARKER = np.array([0.11, 0.19, 0.29])  # a point of the reference cell without any symmetry


def describe(discretisation: "Discretisation") -> dict[str, Any]:
    """The degree, the fields with their sizes, and a fingerprint of the mesh."""
    space, cells = discretisation.space, discretisation.bulk.own.members
    grid, total = space.grid, space.grid.team.total
    x = space.mapping.points(_MARKER[: grid.dim, None, None], cells)[..., 0]
    numbers = grid.cell_numbers[cells]
    return {
        "degree": space.degree,
        "fields": [list(pair) for pair in discretisation.sizes.items()],
        "cells": int(total(len(cells))),
        "reach": float(max(grid.team.gather(abs(x).max(initial=0)))),
        "fingerprint": [total(x @ np.cos(k * numbers)).tolist() for k in range(4)],
    }


def check(own: dict[str, Any], other: dict[str, Any], name: str) -> None:
    """Refuse vectors that belong to another mesh, degree or set of fields."""
    noise = 1e-13 * own["cells"] * own["reach"]
    a, b = np.array(own["fingerprint"]), np.array(other["fingerprint"])
    if other["degree"] != own["degree"]:
        fault = f"has degree {other['degree']}, but the problem has degree {own['degree']}"
    elif other["cells"] != own["cells"]:
        fault = f"belongs to another mesh, of {other['cells']:,} cells and not {own['cells']:,}"
    elif a.shape != b.shape or not abs(a - b).max() <= noise:
        fault = "belongs to another mesh, with as many cells but other points"
    elif other["fields"] != own["fields"]:
        theirs, ours = (", ".join(f"{n} ({k} nodes)" for n, k in x["fields"]) for x in (other, own))
        fault = f"has the fields {theirs}, but the problem has {ours}"
    else:
        return
    raise InputError(f"{name} {fault}. Go on with the problem that it came from.")


def keys(discretisation: "Discretisation") -> np.ndarray:
    """A name for each entry: its node's key in the space, and its field."""
    space, fields = discretisation.space, discretisation.unknowns.values()
    return np.concatenate([space.keys[f.nodes] * len(fields) + i for i, f in enumerate(fields)])

"""Whether a vector from elsewhere means the same to a problem: same mesh, degree and fields."""

from typing import NotRequired, TypedDict

import numpy as np

from dynbc.errors import InputError
from dynbc.fem.unknowns import Unknowns

# Checkpoints store the signature, so these two are part of their format.
_MARKER = np.array([0.11, 0.19, 0.29])  # a point of the reference cell without any symmetry
_N_SUMS = 4

_ROUND_OFF = 1e-13  # in each term of a sum, relative to `reach`


class Signature(TypedDict):
    """It fits in JSON. Below, x_c is the image of the marker in cell c."""

    degree: int
    fields: list[tuple[str, int]]
    """The name and the number of nodes of each."""
    cells: int
    reach: float
    """The largest coordinate of any x_c."""
    fingerprint: list[list[float]]
    """Σ_c x_c cos kc, for k = 0, 1, …"""
    axisymmetric: NotRequired[bool]
    """False if it is left out."""


def signature_of(unknowns: Unknowns) -> Signature:
    """It is the same however the mesh is distributed."""
    space = unknowns.space
    layout = space.layout
    cells = space.bulk.own.members
    marker = _MARKER[: space.grid.dim, None, None]
    x = space.mapping.points(marker, cells)[..., 0]
    cell_numbers = layout.keys(cells)
    return Signature(
        degree=space.degree,
        fields=list(unknowns.sizes.items()),
        cells=int(layout.total(len(cells))),
        reach=layout.max_abs(x),
        fingerprint=[layout.total(x @ np.cos(k * cell_numbers)).tolist() for k in range(_N_SUMS)],
        axisymmetric=space.grid.is_axisymmetric,
    )


def check_signature(own: Signature, other: Signature, name: str) -> None:
    """Refuse the vectors called `name`, unless their signature is the problem's own."""
    if other["degree"] != own["degree"]:
        fault = f"has degree {other['degree']}, but the problem has degree {own['degree']}"
    elif other["cells"] != own["cells"]:
        fault = f"belongs to another mesh, of {other['cells']:,} cells and not {own['cells']:,}"
    elif not _have_same_points(own, other):
        fault = "belongs to another mesh, with as many cells but other points"
    elif other.get("axisymmetric", False) != own["axisymmetric"]:
        kind = "a plane domain" if own["axisymmetric"] else "a body of revolution"
        fault = f"belongs to {kind}, but the problem does not"
    elif _fields_in_words(other) != _fields_in_words(own):
        fault = (
            f"has the fields {_fields_in_words(other)}, but the problem has {_fields_in_words(own)}"
        )
    else:
        return
    raise InputError(f"{name} {fault}. Go on with the problem that it came from.")


def _have_same_points(own: Signature, other: Signature) -> bool:
    own_sums = np.array(own["fingerprint"])
    other_sums = np.array(other["fingerprint"])
    if own_sums.shape != other_sums.shape:
        return False
    return abs(own_sums - other_sums).max() <= _ROUND_OFF * own["cells"] * own["reach"]


def _fields_in_words(signature: Signature) -> str:
    return ", ".join(f"{name} ({size} nodes)" for name, size in signature["fields"])

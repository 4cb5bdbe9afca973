"""Norms field by field. One norm for all would overlook a field whose units make it small."""

from collections.abc import Sequence

import numpy as np

from dynbc.linalg.matrices import inverse_root
from dynbc.linalg.operator import Pencil

_ROW_SUM_ROUND_OFF = 1e-14  # in the rows of a matrix, relative to its diagonal, in the mean
_LEAST_SHARE = 1e-6  # that a field has in a constant on which the matrix vanishes


def field_norms(system: Pencil, x: np.ndarray) -> np.ndarray:
    """The norm of each field's unknowns, which are in the last axis."""
    if len(system.field_places) <= 1:
        return np.array([system.layout.norm(x)])
    return np.array([system.layout.norm(x.take(places, -1)) for places in system.field_places])


def drifting_fields(system: Pencil, names: Sequence[str]) -> list[str]:
    """Those to which constants can be added that A does not see, if there are any.

    That is the usual cause of a singular A, and an iterative solver would not notice it.
    """
    layout = system.layout
    scale = inverse_root(system.A.diagonal())
    images = {}
    for name, places in zip(names, system.field_places, strict=True):
        ones = np.zeros(len(scale))
        ones[places] = 1
        if layout.any(ones):
            images[name] = scale * (system.A @ ones) / layout.norm(ones / scale)
    columns = np.column_stack(list(images.values()))
    # The weakest combination is measured again, since the Gram matrix has lost half the digits.
    constants = np.linalg.eigh(layout.total(columns.T @ columns))[1][:, 0]
    if layout.norm(columns @ constants) > _ROW_SUM_ROUND_OFF:
        return []
    return [name for name, c in zip(images, constants, strict=True) if abs(c) > _LEAST_SHARE]

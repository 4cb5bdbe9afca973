"""Dirichlet conditions: which entries are held, and at what values."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from dynbc.errors import InputError, InputTypeError
from dynbc.fem.space import Space
from dynbc.fem.unknowns import Unknowns
from dynbc.forms.data import Datum


class Condition(NamedTuple):
    """`field` = g(x, t) on some facets."""

    field: str
    facets: np.ndarray
    g: Datum


def conditions(space: Space, dirichlet: Any, fields: Iterable[str]) -> list[Condition]:
    """The argument `dirichlet`, whose keys are parts or pairs (field, parts)."""
    if dirichlet is None:
        return []
    if not isinstance(dirichlet, Mapping):
        raise InputTypeError(
            f'dirichlet must map parts to values, as in {{"left": 0}}, not be {dirichlet!r}.'
        )
    grid, result = space.grid, []
    for key, value in dirichlet.items():
        is_pair = isinstance(key, tuple) and len(key) == 2 and isinstance(key[0], str)
        names_field = is_pair and (key[0] in ("u", *fields) or key[0] not in grid.parts)
        field, parts = key if names_field else ("u", key)
        g = Datum(f"dirichlet[{key!r}]", value).checked(grid.dim)
        result.append(Condition(field, grid.select(parts, "dirichlet"), g))
    return result


class Dirichlet:
    """The held `entries` of the system. Where parts meet, the one listed last has its way."""

    def __init__(self, conditions: list[Condition], unknowns: Unknowns) -> None:
        space = unknowns["u"].home.space
        self._pieces = []
        for name, facets, g in conditions:
            nodes = space.nodes_on(facets)
            entries = unknowns.named(name, "dirichlet").entry_of[nodes]
            if not space.grid.team.total((entries >= 0).sum()):
                raise InputError(f"{g.name}: the field {name!r} does not reach this part.")
            if (entries >= 0).any():
                self._pieces.append(
                    (entries[entries >= 0], space.points[:, nodes[entries >= 0]], g)
                )
        self.entries = np.unique(np.hstack([np.zeros(0, int), *(e for e, _, _ in self._pieces)]))
        self._places = [np.searchsorted(self.entries, entries) for entries, _, _ in self._pieces]
        self.moves = not all(g.is_constant for _, _, g in conditions)

    def __call__(self, t: float) -> np.ndarray:
        """The values of the held entries at time t."""
        values = np.empty(len(self.entries))
        for places, (_, points, g) in zip(self._places, self._pieces, strict=True):
            values[places] = g(points, t)
        return values

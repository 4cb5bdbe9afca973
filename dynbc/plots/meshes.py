"""The mesh with its parts."""

from typing import Any

from dynbc.domain import Domain
from dynbc.errors import InputTypeError


def plot_mesh(domain: Domain, ax: Any = None) -> Any:
    """Draw the cells, or in 3D the boundary, with a colour for each part."""
    if not isinstance(domain, Domain):
        raise InputTypeError(f"domain must be a dynbc.Domain, not {domain!r}.")
    return domain.plot(ax)

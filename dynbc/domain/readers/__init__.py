"""Mesh files. Each reader gives a `RawMesh`; all checks of the mesh itself are in `raw.build`."""

from dynbc.domain.readers.reading import read_grid

__all__ = ["read_grid"]

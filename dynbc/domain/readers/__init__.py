"""Mesh files. Each reader gives a `RawMesh`; all checks of the mesh itself are in `raw.build`.

`reading` chooses among three readers: `gmsh`, `abaqus`, and `meshio_files` for all other formats.
The modules whose names start alike are their parts. They share `groups`, `labels` and `text`.
"""

from dynbc.domain.readers.reading import read_grid

__all__ = ["read_grid"]

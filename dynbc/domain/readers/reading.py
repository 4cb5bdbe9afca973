"""Choosing the reader for a file, and naming the file in whatever goes wrong."""

from os import PathLike
from pathlib import Path

import numpy as np

from dynbc.domain.grid import Grid
from dynbc.domain.raw import RawMesh, build
from dynbc.domain.readers import abaqus, gmsh
from dynbc.domain.readers.text import cleaned
from dynbc.errors import DynbcError, FileError, InputTypeError, MeshError, MissingFileError


def read_grid(path: str | PathLike[str]) -> Grid:
    """The checked mesh in a file."""
    if not isinstance(path, str | PathLike):
        raise InputTypeError(f"path must be the name of a mesh file, not {path!r}.")
    file = Path(path).expanduser()
    try:
        content = file.read_bytes()
    except FileNotFoundError:
        raise MissingFileError(f"{file}: there is no such mesh file in {Path.cwd()}.") from None
    except OSError as error:
        raise FileError(f"{file}: the mesh file cannot be read: {error.strerror}.") from error
    try:
        return build(_parse(file, content))
    except DynbcError as error:
        raise type(error)(f"{file}: {error}") from error.__cause__


def _parse(file: Path, content: bytes) -> RawMesh:
    try:
        text = cleaned(content)
        if not text.strip():
            raise MeshError("The file is empty.")
        with np.errstate(all="ignore"):
            if gmsh.can_read(text):
                return gmsh.read(text)
            if file.suffix.lower() == ".inp":
                return abaqus.read(text, file.parent)
            from dynbc.domain.readers import others  # loads meshio

            return others.read(file, None if text == content else text)
    except DynbcError:
        raise
    except Exception as error:  # a damaged file can break a parser anywhere
        raise MeshError(
            f"The file is damaged or cut short ({type(error).__name__}: {error}). Export it again."
        ) from error

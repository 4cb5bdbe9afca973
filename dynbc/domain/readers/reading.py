"""Choosing the reader for a file, and naming the file in whatever goes wrong."""

from os import PathLike
from pathlib import Path

import numpy as np

from dynbc.domain.grid import Grid
from dynbc.domain.raw import RawMesh, build
from dynbc.domain.readers import abaqus, gmsh
from dynbc.domain.readers.text import normalise_text
from dynbc.errors import DynbcError, FileError, InputTypeError, MeshError, MissingFileError
from dynbc.typing import PathName


def read_grid(path: PathName) -> Grid:
    """The checked mesh in a file. The message of an error starts with the file's name."""
    if not isinstance(path, str | PathLike):
        raise InputTypeError(f"path must be the name of a mesh file, not {path!r}.")
    file = Path(path).expanduser()
    content = _read_bytes(file)
    try:
        return build(_parse(file, content))
    except DynbcError as error:
        error_class = type(error)
        raise error_class(f"{file}: {error}") from error.__cause__


def _read_bytes(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except FileNotFoundError:
        raise MissingFileError(f"{file}: there is no such mesh file in {Path.cwd()}.") from None
    except OSError as error:
        raise FileError(f"{file}: the mesh file cannot be read: {error.strerror}.") from error


def _parse(file: Path, content: bytes) -> RawMesh:
    """The mesh in a file's content. Whatever fails on the way is raised as a `DynbcError`."""
    try:
        with np.errstate(all="ignore"):  # damaged numbers are to give an error, and no warnings
            return _call_reader(file, content)
    except DynbcError:
        raise
    except Exception as error:  # a damaged file can break a parser anywhere
        raise MeshError(
            f"The file is damaged or cut short ({type(error).__name__}: {error}). Export it again."
        ) from error


def _call_reader(file: Path, content: bytes) -> RawMesh:
    """Gmsh's files are known by their content, and all others by their ending."""
    normalised = normalise_text(content)
    if not normalised.strip():
        raise MeshError("The file is empty.")
    if gmsh.can_read(normalised):
        return gmsh.read(normalised)
    if file.suffix.lower() == ".inp":
        return abaqus.read(normalised, file.parent)

    from dynbc.domain.readers import meshio_files  # loads meshio

    return meshio_files.read(file, None if normalised == content else normalised)

"""The errors that dynbc raises on purpose."""

from collections.abc import Iterable


class DynbcError(Exception):
    """Base of every error raised on purpose. Each also derives from the fitting built-in."""


class InputError(DynbcError, ValueError):
    """An argument has a value that cannot be used."""


class InputTypeError(DynbcError, TypeError):
    """An argument is of the wrong kind."""


class UnknownNameError(InputError, KeyError):
    """A part, subdomain or field of that name does not exist."""

    __str__ = Exception.__str__  # KeyError would put the message in quotes


class MeshError(InputError):
    """A mesh, or the file that holds it, cannot be used."""


class FileError(DynbcError, OSError):
    """A file cannot be read or written."""


class MissingFileError(FileError, FileNotFoundError):
    """A file does not exist."""


class ExistingFileError(FileError, FileExistsError):
    """Writing would destroy the results of an earlier run."""


class TooLargeError(InputError, MemoryError):
    """The job would not fit in memory."""


class MissingPackageError(DynbcError, ImportError):
    """An optional package is needed, but is not installed."""


class SolverError(DynbcError, RuntimeError):
    """A stage system could not be solved, or the solution ceased to be finite."""


def listing(names: Iterable[object]) -> str:
    """Names as they stand in a message."""
    return ", ".join(map(repr, names)) or "none"

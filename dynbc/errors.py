"""The errors that dynbc raises on purpose, and its warnings."""

import inspect
import warnings
from collections.abc import Iterable

_OWN_PACKAGES = ("dynbc", "functools", "contextlib")  # the last two wrap its functions


class DynbcError(Exception):
    """The base of every error that dynbc raises on purpose.

    Each such error also derives from the fitting built-in one, such as `ValueError`, `TypeError`
    or `FileNotFoundError`, so that either can be caught.

    Example:
        >>> from dynbc import DynbcError, Sphere
        >>> try:
        ...     Sphere(radius=-1)
        ... except DynbcError as error:
        ...     print(isinstance(error, ValueError), error)
        True radius must be positive, not -1.
    """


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
    """A stage system could not be solved, or the solution ceased to be finite.

    It is a `DynbcError` and a `RuntimeError`.
    """


def warn(message: str) -> None:
    """Give a `UserWarning` that points at the user's own line, however deep the library is."""
    frame = inspect.currentframe()
    depth = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OWN_PACKAGES:
        frame = frame.f_back
        depth += 1
    warnings.warn(message, stacklevel=depth)


def listing(names: Iterable[object]) -> str:
    """Names as they stand in a message: quoted and with commas, or the word "none"."""
    quoted = [repr(name) for name in names]
    return ", ".join(quoted) if quoted else "none"

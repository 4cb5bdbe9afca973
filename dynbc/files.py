"""Writing files safely: never half a file, errors that name it, and CSV without formulas."""

import csv
import io
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from dynbc.errors import FileError, InputTypeError
from dynbc.typing import PathName

# Random hexadecimal digits in the name of a temporary file, so that two writers do not clash.
_RANDOM_NAME_LENGTH = 12
# A spreadsheet may run a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_path(name: str, path: PathName) -> Path:
    """The argument `name` as an absolute path, which a later change of folder cannot move."""
    if not isinstance(path, str | os.PathLike):
        raise InputTypeError(f"{name} must be a path, not {path!r}.")
    return Path(path).expanduser().absolute()


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Within this context, an `OSError` becomes a `FileError` that names `path`."""
    try:
        yield
    except FileError:  # it is an OSError too, but names its file already
        raise
    except OSError as error:
        reason = error.strerror or error
        named_error = FileError(f"{path} cannot be written: {reason}.")
        named_error.errno = error.errno
        raise named_error from error


def prepare_folder(folder: Path) -> None:
    """Make the folder if need be, and raise if no file can be written in it."""
    with naming(folder):
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()


def prepare_file(path: Path) -> None:
    """Make the file's folder, and raise before any long work if the file cannot be written."""
    prepare_folder(path.parent)
    with naming(path):
        if path.is_dir():
            raise FileError(f"{path} cannot be written: it is a folder.")


@contextmanager
def replacing(path: Path, durable: bool = False) -> Iterator[IO[bytes]]:
    """Open a temporary binary file, which takes the place of `path` when the context ends.

    If anything fails before that, `path` stays as it was.

    Args:
        path: The file to write. Its folder must exist.
        durable: Whether to wait until the data are on the disk before the old file is replaced,
            so that a crash of the machine leaves one of the two whole.
    """
    random_name = uuid.uuid4().hex[:_RANDOM_NAME_LENGTH]
    # In the same folder, since a rename is atomic only within one file system.
    temporary = path.with_name(f".{random_name}.part")
    try:
        with naming(path):
            with temporary.open("wb") as file:
                yield file
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink(missing_ok=True)


def write_text(path: PathName, text: str) -> None:
    """Write a whole file in UTF-8, and make its folder if need be."""
    path = as_path("path", path)
    prepare_file(path)
    with replacing(path) as file:
        file.write(text.encode())


def csv_text(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """A table as CSV, with headings that a spreadsheet cannot take for formulas."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([_as_plain_text(heading) for heading in header])
    writer.writerows(rows)
    return text.getvalue()


def _as_plain_text(heading: str) -> str:
    """The heading, after an apostrophe if a spreadsheet needs one to take it for text."""
    return f"'{heading}" if heading.startswith(_FORMULA_STARTS) else heading

"""Writing files whole, and tables as CSV."""

import csv
import io
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

from dynbc.errors import FileError, InputTypeError
from dynbc.typing import PathName


def as_path(name: str, path: PathName) -> Path:
    """The argument `name` as an absolute path, which a later change of folder cannot move."""
    if not isinstance(path, str | os.PathLike):
        raise InputTypeError(f"{name} must be a path, not {path!r}.")
    return Path(path).expanduser().absolute()


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Turn the system's errors into ones that name the file."""
    try:
        yield
    except FileError:
        raise
    except OSError as error:
        failure = FileError(f"{path} cannot be written: {error.strerror or error}.")
        failure.errno = error.errno
        raise failure from error


def prepare_folder(folder: Path) -> None:
    """Make the folder if need be, and fail now if no file can be written in it."""
    with naming(folder):
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()


def prepare_file(path: Path) -> None:
    """Fail now if this file could not be written."""
    prepare_folder(path.parent)
    with naming(path):
        if path.is_dir():
            raise FileError(f"{path} cannot be written: it is a folder.")


@contextmanager
def replacing(path: Path, durable: bool = False) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is whole; if `durable`, once it is on disk."""
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}.part")
    try:
        with naming(path):
            with draft.open("wb") as file:
                yield file
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)


def write_text(path: PathName, text: str) -> None:
    """Write a whole file in UTF-8."""
    path = as_path("path", path)
    prepare_file(path)
    with replacing(path) as file:
        file.write(text.encode())


def csv_text(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    """A table whose headings a spreadsheet cannot take for formulas."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(f"'{name}" if name.startswith(tuple("=+-@\t\r")) else name for name in header)
    writer.writerows(rows)
    return text.getvalue()

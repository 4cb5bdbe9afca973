"""Reading all other formats with meshio, so that it neither prints, nor exits, nor hangs."""

import io
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import meshio

# `meshio.read` prints the cause of a failure and exits the process, so its readers are called here.
from meshio._helpers import reader_map

from dynbc.domain.raw import RawMesh
from dynbc.domain.readers.meshio_groups import netgen_tag_names, stored_tag_names, to_raw_mesh
from dynbc.domain.readers.text import normalise_text
from dynbc.errors import MeshError, MissingFileError

# Several of meshio's readers loop for ever on a cut file. A reader is stopped after more function
# calls and returns than a sound file of that size needs.
_MAX_CALLS_AT_ANY_SIZE = 1_000_000
_MAX_CALLS_PER_BYTE = 50
_MAX_CALLS_PER_COMPRESSED_BYTE = 2000

# The start of an XML declaration, and then the encoding that it states.
_XML_ENCODING = re.compile(rb"\A(<\?xml[^>]*?) encoding=.[\w-]+.")


def read(file: Path, normalised: bytes | None) -> RawMesh:
    """The mesh in a file, with its groups. The file's ending gives the format.

    Args:
        file: The mesh file.
        normalised: Its content after `normalise_text`, if that differs from what is on the disk.
    """
    endings = [
        ending for ending in meshio.extension_to_filetypes if file.name.lower().endswith(ending)
    ]
    formats = _readable_formats(endings)
    if not formats:
        known = sorted(set(meshio.extension_to_filetypes) - {".svg"})  # SVG is only written
        raise MeshError(
            f"The ending {file.suffix!r} is not that of a known format. Use {', '.join(known)}."
        )
    with TemporaryDirectory() as folder:
        copy = Path(folder) / f"mesh{endings[0]}"
        source = _plain_file(file, normalised, formats[0], copy)
        mesh = _try_formats(source, formats)
        is_netgen = formats == ["netgen"]
        tag_names = netgen_tag_names(source, mesh) if is_netgen else stored_tag_names(mesh)
    return to_raw_mesh(mesh, tag_names)


def _readable_formats(endings: list[str]) -> list[str]:
    """meshio's names for the formats with these endings that it can read."""
    formats = []
    for ending in endings:
        formats += [name for name in meshio.extension_to_filetypes[ending] if name in reader_map]
    return formats


def _plain_file(file: Path, normalised: bytes | None, format_name: str, copy: Path) -> Path:
    """The file as meshio expects it: with normalised text, and an ending in lower case.

    That is the file itself if possible. Otherwise it is written to `copy`.
    """
    if format_name == "tetgen":
        _copy_tetgen_files(file, copy)
        return copy
    if format_name == "xdmf":  # it refers to files beside it, and XML has its own rules for text
        return file
    if normalised is None and file.name.endswith(copy.suffix):
        return file
    content = normalised or file.read_bytes()
    copy.write_bytes(_XML_ENCODING.sub(rb"\1", content))  # normalised text is UTF-8, the default
    return copy


def _copy_tetgen_files(file: Path, copy: Path) -> None:
    """TetGen keeps the nodes and the elements in two files, of which `file` is either."""
    for ending in ".node", ".ele":
        original = file.with_suffix(ending.upper() if file.suffix.isupper() else ending)
        if not original.is_file():
            raise MissingFileError(f"It needs {original.name} beside it.")
        copy.with_suffix(ending).write_bytes(normalise_text(original.read_bytes()))


def _try_formats(file: Path, formats: list[str]) -> meshio.Mesh:
    """The mesh from the first of these readers that succeeds."""
    calls_per_byte = _MAX_CALLS_PER_COMPRESSED_BYTE if file.suffix == ".gz" else _MAX_CALLS_PER_BYTE
    max_calls = _MAX_CALLS_AT_ANY_SIZE + calls_per_byte * file.stat().st_size
    failures = []
    for name in formats:
        try:
            with _silenced(), _call_limit(max_calls):
                return reader_map[name](str(file))
        except ImportError as error:
            raise MeshError(
                f"Reading {name} files needs a package: pip install {error.name}"
            ) from error
        except FileNotFoundError as error:
            raise MissingFileError(f"It refers to a file that is missing: {error}") from error
        except (Exception, SystemExit) as error:
            failure = f"as {name} ({type(error).__name__}: {error})"
            failures.append(failure.replace(": )", ")"))  # for an error without a message
    raise MeshError(
        f"The file is damaged, cut short or of another format: meshio cannot read it "
        f"{' nor '.join(failures)}. Export it again, best in Gmsh's format."
    )


@contextmanager
def _silenced() -> Iterator[None]:
    """Discard whatever is printed, and all warnings."""
    discarded = io.StringIO()
    with (
        redirect_stdout(discarded),
        redirect_stderr(discarded),
        warnings.catch_warnings(action="ignore"),
    ):
        yield


@contextmanager
def _call_limit(max_calls: int) -> Iterator[None]:
    """Raise an `EOFError` after so many function calls and returns, counted by a profiling hook."""
    if sys.getprofile() is not None:  # leave a running profiler alone
        yield
        return

    calls_left = max_calls

    def count_call(*_event: object) -> None:
        nonlocal calls_left
        calls_left -= 1
        if calls_left < 0:
            raise EOFError("the file ends too early")

    sys.setprofile(count_call)
    try:
        yield
    finally:
        sys.setprofile(None)

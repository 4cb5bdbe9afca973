"""The other formats, read by meshio."""

import gzip
import io
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import meshio
import numpy as np

# `meshio.read` prints the cause of a failure and exits the process, so its readers are called here.
from meshio._helpers import reader_map

from dynbc.domain.raw import KINDS, Block, RawMesh
from dynbc.domain.readers.groups import by_skfem_data, by_tag
from dynbc.domain.readers.text import cleaned, decoded
from dynbc.errors import MeshError, MissingFileError

# The cell data that hold tags, by preference and in lower case.
_TAGS = (
    "gmsh:physical", "cell_tags", "medit:ref", "netgen:index", "su2:tag", "nastran:ref",
    "tetgen:ref", "ugrid:ref", "avsucd:material", "cellentityids", "material", "materialids",
    "attribute", "mat_id", "name_to_read",
)  # fmt: skip


def read(file: Path, text: bytes | None) -> RawMesh:
    """`text` is the file's cleaned content, if that differs from what is on disk."""
    endings = [e for e in meshio.extension_to_filetypes if file.name.lower().endswith(e)]
    formats = [f for e in endings for f in meshio.extension_to_filetypes[e] if f in reader_map]
    if not formats:
        known = ", ".join(sorted(set(meshio.extension_to_filetypes) - {".svg"}))
        raise MeshError(f"The ending {file.suffix!r} is not that of a known format. Use {known}.")
    with TemporaryDirectory() as folder:
        source = _readable(file, text, formats[0], Path(folder) / f"mesh{endings[0]}")
        mesh = _read_any(source, formats)
        names = _netgen_names(source, mesh) if formats == ["netgen"] else _names(mesh)
    return _raw(mesh, names)


def _readable(file: Path, text: bytes | None, format_name: str, copy: Path) -> Path:
    """The file, or a copy of it in the plain form that meshio expects."""
    if format_name == "tetgen":
        for ending in ".node", ".ele":
            twin = file.with_suffix(ending.upper() if file.suffix.isupper() else ending)
            if not twin.is_file():
                raise MissingFileError(f"It needs {twin.name} beside it.")
            copy.with_suffix(ending).write_bytes(cleaned(twin.read_bytes()))
        return copy
    if format_name == "xdmf":  # it refers to files beside it, and XML has its own rules for text
        return file
    if text is None and file.name.endswith(copy.suffix):
        return file
    text = text or file.read_bytes()
    copy.write_bytes(re.sub(rb"\A(<\?xml[^>]*?) encoding=.[\w-]+.", rb"\1", text))
    return copy


def _read_any(file: Path, formats: list[str]) -> Any:
    causes, size = [], file.stat().st_size
    for name in formats:
        try:
            with _silent(), _bounded(1_000_000 + size * (2000 if file.suffix == ".gz" else 50)):
                return reader_map[name](str(file))
        except ImportError as error:
            raise MeshError(
                f"Reading {name} files needs a package: pip install {error.name}"
            ) from error
        except FileNotFoundError as error:
            raise MissingFileError(f"It refers to a file that is missing: {error}") from error
        except (Exception, SystemExit) as error:
            causes.append(f"as {name} ({type(error).__name__}: {error})".replace(": )", ")"))
    raise MeshError(
        f"The file is damaged, cut short or of another format: meshio cannot read it "
        f"{' nor '.join(causes)}. Export it again, best in Gmsh's format."
    )


@contextmanager
def _silent() -> Iterator[None]:
    sink = io.StringIO()
    with redirect_stdout(sink), redirect_stderr(sink), warnings.catch_warnings(action="ignore"):
        yield


@contextmanager
def _bounded(calls: int) -> Iterator[None]:
    """Stop after so many calls: several of meshio's readers loop for ever on a cut file."""

    def count(*_: object) -> None:
        nonlocal calls
        calls -= 1
        if calls < 0:
            raise EOFError("the file ends too early")

    if sys.getprofile() is not None:  # leave a running profiler alone
        yield
        return
    sys.setprofile(count)
    try:
        yield
    finally:
        sys.setprofile(None)


def _names(mesh: Any) -> dict[tuple[int, int], list[str]]:
    """The names of each tag, under its dimension and number."""
    if hasattr(mesh, "cell_tags"):  # MED families, each in any number of groups
        families = {int(tag): list(map(_med_name, n)) for tag, n in mesh.cell_tags.items()}
        return {(dim, tag): names for tag, names in families.items() for dim in range(4)}
    pairs = {name: np.ravel(value) for name, value in mesh.field_data.items()}
    return {
        (int(pair[1]), int(pair[0])): [name]
        for name, pair in pairs.items()
        if pair.shape == (2,) and pair.dtype.kind in "iu"
    }


def _med_name(name: str) -> str:
    return decoded(name.encode("latin-1")).strip()  # meshio takes each byte for a character


def _netgen_names(file: Path, mesh: Any) -> dict[tuple[int, int], list[str]]:
    """meshio keeps only the last of several tags that share a name, as walls often do."""
    content = file.read_bytes()
    text = decoded(gzip.decompress(content) if file.suffix == ".gz" else content)
    names = {}
    for codim, title in enumerate(["materials", "bcnames"]):
        for body in re.findall(rf"(?m)^{title}\s+\d+\s*\n((?:\d+\b.*\n)*)", text):
            for tag, name in re.findall(r"(?m)^(\d+)[ \t]+(\S.*?)[ \t]*$", body):
                names[mesh.points.shape[1] - codim, int(tag)] = [name]
    return names


def _raw(mesh: Any, names: dict[tuple[int, int], list[str]]) -> RawMesh:
    keys = {key.lower(): key for key in mesh.cell_data}
    tag_key = next((keys[key] for key in _TAGS if key in keys), None)
    blocks = []
    for i, cells in enumerate(mesh.cells):
        if cells.type not in KINDS:
            blocks.append(Block(cells.type, np.zeros((len(cells), 0), int)))
            continue
        block, dim = Block(cells.type, np.asarray(cells.data)), KINDS[cells.type][0]
        blocks.append(block)
        if tag_key is not None:
            tags = np.ravel(mesh.cell_data[tag_key][i]).astype(int)
            blocks += by_tag(block, tags, lambda t, d=dim: names.get((d, t), [str(t)]))  # type: ignore[misc]
        for name, rows in mesh.cell_sets.items():
            if not name.startswith("gmsh:") and i < len(rows) and rows[i] is not None:
                blocks.append(Block(block.kind, block.nodes[np.asarray(rows[i], int)], name))
        for key, values in mesh.cell_data.items():
            blocks += by_skfem_data(block, key, values[i])

    node_sets = {name: np.asarray(nodes, int) for name, nodes in mesh.point_sets.items()}
    for tag, groups in getattr(mesh, "point_tags", {}).items():  # MED
        members = np.flatnonzero(mesh.point_data.get("point_tags", 0) == tag)
        for name in map(_med_name, groups):
            node_sets[name] = np.union1d(node_sets.get(name, members), members)
    points = np.asarray(mesh.points, float)
    return RawMesh(points.reshape(len(points), -1), blocks, node_sets)

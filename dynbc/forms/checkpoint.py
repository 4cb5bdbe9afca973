"""The checkpoint file. docs/output.md describes its format.

It is a zip archive of NumPy arrays: a version, a header in JSON, and one piece from each process
that wrote it. A piece has the keys of some entries, and their values and rates.
"""

import json
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.npyio import NpzFile

from dynbc.errors import DynbcError, FileError, InputError, MissingFileError
from dynbc.files import prepare_file, replacing
from dynbc.forms.discretisation import Discretisation
from dynbc.forms.signature import check_signature
from dynbc.parallel import collective

VERSION = 1
_COLUMNS = ("keys", "u", "v")  # the arrays of a piece


class Snapshot(NamedTuple):
    """What a checkpoint holds."""

    t: float
    origin: float
    """The start of the run's time grid."""
    run_id: str
    values: np.ndarray
    rates: np.ndarray


@collective
def write_checkpoint(discretisation: Discretisation, path: Path, snapshot: Snapshot) -> None:
    """The first process writes the file, and receives one piece at a time."""
    unknowns = discretisation.unknowns
    layout = unknowns.layout
    header = {
        "t": snapshot.t,
        "origin": snapshot.origin,
        "run": snapshot.run_id,
        "pieces": layout.n_processes,
        **discretisation.signature,
    }
    is_own = layout.owns(np.arange(unknowns.n_entries))
    columns = unknowns.entry_keys(), snapshot.values, snapshot.rates
    pieces = layout.one_at_a_time([column[is_own] for column in columns])
    try:
        if layout.leads:
            _write_archive(path, json.dumps(header), pieces)
    finally:
        for _ in pieces:  # the others send theirs, whether or not it can be written
            pass


@collective
def read_checkpoint(discretisation: Discretisation, path: Path) -> Snapshot:
    """The file's content, if it belongs to this mesh and these fields.

    The processes share out the pieces, so that each is read once, and then exchange the values.
    """
    unknowns = discretisation.unknowns
    layout = unknowns.layout
    signature = discretisation.signature
    with _opened(path) as archive:
        header = json.loads(str(archive["header"]))
        check_signature(signature, header, f"The checkpoint {path}")
        t = float(header["t"])
        origin = float(header["origin"])
        run_id = str(header["run"])
        own_pieces = range(layout.process, header["pieces"], layout.n_processes)
        stored_keys, stored_rows = _read_pieces(archive, own_pieces)

    is_used = layout.uses(np.arange(unknowns.n_entries))
    vectors = np.zeros((2, unknowns.n_entries))
    vectors[:, is_used] = layout.looked_up(
        unknowns.entry_keys()[is_used], stored_keys, stored_rows
    ).T
    if not (np.isfinite(vectors).all() and origin <= t < np.inf):
        raise InputError(
            f"The checkpoint {path} lacks values for this problem: it is damaged, or its "
            "fields live on other parts or subdomains."
        )
    values, rates = vectors
    return Snapshot(t, origin, run_id, values, rates)


def _write_archive(path: Path, header: str, pieces: Iterable[list[np.ndarray]]) -> None:
    prepare_file(path)
    with replacing(path, durable=True) as file, zipfile.ZipFile(file, "w") as archive:
        _add_array(archive, "version", np.array(VERSION))
        _add_array(archive, "header", np.array(header))
        for number, piece in enumerate(pieces):
            for name, column in zip(_COLUMNS, piece, strict=True):
                _add_array(archive, f"{name}_{number}", column)


def _add_array(archive: zipfile.ZipFile, name: str, array: np.ndarray) -> None:
    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
        np.save(member, array, allow_pickle=False)


def _read_pieces(archive: NpzFile, numbers: range) -> tuple[np.ndarray, np.ndarray]:
    """Their keys, and for each key a row of the value and the rate."""
    all_keys = [np.zeros(0, np.int64)]
    all_rows = [np.zeros((0, 2))]
    for number in numbers:
        keys, values, rates = (archive[f"{name}_{number}"] for name in _COLUMNS)
        all_keys.append(keys)
        all_rows.append(np.column_stack([values, rates]).reshape(len(keys), 2))
    return np.concatenate(all_keys, dtype=np.int64), np.concatenate(all_rows, dtype=float)


@contextmanager
def _opened(path: Path) -> Iterator[NpzFile]:
    """The archive. Whatever goes wrong while it is read becomes an error that names the file."""
    try:
        file = path.open("rb")
    except FileNotFoundError:
        raise MissingFileError(f"{path}: there is no such checkpoint.") from None
    except OSError as error:
        raise FileError(f"{path}: the checkpoint cannot be read: {error.strerror}.") from error
    try:
        with file, NpzFile(file, allow_pickle=False) as archive:
            version = int(archive["version"])
            if version > VERSION:
                raise InputError(
                    f"The checkpoint {path} has format version {version}, which is newer than "
                    f"the version {VERSION} that this dynbc reads. Upgrade dynbc."
                )
            yield archive
    except DynbcError:
        raise
    except Exception as error:  # damage can break the zip, NumPy or JSON reader anywhere
        raise InputError(
            f"{path} is damaged, or is no checkpoint ({type(error).__name__}: {error})."
        ) from error

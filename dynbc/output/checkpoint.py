"""States in files, to resume a run from. docs/output.md has the format."""

import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from dynbc.errors import DynbcError, FileError, InputError, MissingFileError
from dynbc.files import as_path, prepare_file, replacing
from dynbc.forms import Problem, layout
from dynbc.forms.problem import check_problem
from dynbc.output.schedule import Scheduled
from dynbc.stepping import State
from dynbc.stepping.state import Mark
from dynbc.typing import PathName

VERSION = 1
_COLUMNS = ("keys", "u", "v")


class Checkpoint(Scheduled):
    """Keeps the latest state of a run in one file, for `State.load` and `solve(start=...)`.

    The file is replaced whole, so a run that is killed leaves the one before. On one process, a
    run that ends in any other way, Ctrl-C included, leaves its last state.

    Args:
        path: The file, by custom with the ending .npz.
        every: The steps between writes.
    """

    def __init__(self, path: PathName, *, every: int = 100) -> None:
        super().__init__(every)
        self.path = as_path("path", path)
        prepare_file(self.path)
        self._unsaved: State | None = None

    def __call__(self, state: State) -> None:
        team = state.problem.domain.grid.team
        if (
            state.mark.is_first and team.gather(self.path.exists())[0]
        ):  # the file may hold more work
            return
        self._unsaved = state
        if self._is_due(state):
            self._unsaved = None
            save(state, self.path)

    def close(self) -> None:
        """Save the last state, unless the other ranks may not be there to help."""
        state, self._unsaved = self._unsaved, None
        if state is not None and state.problem.domain.grid.team.size == 1:
            save(state, self.path)


def save(state: State, path: PathName) -> None:
    """Write the state as one piece for each rank."""
    path, mark = as_path("path", path), state.mark
    discretisation, team = state.problem.discretisation, state.problem.domain.grid.team
    header = {"t": state.t, "origin": mark.origin, "run": mark.run, "pieces": team.size}
    header |= discretisation.layout
    columns = [
        column[discretisation.owned] for column in (layout.keys(discretisation), *state.shares)
    ]
    pieces = team.one_by_one(columns)
    with team.together():
        try:
            if team.rank == 0:
                prepare_file(path)
                with replacing(path, durable=True) as file, zipfile.ZipFile(file, "w") as archive:
                    _add(archive, "version", np.array(VERSION))
                    _add(archive, "header", np.array(json.dumps(header)))
                    for number, piece in enumerate(pieces):
                        for name, column in zip(_COLUMNS, piece, strict=True):
                            _add(archive, f"{name}_{number}", column)
        finally:
            for _ in pieces:  # the other ranks send theirs, whether or not it can be written
                pass


def load(path: PathName, problem: Problem) -> State:
    """The state in a file, after checking that it belongs to this problem's mesh and fields."""
    check_problem(problem)
    path, discretisation, team = (
        as_path("path", path),
        problem.discretisation,
        problem.domain.grid.team,
    )
    own, keys = discretisation.layout, layout.keys(discretisation)
    vectors = np.full((2, len(keys)), np.nan)
    with team.together(), _opened(path) as archive:
        header = json.loads(str(archive["header"]))
        layout.check(own, header, f"The checkpoint {path}")
        order = np.argsort(keys)
        for number in range(header["pieces"]):
            stored, *values = (archive[f"{name}_{number}"] for name in _COLUMNS)
            places = order[np.searchsorted(keys[order], stored).clip(max=len(keys) - 1)]
            found = keys[places] == stored
            vectors[:, places[found]] = np.array(values)[:, found]
        vectors[:, discretisation.owners < 0] = 0
        t, origin = float(header["t"]), float(header["origin"])
        if not (np.isfinite(vectors).all() and origin <= t < np.inf):
            raise InputError(
                f"The checkpoint {path} lacks values for this problem: it is damaged, or its "
                "surface fields live on other parts."
            )
        mark = Mark(str(header["run"]), origin, None)
    return State(problem, t, lambda: (vectors[0], vectors[1]), mark)


def _add(archive: zipfile.ZipFile, name: str, array: np.ndarray) -> None:
    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
        np.save(member, array, allow_pickle=False)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        file = path.open("rb")
    except FileNotFoundError:
        raise MissingFileError(f"{path}: there is no such checkpoint.") from None
    except OSError as error:
        raise FileError(f"{path}: the checkpoint cannot be read: {error.strerror}.") from error
    try:
        with file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            if (version := int(archive["version"])) > VERSION:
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

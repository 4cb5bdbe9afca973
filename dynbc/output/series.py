"""A time series for ParaView."""

import re
from pathlib import Path

from dynbc.errors import ExistingFileError, FileError
from dynbc.files import as_path, naming, prepare_folder, replacing
from dynbc.output.schedule import Scheduled
from dynbc.output.vtu import Frames
from dynbc.stepping import State
from dynbc.typing import PathName

_HEAD = '<?xml version="1.0"?>\n<!-- run {} -->\n<VTKFile type="Collection">\n<Collection>\n'
_ENTRY = '<DataSet timestep="{!r}" part="{}" file="{}"/>\n'
_END = "<!-- the run ended here -->\n"
_FOOT = b"</Collection>\n</VTKFile>\n"
_FRAME = r"frame_(\d+)(?:_\d+)?\.vtu"


class VTKSeries(Scheduled):
    """Writes `series.pvd` and one .vtu file for each frame, valid after every frame.

    A run that is resumed continues its own series. Any other series in the folder is refused, and
    so is cutting back one that has reached its end.

    Args:
        folder: Where the files go. It may be moved afterwards.
        every: The steps between frames.
        overwrite: Whether to delete another run's series in the folder.
    """

    def __init__(self, folder: PathName, *, every: int = 1, overwrite: bool = False) -> None:
        super().__init__(every)
        self.folder, self.overwrite = as_path("folder", folder), overwrite
        prepare_folder(self.folder)
        self._count, self._ends_here = 0, False

    @property
    def path(self) -> Path:
        """The index, which is the file to open in ParaView."""
        return self.folder / "series.pvd"

    def __call__(self, state: State) -> None:
        team, is_due = state.problem.domain.grid.team, self._is_due(state)
        if state.mark.is_first or state.mark.run != self._run:
            with team.together():
                kept = self._begin(state) if team.rank == 0 else None
            (self._count, has_this), self._run = team.gather(kept)[0], state.mark.run
            self._frames = Frames(state.problem)
            is_due = self._count == 0 or (self._is_on_schedule(state) and not has_this)
        if not is_due:
            return
        pieces = [f"_{rank}" if team.size > 1 else "" for rank in range(team.size)]
        names = [f"frame_{self._count:06}{piece}.vtu" for piece in pieces]
        _ = state.shares  # on all ranks at once, before any of them can fail
        with team.together(), replacing(self.folder / names[team.rank]) as file:
            self._frames.write(state, file)
        with team.together():
            if team.rank == 0:
                self._list("".join(_ENTRY.format(state.t, *entry) for entry in enumerate(names)))
        self._count += 1
        self._ends_here = state.mark.is_last and team.rank == 0

    def close(self) -> None:
        """Mark a series that has reached its end, so that no later run cuts it back."""
        if self._ends_here:
            self._ends_here = False
            self._list(_END)

    def _begin(self, state: State) -> tuple[int, bool]:
        """List the frames that stay. Returns how many, and whether this state is among them."""
        head = _HEAD.format(re.sub(r"\W", "", state.mark.run))
        with naming(self.folder):
            old = self.path.read_text("utf-8", "replace") if self.path.exists() else ""
            frames = {f: m for f in self.folder.iterdir() if (m := re.fullmatch(_FRAME, f.name))}
        entries = list(
            re.finditer(rf'<DataSet timestep="(\S+)" part="\d+" file="{_FRAME}"/>\n', old)
        )
        slack, last_end = 1e-14 * abs(state.t), old.rfind(_END)
        finished = [float(entry[1]) for entry in entries if entry.end() <= last_end]
        is_own = state.mark.is_resumed and old.startswith(head)
        is_own = is_own and max(finished, default=state.t) <= state.t + slack
        is_taken = frames or (old and (not old.startswith(head[:30]) or "<DataSet" in old))
        if is_taken and not (is_own or self.overwrite):
            raise ExistingFileError(
                f"{self.folder} holds the series of an earlier run. Choose another folder, or pass "
                "overwrite=True."
            )
        # What the run wrote after its checkpoint is computed again.
        kept = [entry for entry in entries if is_own and float(entry[1]) <= state.t + slack]
        count = int(kept[-1][2]) + 1 if kept else 0
        index = old[: kept[-1].end()] if kept else head
        if kept and old.startswith(_END, len(index)):
            index += _END
        with replacing(self.path) as file:
            file.write(index.encode() + _FOOT)
        with naming(self.folder):
            for frame in (f for f, match in frames.items() if int(match[1]) >= count):
                frame.unlink()
        return count, bool(kept) and float(kept[-1][1]) >= state.t - slack

    def _list(self, entries: str) -> None:
        """Append in one write, since rewriting the index would take quadratic time."""
        text = entries.encode() + _FOOT
        with naming(self.path), self.path.open("r+b", buffering=0) as file:
            end, written = file.seek(-len(_FOOT), 2), 0
            try:
                written = file.write(text)
            finally:
                if written < len(text):
                    file.seek(end)
                    file.write(_FOOT)
                    file.truncate()
        if written < len(text):
            raise FileError(f"{self.path} cannot be written: the disk is full.")

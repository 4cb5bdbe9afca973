"""The file series.pvd, which lists the frames of a series for ParaView.

Two comments in it let a resumed run go on safely: one names the run, and one follows the frame at
which a run has reached its end.
"""

import os
import re
from pathlib import Path
from typing import NamedTuple

from dynbc.errors import ExistingFileError, FileError
from dynbc.files import naming, replacing

_OPENING = '<?xml version="1.0"?>\n<!-- run '
_HEAD = _OPENING + '{run_id} -->\n<VTKFile type="Collection">\n<Collection>\n'
_ENTRY = '<DataSet timestep="{t!r}" part="{part}" file="{file}"/>\n'
_END_OF_RUN = "<!-- the run ended here -->\n"
_FOOT = b"</Collection>\n</VTKFile>\n"

_FRAME_NAME = re.compile(r"frame_(?P<frame>\d+)(?:_\d+)?\.vtu")
_ENTRY_PATTERN = re.compile(
    rf'<DataSet timestep="(?P<t>\S+)" part="\d+" file="{_FRAME_NAME.pattern}"/>\n'
)

_TIME_ROUND_OFF = 1e-14  # relative


class KeptFrames(NamedTuple):
    """What is left of an earlier series when a run begins."""

    n_frames: int
    has_start: bool
    """Whether the run's first state is the last of them."""


def frame_files(number: int, n_parts: int) -> list[str]:
    """The names of one frame's files. Each process writes one part."""
    if n_parts == 1:
        return [f"frame_{number:06}.vtu"]
    return [f"frame_{number:06}_{part}.vtu" for part in range(n_parts)]


class SeriesIndex:
    """Keeps the file valid after every change."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.path = folder / "series.pvd"

    def begin(self, run_id: str, is_resumed: bool, t: float, overwrite: bool) -> KeptFrames:
        """Cut the series back to the time t if it is this run's own, or else start a new one."""
        head = _HEAD.format(run_id=re.sub(r"\W", "", run_id))
        with naming(self._folder):
            text = self.path.read_text("utf-8", "replace") if self.path.exists() else ""
            frame_of_file = self._frame_files_present()
        slack = _TIME_ROUND_OFF * abs(t)

        goes_on = is_resumed and text.startswith(head) and not _has_ended_after(text, t + slack)
        is_foreign = text != "" and not text.startswith(_OPENING)
        is_taken = bool(frame_of_file) or is_foreign or "<DataSet" in text
        if is_taken and not (goes_on or overwrite):
            raise ExistingFileError(
                f"{self._folder} holds the series of an earlier run. Choose another folder, or "
                "pass overwrite=True."
            )

        # What the run wrote after its checkpoint is computed again.
        entries = _ENTRY_PATTERN.finditer(text) if goes_on else ()
        earlier_entries = [entry for entry in entries if float(entry["t"]) <= t + slack]
        if earlier_entries:
            last = earlier_entries[-1]
            kept = KeptFrames(int(last["frame"]) + 1, has_start=float(last["t"]) >= t - slack)
            kept_text = text[: last.end()]
            if text.startswith(_END_OF_RUN, last.end()):
                kept_text += _END_OF_RUN
        else:
            kept = KeptFrames(0, has_start=False)
            kept_text = head
        with replacing(self.path) as file:
            file.write(kept_text.encode() + _FOOT)
        with naming(self._folder):
            for frame_file, number in frame_of_file.items():
                if number >= kept.n_frames:
                    frame_file.unlink()
        return kept

    def add_frame(self, t: float, files: list[str]) -> None:
        """List the parts of one frame."""
        entries = [_ENTRY.format(t=t, part=part, file=file) for part, file in enumerate(files)]
        self._append("".join(entries))

    def mark_end_of_run(self) -> None:
        """After this, `begin` will not cut back the frames so far."""
        self._append(_END_OF_RUN)

    def _frame_files_present(self) -> dict[Path, int]:
        matches = {file: _FRAME_NAME.fullmatch(file.name) for file in self._folder.iterdir()}
        return {file: int(match["frame"]) for file, match in matches.items() if match}

    def _append(self, lines: str) -> None:
        """In one write before the foot, since rewriting the file would take quadratic time."""
        content = lines.encode() + _FOOT
        with naming(self.path), self.path.open("r+b", buffering=0) as file:
            start_of_foot = file.seek(-len(_FOOT), os.SEEK_END)
            n_written = 0
            try:
                n_written = file.write(content)
            finally:
                if n_written < len(content):  # put the foot back
                    file.seek(start_of_foot)
                    file.write(_FOOT)
                    file.truncate()
        if n_written < len(content):
            raise FileError(f"{self.path} cannot be written: the disk is full.")


def _has_ended_after(text: str, t: float) -> bool:
    """Whether the index has a frame after t that belongs to a finished run."""
    finished_text, _, _ = text.rpartition(_END_OF_RUN)
    return any(float(entry["t"]) > t for entry in _ENTRY_PATTERN.finditer(finished_text))

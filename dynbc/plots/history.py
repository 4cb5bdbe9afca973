"""Pictures of a whole run."""

import shutil
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from dynbc.checks import count, positive
from dynbc.drawing.axes import add_colorbar, axes_for, colours
from dynbc.errors import InputError, InputTypeError
from dynbc.fem.sampling import curves
from dynbc.fem.unknowns import boundary
from dynbc.files import as_path, prepare_file, replacing
from dynbc.output import Energy
from dynbc.plots.fields import draw
from dynbc.stepping import Solution, State
from dynbc.typing import Names, PathName

States = Solution | Iterable[State]


def plot_energy(record: Energy | States, ax: Any = None) -> Any:
    """Draw the energy over time and return its line. An `Energy` observer adds work and loss."""
    if isinstance(record, Energy):
        times, energies = record.times, record.values
        others = {
            "work of sources": record.source_work,
            "work of walls": record.wall_work,
            "loss": record.loss,
        }
    else:
        times, energies = np.transpose([(state.t, state.energy) for state in _states(record)])
        others = {}
    ax = axes_for(ax)
    (line,) = ax.plot(times, energies, label="energy")
    for label, values in others.items():
        if abs(values).max(initial=0) > 1e-8 * abs(energies).max(initial=0):
            ax.plot(times, values, "--", label=label)
            ax.legend(frameon=False)
    # From zero, or round-off in a conserved energy would fill the picture.
    ax.update_datalim([(t, e) for t in times[:1] for e in (0, 1.05 * energies.max())])
    ax.margins(x=0)
    ax.autoscale_view()
    ax.set(xlabel="$t$", ylabel="energy")
    return line


def plot_space_time(
    states: States,
    field: str = "u",
    ax: Any = None,
    *,
    region: Names | None = None,
    curve: int = 1,
    limit: float | None = None,
    **style: Any,
) -> Any:
    """Draw a field on a plane boundary over arc length and time; in 1D, the bulk over x and time.

    Args:
        states: A solution with `save_at`, or any states, such as those of `dynbc.steps`.
        field: "u", "v" or the name of a surface field.
        ax: By default the current axes.
        region: "surface" or part names. By default all the boundary that the field lives on.
        curve: Which of the connected curves to take: 1 is the longest.
        limit: The colours run from −limit to limit.
        style: Further keywords for `pcolormesh`.
    """
    times, rows = [], list[np.ndarray]()
    for state in _states(states):
        if not rows:
            patch = state[field].unknown.region_to_draw(region)
            if is_line := patch.space.grid.dim == 1 and not patch.on_boundary:
                indices = np.argsort(patch.space.points[0])
                x, sample = patch.space.points[0, indices], np.asarray
            else:
                cut, found = curves(
                    patch if patch.on_boundary else boundary(patch.space, None, "region")
                )
                if count("curve", curve) > len(found):
                    raise InputError(f"curve must be at most {len(found)}, not {curve}.")
                (indices, x), sample = found[curve - 1], cut.sample  # type: ignore[assignment]
        times.append(state.t)
        rows.append(sample(state[field].on_space)[indices])
    if len(rows) < 2:
        raise InputError("states must hold at least two times; pass more of them to save_at.")
    ax, values = axes_for(ax), np.array(rows)
    style = {"shading": "gouraud", "rasterized": True, **colours(values, limit, style)}
    artist = ax.pcolormesh(x, times, values, **style)
    ax.set(xlabel="$x$" if is_line else "arc length", ylabel="$t$")
    add_colorbar(ax, artist, state[field].name)
    return artist


def animate(
    states: States, path: PathName, field: str = "u", *, fps: float = 20, **options: Any
) -> Path:
    """Write one frame for each state, on one colour scale, and return the file's path.

    Args:
        states: A solution with `save_at`, or any states.
        path: Ends in .gif, or in .mp4, which needs the program ffmpeg.
        field: "u", "v" or the name of a surface field.
        fps: Frames a second.
        options: Those of `plot_field`. With `limit`, the states are not all kept in memory.
    """
    from matplotlib.figure import Figure

    path = as_path("path", path)
    writer = movie_writer(path)(fps=positive("fps", fps))
    prepare_file(path)
    frames: Iterable[Any] = ((state.t, state[field]) for state in _states(states))
    if options.get("limit") is None:
        frames = list(frames)
        options["limit"] = max(abs(f.values).max(initial=0) for _, f in frames) or 1.0
    figure, drawing = Figure(figsize=(6.4, 4.8), layout="compressed"), None
    with TemporaryDirectory() as folder:
        draft = Path(folder) / f"draft{path.suffix.lower()}"
        for t, shown in frames:
            if drawing is None:
                is_spatial = shown.unknown.home.space.grid.dim == 3 and options.get("slice") is None
                drawing = draw(
                    shown, figure.add_subplot(projection="3d" if is_spatial else None), options
                )
                writer.setup(figure, draft, dpi=100)
            drawing.update(shown.on_space)
            drawing.ax.set_title(f"$t$ = {t:#.3g}")
            writer.grab_frame()
            figure.set_layout_engine("none")  # the frames must not shift
        writer.finish()
        with draft.open("rb") as source, replacing(path) as file:
            shutil.copyfileobj(source, file)
    return path


def movie_writer(path: Path) -> Any:
    """Matplotlib's writer class for this file, if it can work here."""
    from matplotlib.animation import FFMpegWriter, PillowWriter

    kind = {".gif": PillowWriter, ".mp4": FFMpegWriter}.get(path.suffix.lower())
    if kind is None:
        raise InputError(f"path must end in .gif or .mp4, not in {path.suffix!r}.")
    if not kind.isAvailable():
        raise InputError(f"{path.name}: MP4 needs the program ffmpeg. Install it, or write a .gif.")
    return kind


def _states(states: States) -> Iterable[State]:
    state = None
    listed = states.states if isinstance(states, Solution) else states
    for state in listed if isinstance(listed, Iterable) else [listed]:
        if not isinstance(state, State):
            raise InputTypeError(f"states must be a solution or several states, not {state!r}.")
        yield state
    if state is None:
        raise InputError(
            "There are no states to draw. Pass save_at= to solve, which keeps none unless asked."
        )

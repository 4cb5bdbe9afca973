"""The mesh with its parts."""

from typing import Any

import numpy as np

from dynbc.domain.grid import Grid
from dynbc.drawing.axes import axes_for, frame, literal
from dynbc.fem.sampling import pieces
from dynbc.fem.space import Patch, Space


def draw_mesh(grid: Grid, ax: Any = None) -> Any:
    """Draw the cells, or in 3D the boundary, with a colour for each part."""
    from matplotlib import colormaps
    from matplotlib.collections import LineCollection, PolyCollection
    from matplotlib.lines import Line2D
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    ax = axes_for(ax, spatial=grid.dim == 3)
    parts = sorted(grid.parts.items(), key=lambda part: -len(part[1]))  # small ones on top
    palette = colormaps["tab10" if len(parts) <= 10 else "tab20"]
    colour = {name: palette(i % palette.N) for i, name in enumerate(grid.parts)}
    if grid.dim == 1:
        (artist,) = ax.plot(grid.points[0], 0 * grid.points[0], "|-", color="0.4")
        for name, facets in parts:
            ax.plot(grid.points[0, grid.facets[0, facets]], 0 * facets, "o", color=colour[name])
        ax.set(xlabel="$x$", yticks=[])
    elif grid.dim == 2:
        space = Space(grid, 2 if grid.geometries or grid.bulges is not None else 1)
        s = np.linspace(
            0, 1, 6 if space.degree == 2 and grid.n_cells < 20_000 else 1, endpoint=False
        )
        rim = space.mapping.F(np.hstack([[s, 0 * s], [1 - s, s], [0 * s, 1 - s]]))
        width = float(np.clip(20 / grid.n_cells**0.5, 0.05, 0.6))
        artist = PolyCollection(
            rim.transpose(1, 2, 0), facecolors="0.96", edgecolors="0.45", linewidths=width
        )
        ax.add_collection(artist)
        for name, facets in parts:
            cut = pieces(Patch(space, facets, True), 2_000)
            lines = cut.points[:, cut.cells].T
            ax.add_collection(
                LineCollection(lines, colors=[colour[name]], linewidths=2.5, capstyle="round")
            )
        frame(ax, rim)
    else:
        faces = np.tile([0.9, 0.9, 0.9, 1], (grid.facets.shape[1], 1))
        for name, facets in parts:
            faces[facets] = colour[name]
        width = float(np.clip(15 / len(faces) ** 0.5, 0.05, 0.5))
        corners = grid.points[:, grid.facets].T
        artist = Poly3DCollection(corners, facecolors=faces, edgecolors="0.25", linewidths=width)
        ax.add_collection3d(artist)
        frame(ax, grid.points)
    if parts:
        keys = [Line2D([], [], color=c, linewidth=3, label=literal(n)) for n, c in colour.items()]
        place = (1.15 if grid.dim == 3 else 1.02, 0.5)
        ax.legend(
            handles=keys,
            loc="center left",
            bbox_to_anchor=place,
            frameon=False,
            ncols=1 + len(keys) // 20,
        )
    return artist

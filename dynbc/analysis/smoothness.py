"""Whether the fields of a manufactured solution are smooth enough for its sources to be right.

SymPy differentiates piece by piece, and differences step over a jump. Either gives the whole
derivative only if what is differentiated is continuous.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from dynbc.analysis.calculus import Calculus
from dynbc.analysis.continuity import jump_points, points_of_outflow
from dynbc.analysis.lambdified import Lambdified, RememberedFrames, switches
from dynbc.domain.simplex import place
from dynbc.errors import InputError, warn
from dynbc.fem.batch import batches
from dynbc.fem.space import Patch
from dynbc.fem.unknowns import MAIN_FIELD, Unknowns

if TYPE_CHECKING:
    from sympy import Expr

_TIMES = (0.0137, 0.613)  # two at which no factor is likely to vanish
_TIME_RANGES = np.geomspace(1.1e-9, 1.3e4, 30)  # the ends of those that are searched
_SEGMENTS_PER_RANGE = 10
_POINTS_IN_TIME = 5  # the places that are followed through time
_BOX_RADIUS = 1e-7  # relative to the domain: far above the error in a jump's place
_MARGIN = 0.01  # the share of the way to the boundary that is left out: f may be singular there
# Barycentric weights of a point in a cell, without a symmetry that could put it on a singularity.
_INNER_WEIGHTS = np.array([0.83, 1.07, 1.21, 0.94])


def check_smoothness(fields: Mapping[str, Expr], d: Calculus, unknowns: Unknowns) -> None:
    """Refuse a jump in a field, or in a flux of which the strong form took the divergence."""
    grid = unknowns.space.grid
    radius = _BOX_RADIUS * np.ptp(grid.points, axis=1).max()
    frames = RememberedFrames(grid)
    for name, field in fields.items():
        support = unknowns[name].support
        function = Lambdified(field, d, frames if support.on_facets else None)
        _refuse(name, _jumps(function, support), "jumps")
        _warn_of_jumps_in_time(name, field, d, support)

    main_field = unknowns[MAIN_FIELD]
    for flux in d.bulk_fluxes:
        function = Lambdified(flux, d)
        for t, points in zip(_TIMES, _jumps(function, main_field.support), strict=True):
            outflows = points_of_outflow(partial(function, t=t), points, radius)
            _refuse("The flux c ∇u", [outflows], "jumps across an interface")
    if d.conormal is not None:  # the sources then have the weak form, in which fluxes may jump
        return
    surface = main_field.surface
    for flux, whole_flux in d.surface_fluxes:
        function = Lambdified(flux, d, frames)
        jumps = _jumps(function, surface, Lambdified(whole_flux, d, frames))
        _refuse("The flux c ∇_Γu", jumps, "jumps")


def _jumps(function: Lambdified, patch: Patch, scale: Lambdified | None = None) -> list[np.ndarray]:
    """The points of jumps at each of the times. Those that are tiny beside `scale` do not count."""
    starts, ends = _segments(patch)
    points = []
    for t in _TIMES:
        size = abs(scale(starts, t)).max() if scale and starts.size else 0
        points.append(jump_points(partial(function, t=t), starts, ends, size))
    return points


def _refuse(what: str, points_by_time: list[np.ndarray], fault: str) -> None:
    points = np.hstack(points_by_time)
    if points.size:
        raise InputError(
            f"{what} {fault} near {place(points[:, 0])}, so a manufactured solution would need a "
            "source that is a Dirac delta. Where a coefficient jumps, give u the kink that keeps "
            "the flux continuous; and give it no kink elsewhere."
        )


def _segments(patch: Patch) -> tuple[np.ndarray, np.ndarray]:
    """From a point in each member to one on each of its sides, where the neighbour's ends too."""
    grid = patch.space.grid
    if patch.dim == 0 or patch.is_empty():
        return np.zeros((grid.dim, 0)), np.zeros((grid.dim, 0))
    vertices = grid.facets if patch.on_facets else grid.cells
    corners = grid.points[:, vertices[:, patch.members]]  # (x, corner, member)
    n_sides = len(vertices)
    starts = np.stack([_inner_points(corners)] * n_sides, axis=1)
    ends = np.stack([_inner_points(np.delete(corners, i, 1)) for i in range(n_sides)], axis=1)
    if not patch.on_facets:
        is_outer = np.zeros(grid.cells.shape, bool)
        is_outer[grid.boundary.side, grid.boundary.cell] = True
        ends += _MARGIN * is_outer[:, patch.members] * (starts - ends)
    return starts.reshape(grid.dim, -1), ends.reshape(grid.dim, -1)


def _inner_points(corners: np.ndarray) -> np.ndarray:
    weights = _INNER_WEIGHTS[: corners.shape[1]]
    return np.einsum("xvm,v->xm", corners, weights / weights.sum())


def _warn_of_jumps_in_time(name: str, field: Expr, d: Calculus, support: Patch) -> None:
    """It is no error, since a run may end before."""
    import sympy

    if support.is_empty() or not any(atom.has(d.time) for atom in field.atoms(*switches())):
        return
    centres = np.hstack([batch.x[..., 0] for batch in batches(support, order=0)])
    points = centres[:, :: max(1, centres.shape[1] // _POINTS_IN_TIME)]
    motion = Lambdified(sympy.Matrix([field, d.t(field)]), d)

    def at_times(times: np.ndarray) -> np.ndarray:
        x, t = np.broadcast_arrays(points[..., None], times[0])
        return motion(x, t[0]).reshape(-1, times.shape[1])

    # One range at a time, since the size of a field may change by any factor.
    for start, end in pairwise(_TIME_RANGES):
        edges = np.linspace(start, end, _SEGMENTS_PER_RANGE + 1)[None]
        times = jump_points(at_times, edges[:, :-1], edges[:, 1:])
        if times.size:
            warn(
                f"{name} or its rate jumps at t = {times.min():.6g}. The manufactured sources lack "
                "the impulse for that, so they are wrong for a run that passes this time."
            )
            return

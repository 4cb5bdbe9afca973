"""The public face of a mesh."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from os import PathLike
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dynbc.checks import finite_array, positive
from dynbc.domain import raw, shapes, simplex
from dynbc.domain.distribution import counted, distribute, hand_out, refined_share
from dynbc.domain.geometry import project
from dynbc.domain.grid import Grid, as_name
from dynbc.domain.refinement import refine
from dynbc.domain.skfem_mesh import from_skfem, to_skfem
from dynbc.domain.true_boundary import attach
from dynbc.errors import InputError, InputTypeError, UnknownNameError, listing
from dynbc.parallel.mpi import team_of
from dynbc.parallel.team import Team
from dynbc.typing import Geometries, Name


class Domain:
    """An immutable mesh of lines, triangles or tetrahedra, with named parts and subdomains.

    `Domain(mesh)` takes a scikit-fem mesh; the class methods make shapes and read files. A
    `geometry` gives the closest point on the true boundary: a `Sphere`, `Ellipsoid`, `LevelSet` or
    function of x, or a mapping from part names to those. From degree 2 on, cells are curved to
    follow it, or to follow the nodes of a quadratic mesh.
    """

    grid: Grid
    """The arrays that the library's other layers read. Not part of the public interface."""

    def __init__(self, mesh: Any, geometry: Geometries = None) -> None:
        grid = mesh if isinstance(mesh, Grid) else raw.build(from_skfem(mesh))
        with grid.team.together():
            grid = attach(grid, geometry)
            vars(self)["grid"] = counted(grid) if grid.share and geometry is not None else grid

    @classmethod
    def interval(cls, h: float, length: float = 1.0) -> Self:
        """[0, length], with the parts `left` and `right`."""
        return cls(shapes.cuboid(positive("h", h), np.array([positive("length", length)])))

    @classmethod
    def rectangle(cls, h: float, size: ArrayLike = (1, 1)) -> Self:
        """[0, size₀] × [0, size₁], with the parts `left`, `right` (x), `bottom` and `top` (y)."""
        return cls(shapes.cuboid(positive("h", h), _size(size, 2)))

    @classmethod
    def box(cls, h: float, size: ArrayLike = (1, 1, 1)) -> Self:
        """A rectangle's counterpart in 3D, with the parts `back` and `front` (z) as well."""
        return cls(shapes.cuboid(positive("h", h), _size(size, 3)))

    @classmethod
    def disc(cls, h: float, radius: float = 1.0, center: ArrayLike = (0, 0)) -> Self:
        """A disc, with its circle as the geometry."""
        radius = positive("radius", radius)
        return cls(shapes.round_shape(positive("h", h), radius, _vector("center", center, 2)))

    @classmethod
    def ball(cls, h: float, radius: float = 1.0, center: ArrayLike = (0, 0, 0)) -> Self:
        """A ball, with its sphere as the geometry."""
        radius = positive("radius", radius)
        return cls(shapes.round_shape(positive("h", h), radius, _vector("center", center, 3)))

    @classmethod
    def annulus(cls, h: float, inner: float, outer: float) -> Self:
        """The ring between two radii about the origin, with the parts `inner` and `outer`."""
        if positive("inner", inner) * (1 + 1e-12) >= positive("outer", outer):
            raise InputError(f"inner must be less than outer, but they are {inner} and {outer}.")
        return cls(shapes.annulus(positive("h", h), float(inner), float(outer)))

    @classmethod
    def read(
        cls, path: str | PathLike[str], geometry: Geometries = None, *, comm: Any = None
    ) -> Self:
        """Read a Gmsh or Abaqus file, or one of any other format that meshio reads.

        With an MPI communicator `comm`, only its rank 0 reads, and the domain is distributed.
        """
        from dynbc.domain.readers import read_grid

        grid = read_grid(path) if comm is None else hand_out(lambda: read_grid(path), team_of(comm))
        return cls(grid, geometry)

    @classmethod
    def from_arrays(cls, points: ArrayLike, cells: Any, geometry: Geometries = None) -> Self:
        """A mesh from one row for each point and one for each cell, as in meshio."""
        return cls(raw.build(raw.from_arrays(points, cells)), geometry)

    @property
    def dim(self) -> int:
        """1, 2 or 3."""
        return self.grid.dim

    @property
    def h(self) -> float:
        """The length of the longest edge."""
        return self.grid.share.h if self.grid.share else float(self.grid.diameters.max())

    @property
    def n_vertices(self) -> int:
        """The number of cell corners."""
        return self.grid.share.n_vertices if self.grid.share else self.grid.points.shape[1]

    @property
    def n_cells(self) -> int:
        """The number of lines, triangles or tetrahedra."""
        return (self.grid.share or self.grid).n_cells

    @cached_property
    def mesh(self) -> Any:
        """The scikit-fem mesh; quadratic if the domain was made from a quadratic one."""
        self.grid.team.serial_only("domain.mesh", "Use the domain from before distributed().")
        return to_skfem(self.grid, quadratic=True)

    @property
    def parts(self) -> Mapping[Name, np.ndarray]:
        """The named pieces of the boundary, as indices into `mesh.facets`."""
        index = self.grid.boundary.number
        return _Named(
            "boundary part",
            {n: index[which] for n, which in self.grid.parts.items()},
            self.grid.team,
        )

    @property
    def subdomains(self) -> Mapping[Name, np.ndarray]:
        """The named sets of cells, as indices."""
        return _Named("subdomain", self.grid.subdomains, self.grid.team)

    @property
    def geometry(self) -> Any:
        """The geometry of the whole boundary; None if it has none, or several."""
        grid = self.grid
        is_whole = len(grid.geometries) == 1 and len(grid.geometries[0][1]) == grid.facets.shape[1]
        return grid.geometries[0][0] if all(grid.team.gather(is_whole)) else None

    def with_part(self, name: Name, predicate: Callable[[np.ndarray], Any]) -> Self:
        """This domain with one more part: the boundary facets whose centre x satisfies `predicate`.

        Where there is a geometry, the centre is taken on it.
        """
        grid = self.grid
        centres = grid.points[:, grid.facets].mean(axis=1)
        for geometry, facets in grid.geometries:
            centres[:, facets] = project([geometry], centres[:, facets])
        with grid.team.together():
            parts = _extended(grid.parts, name, predicate, centres, "boundary facet", grid.team)
        return type(self)(replace(grid, parts=parts))

    def with_subdomain(self, name: Name, predicate: Callable[[np.ndarray], Any]) -> Self:
        """This domain with one more subdomain: the cells whose centre x satisfies `predicate`."""
        grid = self.grid
        centres = grid.points[:, grid.cells].mean(axis=1)
        with grid.team.together():
            subdomains = _extended(grid.subdomains, name, predicate, centres, "cell", grid.team)
        return type(self)(replace(grid, subdomains=subdomains))

    def refined(self) -> Self:
        """This domain with every edge halved. It keeps its parts, subdomains and curvature."""
        grid = self.grid
        with grid.team.together():
            return type(self)(
                refined_share(refine(grid), grid.share) if grid.share else refine(grid)
            )

    def distributed(self, comm: Any = None) -> Self:
        """This domain divided among the ranks of an MPI communicator, by default all.

        Every rank must call it, on the same domain. It needs petsc4py and mpi4py.
        """
        team = team_of(comm)
        if self.grid.share and team is not self.grid.team:
            raise InputError("This domain is distributed already, over another communicator.")
        return self if self.grid.share else type(self)(distribute(self.grid, team))

    def plot(self, ax: Any = None) -> Any:
        """Draw the mesh with its parts and return the artist; see `dynbc.plots.plot_mesh`."""
        from dynbc.domain.picture import draw_mesh

        self.grid.team.serial_only("A picture")
        return draw_mesh(self.grid, ax)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Domain is immutable; with_part and refined return new ones.")

    def __repr__(self) -> str:
        parts = f", parts {listing(self.parts)}" if self.parts else ""
        ranks = f" on {self.grid.team.size} ranks" if self.grid.share else ""
        return f"<Domain: {self.dim}D, {self.n_cells:,} cells{ranks}, h={self.h:.3g}{parts}>"


class _Named(Mapping[Name, np.ndarray]):
    """A read-only mapping in which the tag 7 is found as 7 and as "7"."""

    def __init__(self, what: str, entries: Mapping[str, np.ndarray], team: Team) -> None:
        self._what, self._entries, self._team = what, dict(entries), team

    def __getitem__(self, name: Name) -> np.ndarray:
        if str(name) not in self._entries:
            raise UnknownNameError(
                f"There is no {self._what} {name!r}; there are: {listing(self)}."
            )
        self._team.serial_only(f"The list of a {self._what}'s members", "Its name can be used.")
        return self._entries[str(name)]

    def __contains__(self, name: object) -> bool:
        return str(name) in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return repr(list(self) if self._team.is_distributed else self._entries)


def _extended(
    groups: Mapping[str, np.ndarray],
    name: Name,
    predicate: Any,
    centres: np.ndarray,
    what: str,
    team: Team,
) -> dict[str, np.ndarray]:
    name = as_name(name, "name")
    if name in groups:
        raise InputError(f"name: {name!r} is taken. The names in use are: {listing(groups)}.")
    if not callable(predicate):
        raise InputTypeError(f"predicate must be a function of x, not {predicate!r}.")
    expected = f"predicate must take x of shape (dim, n) and return n booleans for {name!r}"
    try:
        chosen = np.broadcast_to(predicate(centres), centres.shape[1:])
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(f"{expected}; combine tests with & and |. It gave: {error}") from error
    if chosen.dtype != bool:
        raise InputTypeError(f"{expected}, not {chosen.dtype}.")
    if not team.total(chosen.sum()):
        ends = (sign * team.least((sign * centres).min(axis=1, initial=np.inf)) for sign in (1, -1))
        box = " to ".join(map(simplex.place, ends))
        raise InputError(
            f"predicate holds at the centre of no {what}, so {name!r} would be empty. The centres "
            f"range from {box}; compare with np.isclose, not ==."
        )
    return {**groups, name: np.flatnonzero(chosen)}


def _vector(name: str, value: ArrayLike, dim: int) -> np.ndarray:
    vector = finite_array(name, value)
    if vector.shape != (dim,):
        raise InputError(f"{name} must have {dim} components, not {value!r}.")
    return vector


def _size(value: ArrayLike, dim: int) -> np.ndarray:
    size = _vector("size", value, dim)
    if (size <= 0).any():
        raise InputError(f"size must be positive, not {value!r}.")
    return size

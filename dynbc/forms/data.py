"""Users' data: numbers, functions of x, and mappings from names to those."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dynbc.checks import real_array
from dynbc.domain.grid import as_names
from dynbc.domain.simplex import place
from dynbc.errors import DynbcError, InputError, InputTypeError, UnknownNameError, listing
from dynbc.fem.bases import Basis
from dynbc.fem.space import Patch

Coefficient = Any
"""A number, a function of x, or a mapping from names of parts or subdomains to those."""

SCALAR, VECTOR, TENSOR = 0, 1, 2
_EXPECTED = (
    "a number, or one for each point",
    "a vector of {dim} components",
    "a number or a {dim}×{dim} tensor",
)


@dataclass(frozen=True)
class Interpolated:
    """A source, velocity or coefficient that enters through its nodal interpolant.

    Without this wrapper, a function is evaluated at the quadrature points.
    """

    function: Callable[..., Any]

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)


@dataclass(frozen=True)
class Separable:
    """The source f(x) g(t). It is integrated once, so a step costs hardly more than without it."""

    f: Any
    """A number or a function of x."""
    g: Callable[[float], float]

    def __call__(self, x: np.ndarray, t: float) -> Any:
        return np.multiply(self.f(x) if callable(self.f) else self.f, self.g(t))


@dataclass(frozen=True)
class Datum:
    """A constant or a function, with the name under which a mistake in it is reported."""

    name: str
    value: Any
    rank: int = SCALAR
    nonnegative: bool = False

    @property
    def is_constant(self) -> bool:
        return not callable(self.value)

    def __call__(self, x: np.ndarray, t: float | None = None, *fields: np.ndarray) -> np.ndarray:
        """The checked values at points (dim, …), with any components first.

        A function gets the points as (dim, n). Values that are constant keep axes of length 1.
        """
        x = np.asarray(x)
        points = x.reshape(len(x), -1)
        points.flags.writeable = False
        if self.is_constant:
            values = self._stacked(self.value, len(x), 1)
        else:
            result = self._call(points, t, fields)
            values = self._stacked(result, len(x), points.shape[1])
        self._check(values, points, t)
        varies = values.shape[-1] == points.shape[1]
        return values.reshape(values.shape[:-1] + (x.shape[1:] if varies else (1,) * (x.ndim - 1)))

    def on(self, basis: Basis) -> np.ndarray:
        """The values at the quadrature points of one batch."""
        if not isinstance(self.value, Interpolated):
            return self(basis.x)
        nodes, shapes = basis.carriers
        values = self(basis.space.points[:, nodes])
        return np.broadcast_to(values, values.shape[:-2] + nodes.shape) @ shapes.T

    def checked(self, dim: int) -> "Datum":
        """This datum, after checking it at once if it is a constant."""
        if self.is_constant:
            self(np.zeros((dim, 1)))
        return self

    def _call(self, points: np.ndarray, t: float | None, fields: Iterable[np.ndarray]) -> Any:
        arguments = [*(field.ravel() for field in fields), points, *([] if t is None else [t])]
        try:
            return self.value(*arguments)
        except DynbcError:
            raise
        except (TypeError, ValueError, IndexError, ArithmeticError) as error:
            kind = InputTypeError if isinstance(error, TypeError) else InputError
            call = ", ".join(("u", "v", "x", "t") if fields else ("x", "t")[: len(arguments)])
            label = "f" if " " in self.name else self.name
            raise kind(
                f"{self.name} raised {type(error).__name__}{_when(t)}: {error}. It is called as "
                f"{label}({call}) with all the points at once, x of shape ({len(points)}, n), so "
                "use NumPy's functions, such as np.sin and np.where."
            ) from error

    def _stacked(self, value: Any, dim: int, n: int) -> np.ndarray:
        """`value` as an array (components…, n or 1). A plain number may stand for a tensor."""
        is_number = self.rank == TENSOR and _depth(value) < 2
        return self._components(value, dim, n, SCALAR if is_number else self.rank)

    def _components(self, value: Any, dim: int, n: int, rank: int) -> np.ndarray:
        shape = (len(value),) if isinstance(value, list | tuple) else np.shape(value)
        if rank == SCALAR:
            array = real_array(self.name, value)
            if array.shape in ((), (1,), (n,), (1, n)):
                return array.reshape(-1)
            shape = array.shape
        elif shape[:1] == (dim,):
            parts = [self._components(part, dim, n, rank - 1) for part in value]
            return np.array(np.broadcast_arrays(*parts))
        elif dim == 1:
            return self._components(value, dim, n, rank - 1)[None]
        expected = _EXPECTED[self.rank].format(dim=dim)
        if self.is_constant:
            expected = expected.replace("one for each point", "a function")
            raise InputError(f"{self.name} must be {expected}, but has the shape {shape}.")
        raise InputError(
            f"{self.name} must return {expected}, but for {n} points it gave the shape {shape}."
        )

    def _check(self, values: np.ndarray, points: np.ndarray, t: float | None) -> None:
        def refuse(fault: str, faulty: np.ndarray) -> None:
            if faulty.any():
                i = np.nonzero(faulty)[-1][0]
                where = "" if self.is_constant else f" at x = {place(points[:, i])}"
                found = values[..., i].tolist()
                raise InputError(f"{self.name} must be {fault}, but is {found}{where}{_when(t)}.")

        refuse("finite", ~np.isfinite(values))
        if self.nonnegative and values.ndim == 1:
            refuse("non-negative", values < 0)
        elif self.nonnegative and values.ndim == 3:
            noise = 1e-12 * abs(values).max(axis=(0, 1))
            refuse("symmetric", abs(values - values.swapaxes(0, 1)) > noise)
            refuse("positive semidefinite", np.linalg.eigvalsh(values.T)[:, 0] < -noise)


class BySubdomain(dict[Any, Any]):
    """A mapping whose keys name subdomains, even where boundary parts have the same names."""


def datum(name: str, value: Any, rank: int) -> Datum:
    """`value` as a datum; one that is a datum already keeps its name."""
    return replace(value, rank=rank) if isinstance(value, Datum) else Datum(name, value, rank)


def _groups(patch: Patch, name: str, mapping: Mapping[Any, Any]) -> list[tuple[Any, np.ndarray]]:
    """For each key of the mapping, which members of the patch it names."""
    grid = patch.space.grid
    keys = {key: as_names(key, name) for key in mapping}
    names = [n for several in keys.values() for n in several]
    only_subdomains = set(names) <= set(grid.subdomains) and not set(names) <= set(grid.parts)
    if patch.on_boundary and not (isinstance(mapping, BySubdomain) or only_subdomains):
        return [(key, np.isin(patch.members, grid.select(keys[key], name))) for key in keys]
    for unknown in (n for n in names if n not in grid.subdomains):
        raise UnknownNameError(
            f"{name}: there is no subdomain {unknown!r}. The subdomains are: "
            f"{listing(grid.subdomains)}. Domain.with_subdomain names a new one."
        )
    cells = {key: np.hstack([-1, *(grid.subdomains[n] for n in keys[key])]) for key in keys}
    return [(key, np.isin(patch.cells, cells[key])) for key in keys]


def disjoint_groups(
    patch: Patch, name: str, mapping: Mapping[Any, Any]
) -> Iterator[tuple[Any, np.ndarray]]:
    """For each key, the members that it is the first to name. Keys that overlap must agree."""
    owner, keys = np.full(len(patch.members), -1), list(mapping)
    for i, (key, chosen) in enumerate(_groups(patch, name, mapping)):
        for rival in (keys[j] for j in np.unique(owner[chosen]) if j >= 0):
            if not _same(mapping[rival], mapping[key]):
                raise InputError(f"{name}: {rival!r} and {key!r} overlap, but their values differ.")
        chosen &= owner < 0
        owner[chosen] = i
        yield key, chosen


def pieces(patch: Patch, name: str, value: Coefficient, rank: int) -> list[tuple[Patch, Datum]]:
    """The patch, cut so that one constant or function holds on each piece."""
    dim = patch.space.grid.dim
    if not isinstance(value, Mapping):
        return [(patch, datum(name, value, rank).checked(dim))]
    is_left, result = np.ones(len(patch.members), bool), []
    for key, chosen in disjoint_groups(patch, name, value):
        is_left &= ~chosen
        result.append(
            (patch.where(chosen), datum(f"{name}[{key!r}]", value[key], rank).checked(dim))
        )
    if is_left.any():
        grid, left = patch.space.grid, patch.members[is_left]
        named = grid.parts if patch.on_boundary else grid.subdomains
        lacking = [n for n, members in named.items() if np.isin(members, left).any()]
        raise InputError(
            f"{name} has no value on {len(left)} {'facets' if patch.on_boundary else 'cells'}"
            + (f", in {listing(lacking)}" if lacking else ", which have no name")
            + ". Give a value everywhere, be it 0"
            + (", or narrow the region with on= or boundary(parts)." if patch.on_boundary else ".")
        )
    return result


def checked_coefficient(patch: Patch, name: str, value: Coefficient, rank: int) -> Coefficient:
    """`value`, checked now where it is constant, and wrapped to check itself where it is not."""
    if isinstance(value, Mapping):
        kind: Callable[..., Any] = dict if patch.on_boundary else BySubdomain
        entries = kind(
            {k: checked_coefficient(patch, f"{name}[{k!r}]", v, rank) for k, v in value.items()}
        )
        pieces(patch, name, entries, rank)
        return entries
    checked = Datum(name, value, rank, nonnegative=True).checked(patch.space.grid.dim)
    return value if checked.is_constant else checked


def _depth(value: Any) -> int:
    if isinstance(value, list | tuple):
        return 1 + max(map(_depth, value[:3]), default=0)
    return np.ndim(value)


def _same(a: Any, b: Any) -> bool:
    a, b = (x.value if isinstance(x, Datum) else x for x in (a, b))
    return a is b or (not callable(a) and np.array_equal(a, b))


def _when(t: float | None) -> str:
    return "" if t is None else f" at t = {t:.6g}"

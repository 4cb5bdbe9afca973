"""Norms of fields, and their errors against functions and other fields."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dynbc.analysis.negative_norm import negative_half_norm
from dynbc.domain import simplex
from dynbc.errors import InputError, listing
from dynbc.fem.bases import Basis, Facets
from dynbc.fem.space import Patch
from dynbc.forms.data import VECTOR, Datum
from dynbc.forms.field import Field, located
from dynbc.typing import Names

KINDS = ("L2", "H1", "H-1/2")

# The values (cell, point) on a basis and, if asked for, the gradients (dim, cell, point).
Sampler = Callable[[Basis, bool], tuple[np.ndarray, Any]]


def norm(field: Field, kind: str, region: Names | None) -> float:
    """‖field‖ on the mesh."""
    return distance(field, lambda basis, _: (np.zeros(()), 0), kind, field.unknown.region(region))


def error(field: Field, exact: Any, kind: str, region: Names | None, gradient: Any) -> float:
    """‖lifted field − exact‖ on the true domain."""
    if kind == "H1" and gradient is None and callable(exact) and not isinstance(exact, Field):
        raise InputError('kind="H1" needs the gradient of exact: pass gradient=, a function of x.')
    sampler = (
        field_sampler(exact) if isinstance(exact, Field) else function_sampler(exact, gradient)
    )
    return distance(field, sampler, kind, field.unknown.region(region).lifted())


def function_sampler(exact: Any, gradient: Any) -> Sampler:
    """Samples a number or a function of x."""

    def sample(basis: Basis, with_gradient: bool) -> tuple[np.ndarray, Any]:
        values = Datum("exact", exact)(basis.x)
        if not with_gradient or gradient is None:
            return values, 0
        return values, Datum("gradient", gradient, VECTOR)(basis.x)

    return sample


def field_sampler(field: Field) -> Sampler:
    """Samples the lift of a field that may be on another mesh."""
    space, nodal = field.unknown.home.space.lifted, field.on_space

    def sample(basis: Basis, with_gradient: bool) -> tuple[np.ndarray, Any]:
        dim = space.grid.dim
        if (
            basis.space.grid is space.grid
            and basis.space.degree == space.degree
            and _covers(field, basis)
        ):
            gradients = basis.expand(nodal, basis.gradients) if with_gradient else 0
            return basis.expand(nodal, basis.values)[0], gradients
        space.grid.team.serial_only("The error against a field of another mesh or degree")
        if len(basis.x) != dim:
            raise InputError(f"exact is a field in {dim}D, but this one is in {len(basis.x)}D.")
        cells, X = located(field.unknown.lifted, basis.x.reshape(dim, -1))
        local = nodal[space.dofs.element_dofs[:, cells]]
        values = (space.element.values(X) * local).sum(axis=0).reshape(basis.dx.shape)
        if not with_gradient:
            return values, 0
        slopes = (space.element.gradients(X) * local[:, None]).sum(axis=0)
        inverse = simplex.inverse(space.mapping.jacobians(X[..., None], cells))[..., 0]
        return values, (inverse * slopes[:, None]).sum(axis=0).reshape(basis.x.shape)

    return sample


def _covers(field: Field, basis: Basis) -> bool:
    """Whether a field of the basis's own space lives on all of its cells or facets."""
    unknown = field.unknown
    return not unknown.home.on_boundary or bool((unknown.entry_of[basis.carriers[0]] >= 0).all())


def distance(field: Field, other: Sampler, kind: str, patch: Patch) -> float:
    """The norm of the field less what `other` samples."""
    if kind not in KINDS:
        raise InputError(f"kind must be one of {listing(KINDS)}, not {kind!r}.")
    nodal, degree = field.on_space, patch.space.degree

    def difference(basis: Basis) -> tuple[np.ndarray, Any]:
        values, gradients = other(basis, kind == "H1")
        values = basis.expand(nodal, basis.values)[0] - values
        if kind != "H1":
            return values, None
        gradients = (basis.expand(nodal, basis.gradients) - gradients).swapaxes(0, 1)[..., None]
        return values, basis.tangential(gradients) if isinstance(basis, Facets) else gradients

    team = patch.space.grid.team
    if kind == "H-1/2":
        team.serial_only('The norm "H-1/2"')
        return negative_half_norm(patch, lambda basis: difference(basis)[0])
    total = 0.0
    with team.together():
        for basis in patch.batches(2 * degree + 6, 2 * degree + 3):
            values, gradients = difference(basis)
            squares = (
                values**2 if gradients is None else values**2 + (gradients**2).sum(axis=(1, 3))
            )
            total += (squares * basis.dx).sum()
    return float(np.sqrt(team.total(total)))

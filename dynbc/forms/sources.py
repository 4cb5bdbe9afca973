"""Reading the keywords `f_bulk`, `f_surface`, `g_bulk` and `g_surface`: what drives what, where."""

from collections.abc import Iterator, Mapping
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from dynbc.errors import InputError
from dynbc.fem.space import Patch
from dynbc.fem.unknowns import MAIN_FIELD, Unknown, Unknowns
from dynbc.forms.functions import CheckedFunction
from dynbc.forms.piecewise import split_by_keys
from dynbc.typing import NonlinearSource, Source

AnySource = Source | NonlinearSource | None


class SourceTerm(NamedTuple):
    """∫ f φ over a patch, for the shape functions φ of one field."""

    field: Unknown
    patch: Patch
    f: CheckedFunction


def bulk_terms(name: str, source: AnySource, unknowns: Unknowns) -> Iterator[SourceTerm]:
    """The terms of the keyword `name`. A key names a bulk field, or subdomains for u."""
    fields = {key: field for key, field in unknowns.items() if not field.on_facets}
    if list(fields) == [MAIN_FIELD] and MAIN_FIELD in unknowns.space.grid.subdomains:
        fields = {}  # with one field, the key means the subdomain
    if isinstance(source, Mapping):
        for key in filter(source.__contains__, fields):
            yield from _terms_of_bulk_field(f"{name}[{key!r}]", source[key], fields[key])
        by_subdomain: dict = {key: entry for key, entry in source.items() if key not in fields}
        source = by_subdomain
    yield from _terms_of_bulk_field(name, source, unknowns[MAIN_FIELD])


def _terms_of_bulk_field(name: str, source: AnySource, field: Unknown) -> Iterator[SourceTerm]:
    """A source that is given by subdomain is zero elsewhere."""
    if isinstance(source, Mapping):
        argument = f"{name} (whose keys are bulk fields, such as {field.name!r}, or subdomains)"
        for key in source:
            field.overlap(field.space.subdomains(key, argument))  # refuses one that it misses
        yield from _piecewise_terms(name, source, field, field.support)
    elif source is not None:
        yield from _summands(name, source, field, field.support)


def surface_terms(
    name: str, source: AnySource, field: Unknown, unknowns: Unknowns, is_field_named: bool = False
) -> Iterator[SourceTerm]:
    """The same on the boundary. A key names another field, or parts, which need not be in `on`.

    Where the driven field does not live, the source of a part is the flux of u.
    """
    if source is None:
        return
    if not isinstance(source, Mapping):
        if field.surface.is_empty() and (callable(source) or np.any(np.array(source, object))):
            raise InputError(
                f"{name} has nowhere to act, since no part is in on. To drive a part that has no "
                f'dynamic condition, name it: {name}={{"boundary": ...}}.'
            )
        yield from _summands(name, source, field, field.surface)
        return

    by_part = {}
    for key, entry in source.items():
        if isinstance(key, str) and key in unknowns:
            yield from surface_terms(f"{name}[{key!r}]", entry, unknowns[key], unknowns, True)
        else:
            argument = f"{name} (whose keys are fields, such as {field.name!r}, or parts)"
            facets = field.space.parts(key, argument)
            if is_field_named or not field.on_facets:
                field.overlap(facets)  # refuses a part that it does not reach
            by_part[key] = entry
    if not by_part:
        return
    boundary = field.space.facets
    is_reached = boundary.lies_in(field.support)
    yield from _piecewise_terms(name, by_part, field, boundary.where(is_reached))
    if field.on_facets and not is_field_named:
        main_field = unknowns[MAIN_FIELD]
        others = boundary.where(~is_reached).within(main_field.support)
        for term in _piecewise_terms(name, by_part, main_field, others):
            if not term.patch.is_empty():
                yield term


def _piecewise_terms(
    name: str, sources: Mapping, field: Unknown, patch: Patch
) -> Iterator[SourceTerm]:
    for key, piece in split_by_keys(patch, name, sources):
        yield from _summands(f"{name}[{key!r}]", sources[key], field, piece)


def _summands(name: str, source: Any, field: Unknown, patch: Patch) -> Iterator[SourceTerm]:
    """One source, or each of a list."""
    if isinstance(source, list | tuple):
        if len(source) > 1 and all(isinstance(each, Number) for each in source):
            raise InputError(f"{name} must be one number, and not a list of them.")
        for number, each in enumerate(source):
            yield from _summands(f"{name}[{number}]", each, field, patch)
    else:
        yield SourceTerm(field, patch, CheckedFunction(name, source))

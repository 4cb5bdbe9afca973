"""The fields that a model declares, by its attributes `surface_fields` and `driven_field`."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

from dynbc.domain.names import as_names
from dynbc.errors import InputError, InputTypeError
from dynbc.fem.space import Patch
from dynbc.fem.unknowns import MAIN_FIELD, MAIN_RATE
from dynbc.typing import Names


class FieldDeclaration(NamedTuple):
    """A checked copy of the two attributes."""

    surface_fields: tuple[tuple[str, list[str] | None], ...]
    """Each name with its parts, or with None if it lives on the problem's surface."""
    driven_field: str

    @classmethod
    def parse(
        cls, surface_fields: Sequence[str] | Mapping[str, Names | None], driven_field: str
    ) -> Self:
        names = [surface_fields] if isinstance(surface_fields, str) else surface_fields
        fields: dict[str, list[str] | None] = {}
        for name in names:
            if not isinstance(name, str):
                raise InputTypeError(f"surface_fields must hold names, not {name!r}.")
            if name in ("", MAIN_FIELD, MAIN_RATE, *fields):
                raise InputError(f"surface_fields: the name {name!r} is taken; u and v always are.")
            parts = surface_fields[name] if isinstance(surface_fields, Mapping) else None
            fields[name] = None if parts is None else as_names(parts, "surface_fields")
        return cls(tuple(fields.items()), driven_field)

    @property
    def names(self) -> list[str]:
        """Of all the fields, in the order of their entries."""
        return [MAIN_FIELD, *(name for name, _ in self.surface_fields)]

    def supports(self, surface: Patch) -> dict[str, Patch]:
        """Where each field lives, given the problem's surface."""
        space = surface.space
        supports = {MAIN_FIELD: space.bulk}
        for name, parts in self.surface_fields:
            supports[name] = surface if parts is None else space.parts(parts, "surface_fields")
        return supports

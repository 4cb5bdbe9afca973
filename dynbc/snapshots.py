"""Copies of a user's arrays, lists and mappings, which their later changes cannot reach.

Functions and other objects are kept as they are.
"""

from collections.abc import Iterator, Mapping, MappingView
from copy import copy
from typing import NoReturn, TypeVar, cast

import numpy as np

from dynbc.errors import InputTypeError

Value = TypeVar("Value")


def copied(value: Value) -> Value:
    """The value, with a new container of the same kind at each level."""
    duplicate: object = value
    if isinstance(value, np.ndarray | set):
        duplicate = value.copy()
    elif isinstance(value, FrozenDict | FrozenList):
        pass
    elif isinstance(value, dict):
        duplicate = entries = copy(value)
        entries.update({key: copied(entry) for key, entry in value.items()})
    elif isinstance(value, Mapping) and not callable(value):
        duplicate = {key: copied(entry) for key, entry in value.items()}
    elif isinstance(value, MappingView):
        duplicate = list(value)  # type: ignore[call-overload]
    elif isinstance(value, list | tuple) and type(value) in (list, tuple):
        container = list if isinstance(value, list) else tuple
        duplicate = container(map(copied, value))
    return cast(Value, duplicate)


def frozen(value: Value) -> Value:
    """A copy that equals the value, and refuses any change."""
    duplicate: object = value
    if isinstance(value, np.ndarray):
        duplicate = read_only(value.copy())
    elif isinstance(value, FrozenDict | FrozenList):
        pass
    elif isinstance(value, Mapping):
        duplicate = FrozenDict({key: frozen(entry) for key, entry in value.items()})
    elif isinstance(value, set):
        duplicate = frozenset(value)
    elif isinstance(value, tuple):
        duplicate = tuple(map(frozen, value))
    elif isinstance(value, list | MappingView | Iterator):
        duplicate = FrozenList(map(frozen, value))  # type: ignore[arg-type]
    return cast(Value, duplicate)


def read_only(array: np.ndarray) -> np.ndarray:
    """The same array, which from now on refuses changes."""
    array.flags.writeable = False
    return array


def _refuse(*arguments: object, **keywords: object) -> NoReturn:
    raise InputTypeError(
        "This is the problem's own copy, and cannot be changed in place. Assign a new value to the "
        "attribute, or use problem.replace(...)."
    )


class FrozenDict(dict):
    """A dict that cannot be changed."""

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict]]:
        return type(self), (dict(self),)


class FrozenList(list):
    """A list that cannot be changed."""

    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse

    def __reduce__(self) -> tuple[type, tuple[list]]:
        return type(self), (list(self),)

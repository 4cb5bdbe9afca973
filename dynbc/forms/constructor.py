"""The call that made a problem, which `Problem.replace` makes again with other keywords."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from inspect import Parameter
from typing import Any, Self

from dynbc.errors import InputTypeError
from dynbc.snapshots import copied

_LEADING_ARGUMENTS = ("domain", "degree")  # what a constructor's `*arguments` start with


class NotRepeatableError(InputTypeError):
    """The constructor cannot be called again with this change."""


class _UsedUp:
    """Stands for an iterator, which the constructor has emptied."""


class RemembersArguments:
    """Keeps a copy of the arguments with which the object was made, by any subclass."""

    _constructor_arguments: tuple[object, ...]
    _constructor_keywords: dict[str, object]

    def __new__(cls, /, *arguments: object, **keywords: object) -> Self:
        instance = super().__new__(cls)
        instance._remember(arguments, keywords)
        return instance

    def _remember(self, arguments: Iterable[object], keywords: Mapping[str, object]) -> None:
        vars(self)["_constructor_arguments"] = tuple(map(_remembered, arguments))
        vars(self)["_constructor_keywords"] = {
            name: _remembered(each) for name, each in keywords.items()
        }


def constructed_again(original: RemembersArguments, changes: Mapping[str, object]) -> Any:
    """A new object of the same class, from the same arguments but for the `changes`."""
    arguments, keywords = _changed_call(original, changes)
    return _call(type(original), type(original), arguments, keywords)


def initialise_again(instance: RemembersArguments, name: str, value: object) -> None:
    """Run `__init__` once more, with one argument changed, which is remembered too."""
    arguments, keywords = _changed_call(instance, {name: value})
    model = type(instance)
    _call(model, partial(model.__init__, instance), arguments, keywords)
    instance._remember(arguments, keywords)


def _changed_call(
    original: RemembersArguments, changes: Mapping[str, object]
) -> tuple[list[object], dict[str, object]]:
    model = type(original)
    arguments = list(original._constructor_arguments)
    keywords = dict(original._constructor_keywords)
    positional_names = _positional_names(model)[: len(arguments)]
    for name, value in changes.items():
        if name in positional_names:
            arguments[positional_names.index(name)] = value
        else:
            keywords[name] = value

    for name, value in [*zip(positional_names, arguments, strict=False), *keywords.items()]:
        if isinstance(value, _UsedUp):
            raise NotRepeatableError(f"replace needs {name} again, since that was an iterator.")
    return arguments, keywords


def _call(
    model: type, constructor: Callable, arguments: list[object], keywords: dict[str, object]
) -> Any:
    try:
        return constructor(*copied(arguments), **copied(keywords))
    except TypeError as error:
        if "multiple values" not in str(error):
            raise
        raise NotRepeatableError(f"{model.__name__} sets that keyword itself: {error}.") from error


def accepts(model: type, name: str) -> bool:
    """Whether the constructor has this keyword, or passes it on to one that has."""
    parameters = _parameters(model)
    if any(parameter.kind == Parameter.VAR_KEYWORD for parameter in parameters):
        return name in keywords_of(model)
    return name in _positional_names(model) or any(each.name == name for each in parameters)


def keywords_of(model: type) -> list[str]:
    """Those of its own constructor, and of each constructor above it."""
    names: dict[str, None] = {}
    for ancestor in model.__mro__:
        if ancestor is not object and "__init__" in vars(ancestor):
            for parameter in _parameters(ancestor):
                if parameter.kind not in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD):
                    names[parameter.name] = None
    return list(names)


def is_under_construction(instance: object) -> bool:
    """Whether an `__init__` of this object is among the callers.

    A base class has no other way to see the end of its subclass's constructor, short of a
    metaclass, which could clash with a user's.
    """
    frame = inspect.currentframe()
    while frame is not None:
        code = frame.f_code
        is_constructor = code.co_name == "__init__" and code.co_argcount > 0
        if is_constructor and frame.f_locals.get(code.co_varnames[0]) is instance:
            return True
        frame = frame.f_back
    return False


def _remembered(argument: object) -> object:
    return _UsedUp() if isinstance(argument, Iterator) else copied(argument)


def _parameters(model: Any) -> list[Parameter]:
    _self, *parameters = inspect.signature(model.__init__).parameters.values()
    return parameters


def _positional_names(model: type) -> list[str]:
    names: list[str] = []
    for parameter in _parameters(model):
        if parameter.kind in (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD):
            names.append(parameter.name)
        elif parameter.kind == Parameter.VAR_POSITIONAL:
            names += [name for name in _LEADING_ARGUMENTS if name not in names]
    return names

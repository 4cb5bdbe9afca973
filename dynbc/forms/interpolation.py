"""From what a user gives as the values of fields to arrays of nodal values."""

from collections.abc import Mapping

import numpy as np

from dynbc.checks import finite_array
from dynbc.errors import InputError, InputTypeError
from dynbc.fem.unknowns import MAIN_FIELD, Unknown, Unknowns
from dynbc.forms.field import Field
from dynbc.forms.functions import CheckedFunction
from dynbc.parallel import collective
from dynbc.typing import FieldValues, InitialValues


def as_vector(unknowns: Unknowns, given: InitialValues, argument: str) -> np.ndarray:
    """A new vector of all the fields. What is not given is zero. Errors name the `argument`."""
    vector = np.zeros(unknowns.n_entries)
    if isinstance(given, np.ndarray) and given.shape == vector.shape:
        unknowns.layout.require_whole(f"{argument} as an array", "Give a function of x.")
        return finite_array(argument, given).copy()
    if isinstance(given, Mapping):
        for name, values in given.items():
            field = unknowns.named(name, argument)
            vector[field.entries] = nodal_values(field, values, f"{argument}[{name!r}]")
    else:
        name = given.unknown.name if isinstance(given, Field) else MAIN_FIELD
        field = unknowns.named(name, argument)
        vector[field.entries] = nodal_values(field, given, argument)
    return vector


@collective
def nodal_values(field: Unknown, given: FieldValues, argument: str) -> np.ndarray:
    """The values at one field's nodes. Errors name the `argument`."""
    _refuse_lookalikes(given, argument)
    if isinstance(given, Field) and np.iscomplexobj(given.local_values):
        raise InputTypeError(f"{argument} must be real. Take the complex field's real or imag.")
    n_nodes = len(field.nodes)
    if not callable(given):
        values = finite_array(argument, given)
        if values.ndim > 0:
            field.layout.require_whole(f"{argument} as an array", "Give a function of x.")
        if values.shape not in ((), (n_nodes,)):
            raise InputError(
                f"{argument} must have one value for each of the {n_nodes} nodes of "
                f"{field.name!r}, not the shape {values.shape}. A function of x needs no knowledge "
                "of the nodes."
            )
    elif n_nodes == 0:
        values = np.zeros(0)
    elif isinstance(given, Field) and _have_same_nodes(given.unknown, field):
        values = given.local_values
    else:
        values = CheckedFunction(argument, given)(field.points)
    return np.broadcast_to(values, n_nodes).copy()


def _refuse_lookalikes(given: object, argument: str) -> None:
    """These classes lie in higher layers or in SymPy, so they are told by their attributes."""
    is_state = hasattr(given, "local_vectors")
    is_solution = hasattr(given, "final")
    if is_state or is_solution:
        raise InputTypeError(
            f"{argument} must be one field's values, such as state.u. To go on from a whole "
            "state, pass it as start=."
        )
    is_sympy_expression = hasattr(given, "free_symbols")
    is_exact_solution = hasattr(given, "u0")
    if is_sympy_expression or is_exact_solution:
        raise InputTypeError(
            f"{argument} must be a number, a function of x, an array or a field, such as "
            f"exact.u0, not {given!r:.80}."
        )


def _have_same_nodes(first: Unknown, second: Unknown) -> bool:
    return first is second or np.array_equal(first.points, second.points)

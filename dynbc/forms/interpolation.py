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

_INTO_CELL = 1e-5  # of the way to its centre; extrapolating back leaves the square of this
_LEAST_JUMP = 1e-8  # relative to the largest value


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
        f = CheckedFunction(argument, given)
        if isinstance(given, Field) and given.unknown.on_facets:  # it has no values in the cells
            _refuse_two_sided(given, argument)
            values = f(field.points)
        else:
            values = np.broadcast_to(f(field.points), n_nodes).copy()
            _take_own_side_at_slits(field, f, values)
    return np.broadcast_to(values, n_nodes).copy()


def _take_own_side_at_slits(field: Unknown, f: CheckedFunction, values: np.ndarray) -> None:
    """Two nodes share each point of a slit. Where f jumps, each gets the limit from its side."""
    space = field.space
    grid = space.grid
    if not grid.slits:
        return
    sides = [side for pair in grid.slits.values() for side in pair]
    facets = space.parts(sides, "slit").within(field.support)
    if len(facets.members) == 0:
        return
    touches = facets.touches
    nodes = facets.cell_nodes[touches]
    cells = np.broadcast_to(facets.cells, touches.shape)[touches]
    x = space.points[:, nodes]
    step = _INTO_CELL * (grid.points[:, grid.cells[:, cells]].mean(axis=1) - x)
    limits = np.broadcast_to(2 * f(x + step) - f(x + 2 * step), len(nodes))
    places = np.searchsorted(field.nodes, nodes)
    jumps = abs(limits - values[places]) > _LEAST_JUMP * abs(values).max()
    values[places[jumps]] = limits[jumps]


def _refuse_two_sided(given: Field, argument: str) -> None:
    space = given.unknown.space
    for name, sides in space.grid.slits.items():
        if all(given.unknown.lives_on(space.parts(side, argument)).any() for side in sides):
            raise InputError(
                f"{argument} lives on both sides of the slit {name!r}, so its values cannot be "
                "carried to other nodes. Give a function of x."
            )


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

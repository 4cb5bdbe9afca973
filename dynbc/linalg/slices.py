"""Sparse matrices in slices of four rows, which a core multiplies side by side.

A row alone is too short to keep a core busy: this layout is over twice as fast as CSR.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


class Sliced(NamedTuple):
    """The four rows of slice s are interleaved, and padded with zeros, from `starts[s]` on."""

    starts: np.ndarray
    bases: np.ndarray
    """The lowest column of each slice."""
    columns: np.ndarray
    """Less that base, so that they mostly fit in 16 bits."""
    values: np.ndarray


@intrinsic
def slice_product(
    _: Any, columns: Any, values: Any, start: Any, end: Any, x: Any, base: Any
) -> Any:
    """Σ_k values[k + l] x[base + columns[k + l]] over k = start, start + 4, …, for l = 0 to 3.

    Numba would not vectorise this loop, so it is given in LLVM's terms. A complex number is two
    lanes, and the real and imaginary parts of the values have a sum each.
    """
    x_parts, parts = (2 if isinstance(a.dtype, types.Complex) else 1 for a in (x, values))

    def generate(context: Any, code: Any, signature: Any, arguments: Any) -> Any:
        def data(i: int) -> Any:
            return context.make_array(signature.args[i])(context, code, arguments[i]).data

        def load(pointer: Any, index: Any, kind: Any) -> Any:
            return code.load(code.bitcast(code.gep(pointer, [index]), kind.as_pointer()), align=4)

        real, own = (
            context.get_value_type(getattr(a.dtype, "underlying_float", a.dtype))
            for a in (x, values)
        )
        lanes, lane = ir.VectorType(real, 4 * x_parts), ir.IntType(32)
        near, sums = (
            code.gep(data(4), [arguments[5]]),
            [cgutils.alloca_once(code, lanes) for _ in range(parts)],
        )
        for total in sums:
            code.store(lanes(None), total)
        with cgutils.for_range_slice(code, arguments[2], arguments[3], arguments[2].type(4)) as (
            k,
            _,
        ):
            gathered = lanes(None)
            for row in range(4):
                column = code.zext(code.load(code.gep(data(0), [code.add(k, k.type(row))])), k.type)
                number = load(near, column, ir.VectorType(real, x_parts))
                for i in range(x_parts):
                    gathered = code.insert_element(
                        gathered, code.extract_element(number, lane(i)), lane(row * x_parts + i)
                    )
            entries = load(data(1), k, ir.VectorType(own, 4 * parts))
            for part, total in enumerate(sums):
                pattern = ir.VectorType(lane, lanes.count)(
                    [i // x_parts * parts + part for i in range(lanes.count)]
                )
                factors = code.shuffle_vector(entries, entries, pattern)
                terms = code.fmul(
                    gathered,
                    factors if own == real else code.fpext(factors, lanes),
                    flags=["contract"],
                )
                code.store(code.fadd(code.load(total), terms, flags=["contract"]), total)
        flat = [
            [code.extract_element(code.load(total), lane(i)) for i in range(lanes.count)]
            for total in sums
        ]
        rows = flat[0]
        if parts == 2:  # p + iq
            rows = [
                (code.fadd if i % 2 else code.fsub)(p, flat[1][i ^ 1]) for i, p in enumerate(rows)
            ]
        if x_parts == 2:
            rows = [cgutils.make_anonymous_struct(code, rows[i : i + 2]) for i in (0, 2, 4, 6)]
        return context.make_tuple(code, signature.return_type, rows)

    return types.UniTuple(x.dtype, 4)(
        columns, values, types.int64, types.int64, x, types.int64
    ), generate

"""The product of one slice of a sparse matrix with a vector, in vector (SIMD) instructions.

It computes what the plain loop `slices.slice_product` does, and only makes that faster: Numba would
not vectorise the loop, so it is given here in LLVM's terms. The functions of this file run while
Numba compiles. They compute no numbers, but write the instructions that will.

An LLVM vector holds one real number in each of its lanes. Four real numbers a, b, c, d take four
lanes, and four complex ones take eight: Re a, Im a, Re b, Im b, and so on.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

_HEIGHT = 4  # the rows of a slice
_ALIGNMENT = 4  # bytes; an entry of an array is sure to be aligned only as a float32 is
_FUSED = ["contract"]  # lets LLVM make one instruction of a product and a sum
_LANE_INDEX = ir.IntType(32)


class _Array(NamedTuple):
    """A real or complex array, as the instructions see it."""

    pointer: ir.Value
    real_type: ir.Type
    """Single or double precision."""
    n_parts: int
    """The lanes that an entry takes: one if it is real, and two if it is complex."""


@intrinsic
def slice_product(
    typing_context: Context,
    offsets: types.Array,
    values: types.Array,
    start: types.Integer,
    end: types.Integer,
    x: types.Array,
    base: types.Integer,
) -> tuple[Signature, Callable[..., ir.Value]] | None:
    """The signature for these types of argument, and the function that writes the instructions."""
    if not all(array.is_contig for array in (offsets, values, x)):
        return None
    result = types.UniTuple(x.dtype, _HEIGHT)
    return result(offsets, values, types.int64, types.int64, x, types.int64), _write_product


def _write_product(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
) -> ir.Value:
    """Σ_k values[k + row] x[base + offsets[k + row]] over k = start, start + 4, …, for each row."""
    offsets_type, values_type, _, _, x_type, _ = signature.args
    offsets_array, values_array, start, end, x_array, base = arguments
    offsets = context.make_array(offsets_type)(context, builder, offsets_array).data
    values = _unpack(context, builder, values_type, values_array)
    x = _unpack(context, builder, x_type, x_array)
    x_from_base = x._replace(pointer=builder.gep(x.pointer, [base]))

    # One sum is Σ Re(value) x. If the values are complex, a second is Σ Im(value) x.
    sum_type = ir.VectorType(x.real_type, _HEIGHT * x.n_parts)
    sums = [cgutils.alloca_once(builder, sum_type) for _ in range(values.n_parts)]
    for total in sums:
        builder.store(_zeros(sum_type), total)

    with cgutils.for_range_slice(builder, start, end, start.type(_HEIGHT)) as (k, _):
        x_entries = _gather(builder, x_from_base, offsets, k)
        matrix_entries = _load(builder, values, k, count=_HEIGHT)
        for part, total in enumerate(sums):
            # Put this part of each row's value into all the lanes of that row's x.
            row_of_lane = [lane // x.n_parts for lane in range(sum_type.count)]
            sources = [row * values.n_parts + part for row in row_of_lane]
            factors = _select(builder, matrix_entries, sources)
            if values.real_type != x.real_type:
                factors = builder.fpext(factors, sum_type)
            terms = builder.fmul(x_entries, factors, flags=_FUSED)
            builder.store(builder.fadd(builder.load(total), terms, flags=_FUSED), total)

    rows = _row_results(builder, [builder.load(total) for total in sums], x.n_parts)
    return context.make_tuple(builder, signature.return_type, rows)


def _unpack(
    context: BaseContext, builder: ir.IRBuilder, array_type: types.Array, array: ir.Value
) -> _Array:
    pointer = context.make_array(array_type)(context, builder, array).data
    dtype = array_type.dtype
    if isinstance(dtype, types.Complex):
        return _Array(pointer, context.get_value_type(dtype.underlying_float), n_parts=2)
    return _Array(pointer, context.get_value_type(dtype), n_parts=1)


def _load(builder: ir.IRBuilder, array: _Array, index: ir.Value, count: int) -> ir.Value:
    """array[index : index + count], as a vector."""
    vector_type = ir.VectorType(array.real_type, count * array.n_parts)
    address = builder.gep(array.pointer, [index])
    return builder.load(builder.bitcast(address, vector_type.as_pointer()), align=_ALIGNMENT)


def _gather(builder: ir.IRBuilder, array: _Array, offsets: ir.Value, k: ir.Value) -> ir.Value:
    """array[offsets[k : k + 4]], as a vector."""
    gathered = _zeros(ir.VectorType(array.real_type, _HEIGHT * array.n_parts))
    for row in range(_HEIGHT):
        address = builder.gep(offsets, [builder.add(k, k.type(row))])
        offset = builder.zext(builder.load(address), k.type)
        entry = _load(builder, array, offset, count=1)
        for part, number in enumerate(_lanes(builder, entry)):
            lane = _LANE_INDEX(row * array.n_parts + part)
            gathered = builder.insert_element(gathered, number, lane)
    return gathered


def _row_results(builder: ir.IRBuilder, sums: list[ir.Value], n_parts: int) -> list[ir.Value]:
    """The number p + iq for each row, from the sums p = Σ Re(value) x and q = Σ Im(value) x."""
    p = _lanes(builder, sums[0])
    if n_parts == 1:
        return p
    real_parts = p[0::2]
    imaginary_parts = p[1::2]
    if len(sums) == 2:
        q = _lanes(builder, sums[1])
        for row in range(_HEIGHT):
            real_parts[row] = builder.fsub(real_parts[row], q[2 * row + 1])
            imaginary_parts[row] = builder.fadd(imaginary_parts[row], q[2 * row])
    pairs = zip(real_parts, imaginary_parts, strict=True)
    return [cgutils.make_anonymous_struct(builder, pair) for pair in pairs]


def _select(builder: ir.IRBuilder, vector: ir.Value, lanes: list[int]) -> ir.Value:
    """vector[lanes], as a vector."""
    indices = ir.Constant(ir.VectorType(_LANE_INDEX, len(lanes)), lanes)
    return builder.shuffle_vector(vector, vector, indices)


def _lanes(builder: ir.IRBuilder, vector: ir.Value) -> list[ir.Value]:
    """The numbers in a vector."""
    return [builder.extract_element(vector, _LANE_INDEX(lane)) for lane in range(vector.type.count)]


def _zeros(vector_type: ir.VectorType) -> ir.Value:
    return ir.Constant(vector_type, None)

"""SIMD arithmetic for the kernels: a Numba type, `Lanes`, that holds LANES single-precision numbers.

Each lane is one source or one cell. Arithmetic on lanes is emitted as LLVM vector instructions, which run on any
processor. Leaving that to the optimiser is fragile: a small edit to a loop can make it three times slower.

These operations work only in compiled code, and lane by lane. A plain number in place of lanes is broadcast, and does
not widen them to double precision.

    + - * /                             the usual; there is no unary minus, so write 0 - a
    sqrt, floor, absolute               of one argument
    minimum, maximum, copy_sign         of two
    power_of_half(n)                    2^−n, for a whole n within ±126
    if_less(a, b, then, otherwise)      `then` where a < b, and `otherwise` elsewhere
    less_mask(a, b)                     an integer with bit i set where a < b in lane i
    broadcast(x)                        x in every lane
    lane_numbers()                      0, 1, … 15
    sum_lanes(a)                        the sum over the lanes, as one number
    get_lane(a, i), set_lane(a, i, x)   lane i; a copy of a with x in lane i
    load(blocks, block, row)            one row of a block (see `memory_layout`)
    store(blocks, block, row, a)        writes that row
    store_integers(…, a)                writes it as 32-bit integers, for `gather_pairs`
    gather_pairs(…, table)              table[i] and table[i + 1], for each integer i in that row
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from exposure.kernels.memory_layout import LANES

# For annotations only: lanes exist in compiled code alone.
Lanes = Any
# A function that emits LLVM instructions, or the Numba intrinsic that is made from one.
Emit = Callable[..., Any]

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
# These are all of LLVM's fast-math flags but reordering, which would undo the sums arranged to keep precision.
_FAST_MATH = ("nnan", "ninf", "nsz", "arcp", "contract", "afn")


class _LanesType(types.Type):  # type: ignore[misc]
    """Numba's type for lanes, which is held as one LLVM vector."""

    def __init__(self) -> None:
        super().__init__(name="Lanes")


_TYPE = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _broadcast(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Emits a value as lanes: lanes stay as they are, and a plain number goes into every lane."""
    if kind == _TYPE:
        return value
    first = builder.insert_element(_FLOATS(None), context.cast(builder, value, kind, types.float32), cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


def _lower(emit: Emit, *kinds: Any, returns: Any = _TYPE) -> tuple[Any, Emit]:
    """The signature and code generator of an intrinsic whose arguments are all broadcast and passed to `emit`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return emit(builder, *(_broadcast(context, builder, kind, value) for kind, value in pairs))

    return returns(*kinds), generate


def _unary(emit: Emit, returns: Any = _TYPE) -> Emit:
    """An operation on one argument, from the function that emits its instructions."""
    return intrinsic(lambda _, a: _lower(emit, a, returns=returns))  # type: ignore[no-any-return]


def _binary(emit: Emit) -> Emit:
    """An operation on two arguments, from the function that emits its instructions."""
    return intrinsic(lambda _, a, b: _lower(emit, a, b))  # type: ignore[no-any-return]


def _call(builder: Any, name: str, returns: Any, *values: Any) -> Any:
    """Emits a call of the vector form of one of LLVM's own intrinsics, such as `sqrt`."""
    signature = ir.FunctionType(returns, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, values, fastmath=("fast",))


def _select_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Emits `if_less`."""
    return builder.select(builder.fcmp_ordered("<", a, b, flags=_FAST_MATH), then, otherwise, flags=_FAST_MATH)


def _power_of_half(builder: Any, whole: Any) -> Any:
    """Emits 2^−whole by writing the exponent of an IEEE 754 single, whose bias is 127, above its 23 low bits."""
    exponent = builder.sub(_INTEGERS([127] * LANES), builder.fptosi(whole, _INTEGERS))
    return builder.bitcast(builder.shl(exponent, _INTEGERS([23] * LANES)), _FLOATS)


broadcast = _unary(lambda builder, a: a)
sqrt = _unary(lambda builder, a: _call(builder, "sqrt", _FLOATS, a))
floor = _unary(lambda builder, a: _call(builder, "floor", _FLOATS, a))
absolute = _unary(lambda builder, a: _call(builder, "fabs", _FLOATS, a))
power_of_half = _unary(_power_of_half)
copy_sign = _binary(lambda builder, a, sign: _call(builder, "copysign", _FLOATS, a, sign))
minimum = _binary(lambda builder, a, b: _select_less(builder, a, b, a, b))
maximum = _binary(lambda builder, a, b: _select_less(builder, a, b, b, a))
if_less: Emit = intrinsic(lambda _, a, b, then, otherwise: _lower(_select_less, a, b, then, otherwise))
sum_lanes = _unary(
    lambda builder, a: _call(builder, "vector.reduce.fadd", ir.FloatType(), ir.FloatType()(0), a), types.float32
)


def _less_mask(builder: Any, a: Any, b: Any) -> Any:
    """Emits `less_mask`: the comparison's sixteen bits, widened to an integer."""
    return builder.zext(builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES)), ir.IntType(64))


def _get_lane(_: Any, lanes: Any, lane: Any) -> Any:
    """The signature and code generator of `get_lane`."""
    return types.float32(lanes, lane), lambda _context, builder, _signature, values: builder.extract_element(*values)


def _set_lane(_: Any, lanes: Any, lane: Any, value: Any) -> Any:
    """The signature and code generator of `set_lane`."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.insert_element(values[0], context.cast(builder, values[2], value, types.float32), values[1])

    return _TYPE(lanes, lane, value), generate


less_mask: Emit = intrinsic(lambda _, a, b: _lower(_less_mask, a, b, returns=types.int64))
lane_numbers: Emit = intrinsic(lambda _: _lower(lambda _builder: _FLOATS(list(map(float, range(LANES))))))
get_lane: Emit = intrinsic(_get_lane)
set_lane: Emit = intrinsic(_set_lane)


def _define_operator(symbols: tuple[Emit, ...], instruction: str) -> None:
    """Has Python operators emit an LLVM instruction whenever either operand is lanes."""
    apply = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FAST_MATH))
    for symbol in symbols:
        overload(symbol, jit_options={"forceinline": True})(
            lambda a, b: (lambda a, b: apply(a, b)) if _TYPE in (a, b) else None
        )


_define_operator((operator.add, operator.iadd), "fadd")
_define_operator((operator.sub, operator.isub), "fsub")
_define_operator((operator.mul, operator.imul), "fmul")
_define_operator((operator.truediv,), "fdiv")


def _row_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emits the address of blocks[block, row] in a contiguous array of shape (blocks, ROWS, LANES)."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    block, row = (context.cast(builder, values[i], signature.args[i], types.intp) for i in (1, 2))
    index = builder.add(builder.mul(block, builder.extract_value(array.shape, 1)), row)
    return builder.gep(builder.bitcast(array.data, _FLOATS.as_pointer()), [index])


def _are_blocks(kind: Any) -> bool:
    """Whether a Numba type is that of blocks. An intrinsic gives None for any other, and so does not compile."""
    return bool(kind == types.float32[:, :, ::1])


def _load(_: Any, blocks: Any, block: Any, row: Any) -> Any:
    """The signature and code generator of `load`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, values), align=4)

    return (_TYPE(blocks, block, row), generate) if _are_blocks(blocks) else None


def _store(_: Any, blocks: Any, block: Any, row: Any, value: Any) -> Any:
    """The signature and code generator of `store`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[3], _row_pointer(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return (types.none(blocks, block, row, _TYPE), generate) if _are_blocks(blocks) else None


def _store_integers(_: Any, blocks: Any, block: Any, row: Any, value: Any) -> Any:
    """The signature and code generator of `store_integers`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.fptosi(values[3], _INTEGERS), _FLOATS)
        builder.store(bits, _row_pointer(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return (types.none(blocks, block, row, _TYPE), generate) if _are_blocks(blocks) else None


def _gather_pairs(_: Any, blocks: Any, block: Any, row: Any, table: Any) -> Any:
    """table[i] and table[i + 1] for each i that `store_integers` put in the row. One 64-bit load fetches both."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[3])(context, builder, values[3]).data
        indexes = builder.bitcast(_row_pointer(context, builder, signature, values), cgutils.int32_t.as_pointer())
        wide = ir.IntType(64)
        pairs = ir.VectorType(wide, LANES)(None)
        for lane in map(cgutils.int32_t, range(LANES)):
            address = builder.gep(data, [builder.zext(builder.load(builder.gep(indexes, [lane])), wide)])
            pair = builder.load(builder.bitcast(address, wide.as_pointer()), align=4)
            pairs = builder.insert_element(pairs, pair, lane)
        flat = builder.bitcast(pairs, ir.VectorType(ir.FloatType(), 2 * LANES))
        halves = [builder.shuffle_vector(flat, flat, _INTEGERS(list(range(i, 2 * LANES, 2)))) for i in (0, 1)]
        return context.make_tuple(builder, signature.return_type, halves)

    usable = _are_blocks(blocks) and table == types.float32[::1]
    return (types.UniTuple(_TYPE, 2)(blocks, block, row, table), generate) if usable else None


store_integers: Emit = intrinsic(_store_integers)
load: Emit = intrinsic(_load)
store: Emit = intrinsic(_store)
gather_pairs: Emit = intrinsic(_gather_pairs)

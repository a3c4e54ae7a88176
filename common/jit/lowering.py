"""The LLVM code of the primitives, and of the entry point that unpacks a kernel's frame."""

import inspect
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils, config
from numba.extending import intrinsic, lower_builtin, type_callable
from numba.np.arrayobj import populate_array

from common.jit import primitives
from common.jit.define import ELEMENTS

_WORD = ir.IntType(64)
_BYTES = types.uint8[::1]
Emit = Callable[..., Any]


def _lowers(primitive: Callable[..., Any], result: Any, *parameters: Any) -> Callable[[Emit], Emit]:
    """Register `emit(context, builder, *values)`, with the values cast to `parameters`."""

    def register(emit: Emit) -> Emit:
        def typer(*_: Any) -> Any:
            return result(*parameters)

        def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
            value = emit(context, builder, *values)
            return context.get_dummy_value() if result is types.none else value

        typer.__signature__ = inspect.signature(primitive)  # type: ignore[attr-defined]
        type_callable(primitive)(lambda _: typer)
        lower_builtin(primitive, *parameters)(lower)
        return emit

    return register


def _byte_pointer(context: Any, builder: Any, data: Any, at: Any, count: Any) -> Any:
    array = context.make_array(_BYTES)(context, builder, data)
    if config.BOUNDSCHECK:
        limit = builder.add(array.nitems, _WORD(1))
        cgutils.do_boundscheck(context, builder, at, limit)
        cgutils.do_boundscheck(context, builder, builder.add(at, count), limit)
    return builder.gep(array.data, [at])


def _word_pointer(context: Any, builder: Any, data: Any, at: Any) -> Any:
    pointer = _byte_pointer(context, builder, data, at, _WORD(8))
    return builder.bitcast(pointer, _WORD.as_pointer())


def _array_at(context: Any, builder: Any, array_type: Any, address: Any, size: Any) -> Any:
    array = context.make_array(array_type)(context, builder)
    item = _WORD(array_type.dtype.bitwidth // 8)
    data = builder.inttoptr(address, array.data.type)
    populate_array(array, data=data, shape=[size], strides=[item], itemsize=item, meminfo=None)
    return array._getvalue()


_INT, _FLOAT = types.int64, types.float64
_FALSE = ir.IntType(1)(0)
_lowers(primitives.wide, _INT, _INT)(lambda _, __, value: value)
_lowers(primitives.lowest_bit, _INT, _INT)(lambda _, builder, word: builder.cttz(word, _FALSE))
_lowers(primitives.bit_count, _INT, _INT)(lambda _, builder, word: builder.ctpop(word))
_lowers(primitives.bit_length, _INT, _INT)(
    lambda _, builder, word: builder.sub(_WORD(64), builder.ctlz(word, _FALSE))
)
_lowers(primitives.float_bits, _INT, _FLOAT)(lambda _, builder, x: builder.bitcast(x, _WORD))
_lowers(primitives.bits_float, _FLOAT, _INT)(
    lambda _, builder, word: builder.bitcast(word, ir.DoubleType())
)
_lowers(primitives.single, _FLOAT, _FLOAT)(
    lambda _, builder, x: builder.fpext(builder.fptrunc(x, ir.FloatType()), ir.DoubleType())
)


@_lowers(primitives.load_word, _INT, _BYTES, _INT)
def _load_word(context: Any, builder: Any, data: Any, at: Any) -> Any:
    return builder.load(_word_pointer(context, builder, data, at), align=1)


@_lowers(primitives.store_word, types.none, _BYTES, _INT, _INT)
def _store_word(context: Any, builder: Any, data: Any, at: Any, word: Any) -> None:
    builder.store(word, _word_pointer(context, builder, data, at), align=1)


@_lowers(primitives.copy_bytes, types.none, _BYTES, _INT, _BYTES, _INT, _INT)
def _copy_bytes(
    context: Any, builder: Any, target: Any, target_at: Any, source: Any, source_at: Any, count: Any
) -> None:
    into = _byte_pointer(context, builder, target, target_at, count)
    origin = _byte_pointer(context, builder, source, source_at, count)
    cgutils.raw_memmove(builder, into, origin, count, 1)


@_lowers(primitives.dot_product, _INT, _BYTES, _INT, types.int16[::1])
def _dot_product(context: Any, builder: Any, data: Any, at: Any, shorts: Any) -> Any:
    """From a plain loop, LLVM makes code that fills only half of each register."""
    array = context.make_array(types.int16[::1])(context, builder, shorts)
    start = _byte_pointer(context, builder, data, at, array.nitems)
    lanes = ir.VectorType(cgutils.int32_t, primitives.LANES)
    sums = cgutils.alloca_once_value(builder, lanes(None))

    def load(first: Any, index: Any) -> Any:
        pointer = ir.VectorType(first.type.pointee, primitives.LANES).as_pointer()
        return builder.load(builder.bitcast(builder.gep(first, [index]), pointer), align=1)

    with cgutils.for_range_slice(builder, _WORD(0), array.nitems, _WORD(lanes.count)) as (index, _):
        factors = (
            builder.zext(load(start, index), lanes),
            builder.sext(load(array.data, index), lanes),
        )
        builder.store(builder.add(builder.load(sums), builder.mul(*factors)), sums)
    name, declared = (
        f"llvm.vector.reduce.add.v{lanes.count}i32",
        ir.FunctionType(lanes.element, [lanes]),
    )
    add_up = cgutils.get_or_insert_function(builder.module, declared, name)
    return builder.sext(builder.call(add_up, [builder.load(sums)]), _WORD)


def _bits_within(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """From a plain loop, LLVM would widen every comparison's result to 64 bits."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    if config.BOUNDSCHECK:
        cgutils.do_boundscheck(context, builder, builder.add(values[1], _WORD(63)), array.nitems)
    lanes = ir.VectorType(values[2].type, 64)
    pointer = builder.bitcast(builder.gep(array.data, [values[1]]), lanes.as_pointer())
    loaded, every = builder.load(pointer, align=1), ir.VectorType(cgutils.int32_t, 64)(None)
    firsts = (builder.insert_element(lanes(None), bound, _WORD(0)) for bound in values[2:])
    low, high = (builder.shuffle_vector(first, first, every) for first in firsts)
    is_float = isinstance(signature.args[0].dtype, types.Float)
    compare = builder.fcmp_ordered if is_float else builder.icmp_signed
    within = builder.and_(compare(">=", loaded, low), compare("<=", loaded, high))
    return builder.bitcast(within, _WORD)


type_callable(primitives.bits_within)(
    lambda _: lambda values, at, low, high: _INT(values, _INT, values.dtype, values.dtype)
)
lower_builtin(primitives.bits_within, types.Array, _INT, types.Number, types.Number)(_bits_within)


def _prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    pointer = builder.bitcast(builder.gep(array.data, [values[1]]), cgutils.voidptr_t)
    hints = [cgutils.int32_t(hint) for hint in (0, 3, 1)]  # a read, to keep near, of data
    declared = ir.FunctionType(ir.VoidType(), [pointer.type, *[cgutils.int32_t] * 3])
    intrinsic = cgutils.get_or_insert_function(builder.module, declared, "llvm.prefetch.p0")
    builder.call(intrinsic, [pointer, *hints])
    return context.get_dummy_value()


type_callable(primitives.prefetch)(lambda _: lambda data, at: types.none(data, _INT))
lower_builtin(primitives.prefetch, types.Array, _INT)(_prefetch)


def _lower_view(primitive: Callable[..., Any], array_type: Any) -> None:
    _lowers(primitive, array_type, _INT, _INT)(
        lambda context, builder, at, size: _array_at(context, builder, array_type, at, size)
    )


_lower_view(primitives.bytes_at, _BYTES)
_lower_view(primitives.int16s_at, types.int16[::1])
_lower_view(primitives.int32s_at, types.int32[::1])
_lower_view(primitives.int64s_at, types.int64[::1])
_lower_view(primitives.float32s_at, types.float32[::1])
_lower_view(primitives.float64s_at, types.float64[::1])


def _lower_indexing(array_type: Any) -> None:
    """Index without Python's counting from the end, which would cost every access a test."""

    def pointer(context: Any, builder: Any, data: Any, index: Any) -> Any:
        array = context.make_array(array_type)(context, builder, data)
        if config.BOUNDSCHECK:
            cgutils.do_boundscheck(context, builder, index, array.nitems)
        return builder.gep(array.data, [index], inbounds=True)

    lower_builtin(operator.getitem, array_type, _INT)(
        lambda context, builder, _, values: builder.load(pointer(context, builder, *values))
    )

    def store(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.store(values[2], pointer(context, builder, *values[:2]))
        return context.get_dummy_value()

    lower_builtin(operator.setitem, array_type, _INT, array_type.dtype)(store)


for _element in ELEMENTS.values():
    _lower_indexing(from_dtype(_element)[::1])


def frame_reader(parameters: list[Any]) -> Any:
    """An intrinsic from a frame to arguments: a word a scalar, an address and a size an array."""
    scalars = {int: _INT, float: _FLOAT}
    members = [scalars.get(hint) or from_dtype(ELEMENTS[hint])[::1] for hint in parameters]
    arguments = types.Tuple(members)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        words = (
            builder.load(builder.gep(values[0], [_WORD(at)]), align=1)
            for at in range(2 * len(members))
        )
        unpacked = [
            builder.bitcast(next(words), context.get_value_type(member))
            if member in scalars.values()
            else _array_at(context, builder, member, next(words), next(words))
            for member in members
        ]
        return context.make_tuple(builder, arguments, unpacked)

    return intrinsic(lambda _, frame: (arguments(frame), emit))

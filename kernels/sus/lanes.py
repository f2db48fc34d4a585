"""64-byte integer vectors for numba kernels.

The compiler vectorises neither running sums nor 16-bit arithmetic in numba's 64-bit integers, so these are
spelled out. LLVM lowers them to whatever the processor has. Arithmetic wraps; indices are not checked.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic
from numba.extending import models, register_model

VECTOR_BYTES = 64
Typing = Callable[..., Any]
intrinsic = cast(Callable[[Typing], Typing], _intrinsic)


class Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype, self.bits, self.lanes = dtype, dtype.bitwidth, 8 * VECTOR_BYTES // dtype.bitwidth
        super().__init__(f"Vector({dtype})")

    def llvm(self) -> Any:
        return ir.VectorType(ir.IntType(self.bits), self.lanes)


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm())


register_model(Vector)(_VectorModel)


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), Vector(array_type.dtype).llvm().as_pointer())


def _shuffle(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(
        first, second, ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    )


def _call(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=1)

    return Vector(array.dtype)(array, types.int64), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=1)

    return types.void(array, types.int64, Vector(array.dtype)), emit


@intrinsic
def filled(typing: Any, like: Any, value: Any) -> Any:
    """`value` in every lane, in the type of the array `like`."""
    vector = Vector(like.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lane = builder.trunc(arguments[1], ir.IntType(vector.bits))
        first = builder.insert_element(ir.Constant(vector.llvm(), None), lane, ir.IntType(32)(0))
        return _shuffle(builder, first, first, [0] * vector.lanes)

    return vector(like, types.int64), emit


def _pairwise(operation: Callable[[Any, Any, Any], Any]) -> Typing:
    def typed(typing: Any, first: Any, second: Any) -> Any:
        return first(first, first), lambda context, builder, signature, arguments: operation(
            builder, *arguments
        )

    return intrinsic(typed)


add = _pairwise(lambda builder, a, b: builder.add(a, b))
subtract = _pairwise(lambda builder, a, b: builder.sub(a, b))
both = _pairwise(lambda builder, a, b: builder.and_(a, b))
larger = _pairwise(lambda builder, a, b: builder.select(builder.icmp_signed(">", a, b), a, b))
# The second vector moved up one lane, with the first one's last lane entering.
shifted = _pairwise(
    lambda builder, a, b: _shuffle(builder, a, b, [*range(a.type.count - 1, 2 * a.type.count - 1)])
)


@intrinsic
def magnitude(typing: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(
            builder, f"llvm.abs.v{vector.lanes}i{vector.bits}", vector.llvm(), *arguments, cgutils.false_bit
        )

    return vector(vector), emit


@intrinsic
def largest_lane(typing: Any, vector: Any) -> Any:
    """Of lanes that are not negative."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        name = f"llvm.vector.reduce.umax.v{vector.lanes}i{vector.bits}"
        return builder.zext(_call(builder, name, ir.IntType(vector.bits), *arguments), ir.IntType(64))

    return types.int64(vector), emit


@intrinsic
def last_lane(typing: Any, vector: Any) -> Any:
    """The last lane's value in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _shuffle(builder, arguments[0], arguments[0], [vector.lanes - 1] * vector.lanes)

    return vector(vector), emit


@intrinsic
def running_sum(typing: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (sums,), lanes = arguments, vector.lanes
        zeros, reach, per_word = ir.Constant(vector.llvm(), None), 1, 64 // vector.bits
        while reach < lanes:
            if reach < per_word:  # within 64-bit words a shift does it, which costs less than a shuffle
                sources = [lane - reach if lane % per_word >= reach else lanes for lane in range(lanes)]
            else:  # the upper half of each group adds the total of the lower half
                sources = [lane // reach * reach - 1 if lane // reach % 2 else lanes for lane in range(lanes)]
            sums = builder.add(sums, _shuffle(builder, sums, zeros, sources))
            reach *= 2
        return sums

    return vector(vector), emit


@intrinsic
def lanes_above(typing: Any, vector: Any, limits: Any) -> Any:
    """A bit for each lane that exceeds its limit."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.icmp_signed(">", *arguments), ir.IntType(vector.lanes))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(vector, vector), emit


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return types.int64(types.int64), emit


@intrinsic
def count_bits(typing: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, signature, arguments: builder.ctpop(*arguments)


@intrinsic
def lane_count(typing: Any, like: Any) -> Any:
    """Lanes in a vector of the array's type. Unlike `itemsize`, it is a constant to the compiler."""
    count = Vector(like.dtype).lanes
    return types.int64(like), lambda context, builder, signature, arguments: ir.IntType(64)(count)


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start fetching an element from memory. An index past the end is harmless."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, *map(ir.IntType(32), (0, 3, 1)))

    return types.void(array, types.int64), emit

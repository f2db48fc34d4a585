"""Vectors of eight doubles for the detectors.

Loads and stores take C-contiguous two-dimensional arrays and check no bounds: callers pad their rows.
"""

import math
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types

from sustat.kernels.doubles import ROUNDER, Doubles, call, constant, intrinsic, lanewise, power_of_two

Lanes: TypeAlias = Any
LANES = 8
LEAST_EXPONENT = -700.0

_LANES = Doubles(LANES)
_DOUBLES = _LANES.llvm()


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    offset = builder.add(builder.mul(values[1], builder.extract_value(array.shape, 1)), values[2])
    return builder.bitcast(builder.gep(array.data, [offset]), _DOUBLES.as_pointer())


def _is_matrix(array: Any) -> bool:
    return bool((array.ndim, array.layout, array.dtype) == (2, "C", types.float64))


@intrinsic
def load(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """`array[row, column : column + LANES]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return (_LANES(array, types.int64, types.int64), emit) if _is_matrix(array) else None


@intrinsic
def store(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[3], _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return (types.none(array, types.int64, types.int64, _LANES), emit) if _is_matrix(array) else None


@intrinsic
def store_where(typing: Any, array: Any, row: Any, column: Any, value: Any, flags: Any) -> Any:
    """Store side by side the lanes whose flag is not 0, and return how many. All eight places may be written."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        byte, word = ir.IntType(LANES), ir.IntType(64)
        mask = builder.bitcast(builder.fcmp_ordered("!=", values[4], ir.Constant(_DOUBLES, None)), byte)
        with builder.if_then(builder.icmp_unsigned("!=", mask, byte(0)), likely=False):
            first = builder.bitcast(
                _address(context, builder, signature, values), ir.DoubleType().as_pointer()
            )
            for lane in range(LANES):
                before = builder.zext(builder.ctpop(builder.and_(mask, byte((1 << lane) - 1))), word)
                builder.store(
                    builder.extract_element(values[3], ir.IntType(32)(lane)), builder.gep(first, [before])
                )
        return builder.zext(builder.ctpop(mask), word)

    return (types.int64(array, types.int64, types.int64, _LANES, _LANES), emit) if _is_matrix(array) else None


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """The number in every lane."""
    return lanewise(lambda builder, number: number, number, result=_LANES)


@intrinsic
def lane_numbers(typing: Any) -> Any:
    return _LANES(), lambda *_: ir.Constant(_DOUBLES, [float(lane) for lane in range(LANES)])


@intrinsic
def exp(typing: Any, value: Any) -> Any:
    """Right to about 1e-14 from `LEAST_EXPONENT` to 0, and meaningless outside."""

    def emit(builder: Any, value: Any) -> Any:
        def fused(*operands: Any) -> Any:
            return call(
                builder,
                "fmuladd",
                *(constant(value, one) if isinstance(one, float) else one for one in operands),
            )

        rounded = fused(value, 1 / math.log(2), ROUNDER)
        rest = fused(builder.fsub(rounded, constant(value, ROUNDER)), -math.log(2), value)
        # Taylor's series in pairs of terms, which halves the chain of dependent instructions.
        pairs = [
            fused(1 / math.factorial(degree + 1), rest, 1 / math.factorial(degree))
            for degree in range(0, 12, 2)
        ]
        series, square = pairs.pop(), builder.fmul(rest, rest)
        for pair in reversed(pairs):
            series = fused(series, square, pair)
        return builder.fmul(series, power_of_two(builder, rounded))

    return lanewise(emit, value)

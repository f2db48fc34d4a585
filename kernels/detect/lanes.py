"""Eight doubles as one value in compiled code, so that a kernel says how it is to be vectorised.

LLVM maps them to whatever registers the processor has. `+ - * /` work between two of them, and all else is
below. Loads and stores take C-contiguous two-dimensional arrays and check no bounds: callers pad their rows.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

Lanes: TypeAlias = Any
LANES = 8
LEAST_EXPONENT = -700.0

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("sustat_detect_lanes")


class _LanesModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLES)


extending.register_model(_LanesType)(_LanesModel)
_LANES = _LanesType()


def _intrinsic(typer: Callable[..., Any]) -> Callable[..., Any]:
    function: Callable[..., Any] = extending.intrinsic(typer)
    return function


def _define_operator(symbol: Any, instruction: str) -> None:
    def typer(left: Any, right: Any) -> Any:
        return _LANES if left == right == _LANES else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*values)

    extending.type_callable(symbol)(lambda context: typer)
    extending.lower_builtin(symbol, _LanesType, _LanesType)(emit)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_operator(getattr(operator, _name), _instruction)


def _calling(name: str) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(values))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(function, values)

    return emit


def _shuffled(builder: Any, value: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(ir.IntType(32), LANES), order))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    offset = builder.add(builder.mul(values[1], builder.extract_value(array.shape, 1)), values[2])
    return builder.bitcast(builder.gep(array.data, [offset]), _DOUBLES.as_pointer())


def _is_matrix(array: Any) -> bool:
    return bool((array.ndim, array.layout, array.dtype) == (2, "C", types.float64))


@_intrinsic
def load(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """`array[row, column : column + LANES]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return (_LANES(array, types.int64, types.int64), emit) if _is_matrix(array) else None


@_intrinsic
def store(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[3], _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return (types.none(array, types.int64, types.int64, _LANES), emit) if _is_matrix(array) else None


@_intrinsic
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


@_intrinsic
def splat(typing: Any, number: Any) -> Any:
    """The number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(ir.Constant(_DOUBLES, None), values[0], ir.IntType(32)(0))
        return _shuffled(builder, first, [0] * LANES)

    return _LANES(types.float64), emit


@_intrinsic
def lane_numbers(typing: Any) -> Any:
    return _LANES(), lambda *_: ir.Constant(_DOUBLES, [float(lane) for lane in range(LANES)])


@_intrinsic
def total(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums = values[0]
        for distance in (4, 2, 1):
            sums = builder.fadd(sums, _shuffled(builder, sums, [lane ^ distance for lane in range(LANES)]))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float64(_LANES), emit


@_intrinsic
def where_less(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", values[0], values[1]), values[2], values[3])

    return _LANES(_LANES, _LANES, _LANES, _LANES), emit


@_intrinsic
def fma(typing: Any, left: Any, right: Any, addend: Any) -> Any:
    """`left * right + addend`."""
    return _LANES(_LANES, _LANES, _LANES), _calling("fmuladd")


@_intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    return _LANES(_LANES), _calling("sqrt")


@_intrinsic
def absolute(typing: Any, value: Any) -> Any:
    return _LANES(_LANES), _calling("fabs")


@_intrinsic
def power(typing: Any, base: Any, exponent: Any) -> Any:
    return _LANES(_LANES, _LANES), _calling("pow")


@_intrinsic
def exp(typing: Any, value: Any) -> Any:
    """Right to about 1e-14 from `LEAST_EXPONENT` to 0, and meaningless outside."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def constant(number: float) -> Any:
            return ir.Constant(_DOUBLES, [number] * LANES)

        def fused(*operands: Any) -> Any:
            return _calling("fmuladd")(context, builder, signature, operands)

        # Adding this rounds to a whole number k, and leaves the exponent field of 2^k in the low bits.
        rounder = constant(1.5 * 2**52 + 1023)
        shifted = fused(values[0], constant(1 / math.log(2)), rounder)
        rest = fused(builder.fsub(shifted, rounder), constant(-math.log(2)), values[0])
        # Taylor's series in pairs of terms, which halves the chain of dependent instructions.
        pairs = [
            fused(constant(1 / math.factorial(degree + 1)), rest, constant(1 / math.factorial(degree)))
            for degree in range(0, 12, 2)
        ]
        series, square = pairs.pop(), builder.fmul(rest, rest)
        for pair in reversed(pairs):
            series = fused(series, square, pair)
        scale = builder.shl(builder.bitcast(shifted, _INTEGERS), ir.Constant(_INTEGERS, [52] * LANES))
        return builder.fmul(series, builder.bitcast(scale, _DOUBLES))

    return _LANES(_LANES), emit

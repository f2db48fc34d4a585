"""A vector of 32 doubles as a numba value, with arithmetic, loads and stores.

LLVM maps it to whatever registers the processor has. Unlike an automatically vectorised loop, it keeps the
order of every sum fixed, uses the widest registers, and compiles quickly. Nothing here checks bounds:
arrays are padded with `padded`, and their last axis is contiguous.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from sustat.kernels.segment.arrays import Floats

LANES = 32

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_PLACES = ir.VectorType(ir.IntType(32), LANES)
_ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves the nearest integer, as a biased exponent, in the low bits
# 2^x on [−½, ½], within 1e-15; highest power first.
_QUOTIENT = np.polynomial.Chebyshev.interpolate(
    lambda x: np.expm1(x * math.log(2)) / x, 9, domain=(-0.5, 0.5)
)
_EXP2 = [*_QUOTIENT.convert(kind=np.polynomial.Polynomial).coef[::-1].tolist(), 1.0]


def padded(count: int) -> int:
    """The next multiple of the number of lanes."""
    return -(-count // LANES) * LANES


def aligned_zeros(rows: int, columns: int) -> Floats:
    """Zeros that begin on a cache line, so that no load straddles two."""
    room = np.zeros(rows * columns + 8)
    first = -room.ctypes.data // 8 % 8
    return room[first : first + rows * columns].reshape(rows, columns)


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _Lanes()
extending.register_model(_Lanes)(
    lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _DOUBLES)
)


def _constant(value: float) -> Any:
    return ir.Constant(_DOUBLES, [value] * LANES)


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _lanes:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_constant(0.0), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(_PLACES, [0] * LANES))


def _call(builder: Any, name: str, *values: Any) -> Any:
    signature = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(values))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, values)


def _intrinsic(typer: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], extending.intrinsic(typer))


def _lanewise(emit: Callable[..., Any], *kinds: Any, result: Any = _lanes) -> Any:
    """The signature and code of an operation whose arguments are lanes, or numbers that fill all lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_widen(context, builder, value, kind) for value, kind in pairs))

    return result(*kinds), generate


def _define_operator(operation: Any, instruction: str) -> None:
    @_intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        return _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b), a, b)

    extending.overload(operation)(lambda a, b: (lambda a, b: apply(a, b)) if _lanes in (a, b) else None)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define_operator(getattr(operator, _name), _instruction)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, index_kind = signature.args[:2]
    array = context.make_array(kind)(context, builder, values[0])
    if isinstance(index_kind, types.BaseTuple):
        pairs = list(zip(cgutils.unpack_tuple(builder, values[1]), index_kind, strict=True))
    else:
        pairs = [(values[1], index_kind)]
    indices = [context.cast(builder, index, its_kind, types.intp) for index, its_kind in pairs]
    pointer = cgutils.get_item_pointer(context, builder, kind, array, indices)
    return builder.bitcast(pointer, _DOUBLES.as_pointer())


@_intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The doubles from `array[index]` onwards."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8, typ=_DOUBLES)

    return (_lanes(array, index), generate) if array.dtype == types.float64 else None


@_intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        lanes = _widen(context, builder, values[2], signature.args[2])
        builder.store(lanes, _address(context, builder, signature, values), align=8)

    return (types.void(array, index, value), generate) if array.dtype == types.float64 else None


@_intrinsic
def filled(typing: Any, value: Any) -> Any:
    return _lanewise(lambda builder, value: value, value)


@_intrinsic
def ramp(typing: Any) -> Any:
    """0, 1, 2, …"""
    return _lanewise(lambda builder: ir.Constant(_DOUBLES, [float(lane) for lane in range(LANES)]))


@_intrinsic
def muladd(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c"""
    return _lanewise(lambda builder, *values: _call(builder, "fmuladd", *values), a, b, c)


@_intrinsic
def root(typing: Any, a: Any) -> Any:
    return _lanewise(lambda builder, a: _call(builder, "sqrt", a), a)


def _if_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


@_intrinsic
def if_less(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where a < b, and `otherwise` in the rest."""
    return _lanewise(_if_less, a, b, then, otherwise)


@_intrinsic
def any_less(typing: Any, a: Any, b: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return _lanewise(emit, a, b, result=types.boolean)


def _fold(builder: Any, lanes: Any, join: Callable[[Any, Any], Any]) -> Any:
    width = LANES
    while width := width // 2:
        places = ir.VectorType(ir.IntType(32), width)
        halves = (ir.Constant(places, list(range(first, first + width))) for first in (0, width))
        lanes = join(*(builder.shuffle_vector(lanes, lanes, half) for half in halves))
    return builder.extract_element(lanes, ir.IntType(32)(0))


@_intrinsic
def total(typing: Any, a: Any) -> Any:
    return _lanewise(lambda builder, a: _fold(builder, a, builder.fadd), a, result=types.float64)


@_intrinsic
def least(typing: Any, a: Any) -> Any:
    def emit(builder: Any, a: Any) -> Any:
        return _fold(builder, a, lambda left, right: _if_less(builder, left, right, left, right))

    return _lanewise(emit, a, result=types.float64)


@_intrinsic
def running_total(typing: Any, a: Any) -> Any:
    """Each lane plus all before it."""

    def emit(builder: Any, a: Any) -> Any:
        for shift in (1 << power for power in range(LANES.bit_length() - 1)):
            places = ir.Constant(_PLACES, list(range(LANES - shift, 2 * LANES - shift)))
            a = builder.fadd(a, builder.shuffle_vector(_constant(0.0), a, places))
        return a

    return _lanewise(emit, a)


@_intrinsic
def half_to_the(typing: Any, a: Any) -> Any:
    """2^−a, for a ≥ 0."""

    def emit(builder: Any, a: Any) -> Any:
        a = _if_less(builder, a, _constant(900.0), a, _constant(900.0))
        rounded = builder.fsub(_constant(_ROUNDER), a)
        rest = builder.fsub(builder.fsub(_constant(_ROUNDER), rounded), a)
        value = _constant(_EXP2[0])
        for coefficient in _EXP2[1:]:
            value = _call(builder, "fmuladd", value, rest, _constant(coefficient))
        power = builder.shl(builder.bitcast(rounded, _INTEGERS), ir.Constant(_INTEGERS, [52] * LANES))
        return builder.fmul(value, builder.bitcast(power, _DOUBLES))

    return _lanewise(emit, a)

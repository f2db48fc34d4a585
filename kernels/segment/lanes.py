"""Vectors of 32 doubles for the segmentation.

Nothing here checks bounds: arrays are padded with `padded`, and their last axis is contiguous.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from sustat.kernels.arrays import Floats
from sustat.kernels.doubles import (
    ROUNDER,
    Doubles,
    call,
    choose_less,
    constant,
    intrinsic,
    lanewise,
    power_of_two,
    widened,
)

LANES = 32

_LANES = Doubles(LANES)
_DOUBLES = _LANES.llvm()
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


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The doubles from `array[index]` onwards."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8, typ=_DOUBLES)

    return (_LANES(array, index), generate) if array.dtype == types.float64 else None


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        lanes = widened(context, builder, values[2], signature.args[2], _LANES)
        builder.store(lanes, _address(context, builder, signature, values), align=8)

    return (types.void(array, index, value), generate) if array.dtype == types.float64 else None


@intrinsic
def filled(typing: Any, value: Any) -> Any:
    return lanewise(lambda builder, value: value, value, result=_LANES)


@intrinsic
def ramp(typing: Any) -> Any:
    """0, 1, 2, …"""
    return lanewise(
        lambda builder: ir.Constant(_DOUBLES, [float(lane) for lane in range(LANES)]), result=_LANES
    )


@intrinsic
def half_to_the(typing: Any, a: Any) -> Any:
    """2^−a, for a ≥ 0."""

    def emit(builder: Any, a: Any) -> Any:
        a = choose_less(builder, a, constant(a, 900.0), a, constant(a, 900.0))
        rounded = builder.fsub(constant(a, ROUNDER), a)
        rest = builder.fsub(builder.fsub(constant(a, ROUNDER), rounded), a)
        value = constant(a, _EXP2[0])
        for coefficient in _EXP2[1:]:
            value = call(builder, "fmuladd", value, rest, constant(a, coefficient))
        return builder.fmul(value, power_of_two(builder, rounded))

    return lanewise(emit, a, result=_LANES)

"""A vector of doubles as one numba value, and the operations that work at any width.

LLVM maps it to whatever registers the processor has. Unlike an automatically vectorised loop, it keeps the order
of every sum fixed, uses the widest registers, and compiles quickly. `+ - * /` work on it, and a number fills all
lanes. Each family's `lanes.py` picks a width, and adds the loads and stores that suit its arrays.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

Code = Callable[..., Any]


class Doubles(types.Type):  # type: ignore[misc]
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Doubles({width})")

    def llvm(self) -> Any:
        return ir.VectorType(ir.DoubleType(), self.width)


extending.register_model(Doubles)(
    lambda manager, kind: extending.models.PrimitiveModel(manager, kind, kind.llvm())
)


def intrinsic(typer: Code) -> Code:
    return cast(Code, extending.intrinsic(typer))


def constant(like: Any, value: float) -> Any:
    return ir.Constant(like.type, [value] * like.type.count)


def shuffled(builder: Any, first: Any, second: Any, places: range | list[int]) -> Any:
    return builder.shuffle_vector(
        first, second, ir.Constant(ir.VectorType(ir.IntType(32), len(places)), list(places))
    )


def widened(context: Any, builder: Any, value: Any, kind: Any, vector: Doubles) -> Any:
    if isinstance(kind, Doubles):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ir.Constant(vector.llvm(), None), number, ir.IntType(32)(0))
    return shuffled(builder, first, first, [0] * vector.width)


def call(builder: Any, name: str, *values: Any) -> Any:
    """One of LLVM's own functions."""
    vector = values[0].type
    signature = ir.FunctionType(vector, [vector] * len(values))
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{vector.count}f64"), values
    )


def choose_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


def power_of_two(builder: Any, rounded: Any) -> Any:
    """2^k, from k + ROUNDER."""
    integers = builder.bitcast(rounded, ir.VectorType(ir.IntType(64), rounded.type.count))
    return builder.bitcast(builder.shl(integers, constant(integers, 52)), rounded.type)


ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves the nearest integer, as a biased exponent, in the low bits


def lanewise(emit: Code, *kinds: Any, result: Any = None) -> Any:
    """The signature and code of an operation on vectors, some of which may be given as numbers."""
    vector = next((kind for kind in (*kinds, result) if isinstance(kind, Doubles)), None)
    if vector is None:
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(widened(context, builder, value, kind, vector) for value, kind in pairs))

    return (result or vector)(*kinds), generate


def _define_operator(symbol: Any, instruction: str) -> None:
    def typer(a: Any, b: Any) -> Any:
        return a if isinstance(a, Doubles) else b if isinstance(b, Doubles) else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return getattr(builder, instruction)(
            *(widened(context, builder, *pair, signature.return_type) for pair in pairs)
        )

    extending.type_callable(symbol)(lambda context: typer)
    for kinds in ((Doubles, Doubles), (Doubles, types.Number), (types.Number, Doubles)):
        extending.lower_builtin(symbol, *kinds)(generate)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_operator(getattr(operator, _name), _instruction)


@intrinsic
def muladd(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c"""
    return lanewise(lambda builder, *values: call(builder, "fmuladd", *values), a, b, c)


@intrinsic
def root(typing: Any, a: Any) -> Any:
    return lanewise(lambda builder, a: call(builder, "sqrt", a), a)


@intrinsic
def absolute(typing: Any, a: Any) -> Any:
    return lanewise(lambda builder, a: call(builder, "fabs", a), a)


@intrinsic
def power(typing: Any, base: Any, exponent: Any) -> Any:
    return lanewise(lambda builder, *values: call(builder, "pow", *values), base, exponent)


@intrinsic
def if_less(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where a < b, and `otherwise` in the rest."""
    return lanewise(choose_less, a, b, then, otherwise)


@intrinsic
def any_less(typing: Any, a: Any, b: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(a.type.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return lanewise(emit, a, b, result=types.boolean)


def _fold(builder: Any, lanes: Any, join: Callable[[Any, Any], Any]) -> Any:
    while half := lanes.type.count // 2:
        lanes = join(*(shuffled(builder, lanes, lanes, range(first, first + half)) for first in (0, half)))
    return builder.extract_element(lanes, ir.IntType(32)(0))


@intrinsic
def total(typing: Any, a: Any) -> Any:
    return lanewise(lambda builder, a: _fold(builder, a, builder.fadd), a, result=types.float64)


@intrinsic
def least(typing: Any, a: Any) -> Any:
    def emit(builder: Any, a: Any) -> Any:
        return _fold(builder, a, lambda left, right: choose_less(builder, left, right, left, right))

    return lanewise(emit, a, result=types.float64)


@intrinsic
def running_total(typing: Any, a: Any) -> Any:
    """Each lane plus all before it."""

    def emit(builder: Any, a: Any) -> Any:
        width = a.type.count
        for shift in (1 << doublings for doublings in range(width.bit_length() - 1)):
            a = builder.fadd(
                a, shuffled(builder, constant(a, 0.0), a, range(width - shift, 2 * width - shift))
            )
        return a

    return lanewise(emit, a)

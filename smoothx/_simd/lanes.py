"""``Lanes``: a float64 number with one value for each trace of a strip.

It lets a kernel treat many traces as one. It lowers to a generic LLVM vector, so it compiles on
any processor.
"""

from __future__ import annotations

import operator
import sys
from typing import Any, TypeAlias

import numba
from llvmlite import ir
from llvmlite.binding import get_host_cpu_features
from numba import types
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
)

from .helpers import helper
from .numba_private import cgutils

# For annotations: these values exist only inside compiled code.
Lanes: TypeAlias = Any
Array: TypeAlias = Any

INT = ir.IntType(32)
WORD = ir.IntType(types.intp.bitwidth)
DOUBLE = ir.DoubleType()

# The decorators of kernels and their helpers. They allocate nothing, so they count no references.
inlined = helper(forceinline=True)
jitted = helper()


def _has_wide_registers() -> bool:
    config: Any = numba.config
    features = config.CPU_FEATURES
    return "+avx512f" in (get_host_cpu_features().flatten() if features is None else features)


# The traces in a strip: enough to hide the latency of sums, and few enough to stay in registers.
WIDE = 32 if _has_wide_registers() else 16


class LanesType(types.Type):
    def __init__(self, width: int, item: Any = types.float64) -> None:
        self.width, self.item = width, item
        super().__init__(f"Lanes{width}{item}")

    @property
    def vector(self) -> Any:
        return ir.VectorType(DOUBLE if self.item == types.float64 else ir.FloatType(), self.width)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, lanes.vector)


def shuffle(builder: Any, a: Any, b: Any, order: Any) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(INT, len(order)), list(order)))


def spread(builder: Any, scalar: Any, width: int) -> Any:
    first = builder.insert_element(ir.VectorType(scalar.type, width)(None), scalar, INT(0))
    return shuffle(builder, first, first, [0] * width)


def _result_type(*operands: Any) -> LanesType | None:
    if all(isinstance(t, LanesType | types.Float | types.Integer) for t in operands):
        return next((t for t in operands if isinstance(t, LanesType)), None)
    return None


def _as_lanes(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """The arguments, with each plain number among them put in every lane."""
    lanes = _result_type(*signature.args)
    assert lanes is not None
    return [
        value
        if kind == lanes
        else spread(builder, context.cast(builder, value, kind, lanes.item), lanes.width)
        for value, kind in zip(args, signature.args, strict=True)
    ]


def _define_operator(symbol: Any, instruction: str) -> None:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # Products may fuse with sums. No other liberty is taken, so NaN keeps its meaning.
        operands = _as_lanes(context, builder, signature, args)
        return getattr(builder, instruction)(*operands, flags=["contract"])

    type_callable(symbol)(lambda _: lambda a, b: _result_type(a, b))
    for pair in (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType):
        lower_builtin(symbol, *pair)(lower)


_define_operator(operator.add, "fadd")
_define_operator(operator.iadd, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.isub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


@intrinsic
def flushed(_: Any, a: Any) -> Any:
    """``a`` with its subnormal lanes set to zero.

    A decaying state would otherwise stick at the least subnormal, which is slow to multiply.
    """

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        least = sys.float_info.min
        below = builder.fcmp_ordered("<", args[0], a.vector([least] * a.width))
        above = builder.fcmp_ordered(">", args[0], a.vector([-least] * a.width))
        return builder.select(builder.and_(below, above), a.vector(None), args[0])

    return a(a), lower


@intrinsic
def zeros(_: Any, like: Any) -> Any:
    """Zeros, as many as ``like`` has lanes."""
    lanes = like if isinstance(like, LanesType) else LanesType(like.width)
    return lanes(like), lambda *_: lanes.vector(None)


def _in_all_lanes(builder: Any, test: str, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(test, a, b), ir.IntType(a.type.count))
    return builder.icmp_unsigned("==", bits, bits.type(-1))


@intrinsic
def equal(_: Any, a: Any, b: Any) -> Any:
    """Whether all lanes agree. NaN agrees with nothing."""
    return types.boolean(a, b), lambda _, builder, __, args: _in_all_lanes(builder, "==", *args)


@intrinsic
def below(_: Any, a: Any, limit: Any) -> Any:
    """Whether all lanes are below a limit."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _in_all_lanes(builder, "<", *_as_lanes(context, builder, signature, args))

    return types.boolean(a, limit), lower


@intrinsic
def if_below(_: Any, a: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, ``then`` if ``a`` is below a limit, and ``otherwise`` if not, or if NaN."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right, *choices = _as_lanes(context, builder, signature, args)
        return builder.select(builder.fcmp_ordered("<", left, right), *choices)

    lanes = _result_type(a, limit, then, otherwise)
    return lanes and (lanes(a, limit, then, otherwise), lower)


@inlined
def least(a: Lanes, b: Lanes) -> Lanes:
    return if_below(a, b, a, b)


@inlined
def most(a: Lanes, b: Lanes) -> Lanes:
    return if_below(b, a, a, b)


@intrinsic
def root(_: Any, a: Any) -> Any:
    return a(a), lambda context, builder, _, args: square_root(builder, args[0])


def square_root(builder: Any, vector: Any) -> Any:
    kind, name = ir.FunctionType(vector.type, [vector.type]), f"llvm.sqrt.v{vector.type.count}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [vector])

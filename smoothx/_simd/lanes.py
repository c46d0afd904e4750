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
    register_jitable,
    register_model,
    type_callable,
)

from .numba_private import cgutils

# For annotations: these values exist only inside compiled code.
Lanes: TypeAlias = Any
Array: TypeAlias = Any

INT = ir.IntType(32)
WORD = ir.IntType(types.intp.bitwidth)
DOUBLE = ir.DoubleType()

# The decorators of kernels and their helpers. They allocate nothing, so they count no references.
inlined = register_jitable(forceinline=True, _nrt=False, error_model="numpy")
jitted = register_jitable(_nrt=False, error_model="numpy")


def _has_wide_registers() -> bool:
    config: Any = numba.config
    features = config.CPU_FEATURES
    return "+avx512f" in (get_host_cpu_features().flatten() if features is None else features)


# The traces in a strip: enough to hide the latency of sums, and few enough to stay in registers.
WIDE = 32 if _has_wide_registers() else 16


class LanesType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Lanes{width}")

    @property
    def vector(self) -> Any:
        return ir.VectorType(DOUBLE, self.width)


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


def _define_operator(symbol: Any, instruction: str) -> None:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = signature.return_type

        def widened(value: Any, kind: Any) -> Any:
            if kind == lanes:
                return value
            return spread(builder, context.cast(builder, value, kind, types.float64), lanes.width)

        # Products may fuse with sums. No other liberty is taken, so NaN keeps its meaning.
        operands = map(widened, args, signature.args)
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


def _flush(builder: Any, vector: Any) -> Any:
    least, kind = sys.float_info.min, vector.type
    below = builder.fcmp_ordered("<", vector, kind([least] * kind.count))
    above = builder.fcmp_ordered(">", vector, kind([-least] * kind.count))
    return builder.select(builder.and_(below, above), kind(None), vector)


@intrinsic
def flushed(_: Any, a: Any) -> Any:
    """``a`` with its subnormal lanes set to zero.

    A decaying state would otherwise stick at the least subnormal, which is slow to multiply.
    """
    return a(a), lambda context, builder, _, args: _flush(builder, args[0])


@intrinsic
def flushed_at_times(_: Any, a: Any, i: Any) -> Any:
    """``flushed(a)`` at a few of the steps ``i`` of a loop, and ``a`` itself at the others."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = cgutils.alloca_once_value(builder, args[0])
        with cgutils.if_unlikely(
            builder, cgutils.is_null(builder, builder.and_(args[1], WORD(63)))
        ):
            builder.store(_flush(builder, args[0]), result)
        return builder.load(result)

    return a(a, types.intp), lower


@intrinsic
def zeros(_: Any, like: Any) -> Any:
    """Zeros, as many as ``like`` has lanes."""
    lanes = LanesType(like.width)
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
    """Whether all lanes are below a number."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _in_all_lanes(builder, "<", args[0], spread(builder, args[1], a.width))

    return types.boolean(a, types.float64), lower


@intrinsic
def root(_: Any, a: Any) -> Any:
    return a(a), lambda context, builder, _, args: square_root(builder, args[0])


def square_root(builder: Any, vector: Any) -> Any:
    kind, name = ir.FunctionType(vector.type, [vector.type]), f"llvm.sqrt.v{vector.type.count}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [vector])

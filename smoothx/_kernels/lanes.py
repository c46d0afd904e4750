"""SIMD types that let a kernel treat many traces as one.

``Lanes`` is a float64 number with one value per trace. ``Rows`` is a
sequence of them in memory: ``x[i]`` is sample ``i`` of every trace in a strip, widened to
float64. Both lower to generic LLVM vectors, so they compile on any processor.
"""

from __future__ import annotations

import operator
import sys
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
)

# For annotations: these values exist only inside compiled code.
Lanes: TypeAlias = Any
Rows: TypeAlias = Any
Array: TypeAlias = Any

CACHE_LINE = 64
SQUARE = 8  # side of a block that is transposed in registers

_BYTES = ir.IntType(8).as_pointer()
_INT = ir.IntType(32)


class LanesType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        self.vector = ir.VectorType(ir.DoubleType(), width)
        super().__init__(f"Lanes{width}")


class RowsType(types.Type):
    def __init__(self, dtype: Any, width: int, prefetches: bool = False) -> None:
        self.item, self.width, self.prefetches = dtype, width, prefetches
        super().__init__(f"Rows{width}{dtype}{'p' if prefetches else ''}")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, lanes.vector)


@register_model(RowsType)
class _RowsModel(models.StructModel):
    def __init__(self, manager: Any, rows: RowsType) -> None:
        names = ["address", "stride", "length"]
        if rows.prefetches:
            names += ["ahead", "step"]
        super().__init__(manager, rows, [(name, types.intp) for name in names])


# Arithmetic


def _result_type(*operands: Any) -> LanesType | None:
    if all(isinstance(t, LanesType | types.Float | types.Integer) for t in operands):
        return next((t for t in operands if isinstance(t, LanesType)), None)
    return None


def _shuffle(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INT, len(order)), order))


def _define_operator(symbol: Any, instruction: str) -> None:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = signature.return_type

        def spread(value: Any, kind: Any) -> Any:
            if kind == lanes:
                return value
            scalar = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(lanes.vector(None), scalar, _INT(0))
            return _shuffle(builder, first, first, [0] * lanes.width)

        # Products may fuse with sums. No other liberty is taken, so NaN keeps its meaning.
        return getattr(builder, instruction)(*map(spread, args, signature.args), flags=["contract"])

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
    """``a`` with its subnormal lanes set to zero."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        least = sys.float_info.min
        below = builder.fcmp_ordered("<", args[0], a.vector([least] * a.width))
        above = builder.fcmp_ordered(">", args[0], a.vector([-least] * a.width))
        return builder.select(builder.and_(below, above), a.vector(None), args[0])

    return a(a), lower


@intrinsic
def zeros(_: Any, like: Any) -> Any:
    """Zeros, as many as ``like`` has lanes."""
    lanes = LanesType(like.width)
    return lanes(like), lambda *_: lanes.vector(None)


@intrinsic
def equal(_: Any, a: Any, b: Any) -> Any:
    """Whether all lanes agree. NaN agrees with nothing."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("==", *args), ir.IntType(a.width))
        return builder.icmp_unsigned("==", bits, bits.type(-1))

    return types.boolean(a, b), lower


# Memory


def _build_rows(context: Any, builder: Any, signature: Any, fields: Any) -> Any:
    return context.make_tuple(builder, signature.return_type, fields)


@intrinsic(prefer_literal=True)
def rows_at(_: Any, address: Any, stride: Any, length: Any, like: Any, width: Any) -> Any:
    """Rows of ``width`` adjacent items of array ``like``'s type, ``stride`` bytes apart."""
    if not isinstance(width, types.IntegerLiteral):
        return None
    rows = RowsType(like.dtype, width.literal_value)
    signature = rows(types.intp, types.intp, types.intp, like, width)
    return signature, lambda context, builder, _, args: _build_rows(
        context, builder, signature, args[:3]
    )


@intrinsic
def section(_: Any, rows: Any, start: Any, length: Any, step: Any) -> Any:
    """``length`` rows, every ``step``-th from ``start``. A step of 0 repeats one row."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        source, (start, length, step) = context.make_helper(builder, rows, args[0]), args[1:]
        if context.enable_boundscheck:
            with builder.if_then(cgutils.is_not_null(builder, length)):
                last = builder.mul(builder.sub(length, length.type(1)), step)
                cgutils.do_boundscheck(context, builder, builder.add(start, last), source.length)
        address = builder.add(source.address, builder.mul(start, source.stride))
        fields = [address, builder.mul(step, source.stride), length]
        return _build_rows(context, builder, signature, fields)

    return RowsType(rows.item, rows.width)(rows, types.intp, types.intp, types.intp), lower


@intrinsic
def prefetching(_: Any, rows: Any, route: Any) -> Any:
    """``rows``, where touching row ``i`` also fetches memory that a later strip will need.

    With ``route = (ahead, step)`` that memory is at ``ahead + i * step``. A prefetch never
    faults, so any address will do.
    """

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        fields = cgutils.unpack_tuple(builder, args[0], 3) + cgutils.unpack_tuple(builder, args[1])
        return _build_rows(context, builder, signature, fields)

    return RowsType(rows.item, rows.width, True)(rows, types.UniTuple(types.intp, 2)), lower


def _prefetch(builder: Any, rows: Any, index: Any, size: int) -> None:
    start = builder.add(rows.ahead, builder.mul(index, rows.step))
    kind = ir.FunctionType(ir.VoidType(), [_BYTES, _INT, _INT, _INT])
    prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    for line in range(0, size - CACHE_LINE + 1, CACHE_LINE):
        address = builder.inttoptr(builder.add(start, index.type(line)), _BYTES)
        # Read access, kept in the second-level cache, data rather than code.
        builder.call(prefetch, [address, _INT(0), _INT(2), _INT(1)])


def _pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    rows = context.make_helper(builder, kind, args[0])
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, rows.length)
    if kind.prefetches:
        _prefetch(builder, rows, index, kind.width * kind.item.bitwidth // 8)
    vector = ir.VectorType(context.get_data_type(kind.item), kind.width)
    address = builder.add(rows.address, builder.mul(index, rows.stride))
    return builder.inttoptr(address, vector.as_pointer())


@type_callable(len)
def _type_len(_: Any) -> Any:
    return lambda rows: types.intp if isinstance(rows, RowsType) else None


@type_callable(operator.getitem)
def _type_load(_: Any) -> Any:
    return lambda rows, i: LanesType(rows.width) if isinstance(rows, RowsType) else None


@type_callable(operator.setitem)
def _type_store(_: Any) -> Any:
    def typer(rows: Any, i: Any, value: Any) -> Any:
        fits = isinstance(rows, RowsType) and value == LanesType(rows.width)
        return types.none if fits else None

    return typer


@lower_builtin(len, RowsType)
def _len(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.make_helper(builder, signature.args[0], args[0]).length


@lower_builtin(operator.getitem, RowsType, types.Integer)
def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    row = builder.load(_pointer(context, builder, signature, args), align=1)
    wide = signature.return_type.vector
    return row if row.type == wide else builder.fpext(row, wide)


@lower_builtin(operator.setitem, RowsType, types.Integer, LanesType)
def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, row = signature.args[0], args[2]
    stored = ir.VectorType(context.get_data_type(kind.item), kind.width)
    row = row if row.type == stored else builder.fptrunc(row, stored)
    builder.store(row, _pointer(context, builder, signature, args), align=1)
    return context.get_dummy_value()


# Each round pairs rows this far apart. The orders are ones that x86 has instructions for.
_TRANSPOSE_ROUNDS = (
    (1, [0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]),
    (2, [0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]),
    (4, [0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15]),
)
_TRANSPOSE_ORDER = (0, 2, 1, 3, 4, 6, 5, 7)


@intrinsic
def transpose(_: Any, source: Any, target: Any) -> Any:
    """Copy a square of ``SQUARE`` rows, transposed. Rows that a side lacks are left out."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def pointer(side: int, i: int) -> Any:
            kind = signature.args[side]
            length = context.make_helper(builder, kind, args[side]).length
            last, index = builder.sub(length, length.type(1)), length.type(i)
            index = builder.select(builder.icmp_signed("<", index, last), index, last)
            return _pointer(context, builder, types.none(kind, types.intp), (args[side], index))

        rows = [builder.load(pointer(0, i), align=1) for i in range(SQUARE)]
        for distance, low, high in _TRANSPOSE_ROUNDS:
            for i in (i for i in range(SQUARE) if not i & distance):
                pair = rows[i], rows[i + distance]
                rows[i] = _shuffle(builder, *pair, low)
                rows[i + distance] = _shuffle(builder, *pair, high)
        for i in reversed(range(SQUARE)):  # the last row's own values must be stored last
            builder.store(rows[_TRANSPOSE_ORDER[i]], pointer(1, i), align=1)
        return context.get_dummy_value()

    return types.none(source, target), lower

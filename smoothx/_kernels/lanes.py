"""SIMD types that let a kernel treat many traces as one.

``Lanes`` is a float64 or complex128 number with one value per trace. ``Rows`` is a
sequence of them in memory: ``x[i]`` is sample ``i`` of every trace in a strip, widened to
float64. Both lower to generic LLVM vectors, so they compile on any processor.
"""

from __future__ import annotations

import operator
import sys
from collections.abc import Callable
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
_Parts: TypeAlias = tuple[Any, Any]  # real and imaginary vectors; the latter may be None

CACHE_LINE = 64
SQUARE = 8  # side of a block that is transposed in registers

_BYTES = ir.IntType(8).as_pointer()
_INT = ir.IntType(32)


class LanesType(types.Type):
    def __init__(self, width: int, is_complex: bool = False) -> None:
        self.width, self.is_complex = width, is_complex
        self.vector = ir.VectorType(ir.DoubleType(), width)
        super().__init__(f"Lanes{width}{'c' if is_complex else ''}")


class RowsType(types.Type):
    def __init__(self, dtype: Any, width: int, prefetches: bool = False) -> None:
        self.item, self.width, self.prefetches = dtype, width, prefetches
        super().__init__(f"Rows{width}{dtype}{'p' if prefetches else ''}")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, ir.ArrayType(lanes.vector, 1 + lanes.is_complex))


@register_model(RowsType)
class _RowsModel(models.StructModel):
    def __init__(self, manager: Any, rows: RowsType) -> None:
        names = ["address", "stride", "length"]
        if rows.prefetches:
            names += ["ahead", "near", "far", "shift"]
        super().__init__(manager, rows, [(name, types.intp) for name in names])


# Arithmetic


def _result_type(*operands: Any) -> LanesType | None:
    lanes = [t for t in operands if isinstance(t, LanesType)]
    if not lanes or not all(isinstance(t, LanesType | types.Number) for t in operands):
        return None
    is_complex = any(t.is_complex for t in lanes)
    is_complex |= any(isinstance(t, types.Complex) for t in operands)
    return LanesType(lanes[0].width, is_complex)


def _shuffle(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INT, len(order)), order))


def _unpack(context: Any, builder: Any, value: Any, kind: Any, like: LanesType) -> _Parts:
    def splat(scalar: Any) -> Any:
        first = builder.insert_element(like.vector(None), scalar, _INT(0))
        return _shuffle(builder, first, first, [0] * like.width)

    if isinstance(kind, LanesType):
        imag = builder.extract_value(value, 1) if kind.is_complex else None
        return builder.extract_value(value, 0), imag
    if isinstance(kind, types.Complex):
        number = context.make_complex(builder, kind, value)
        return splat(number.real), splat(number.imag)
    return splat(context.cast(builder, value, kind, types.float64)), None


def _pack(builder: Any, *parts: Any) -> Any:
    return cgutils.pack_array(builder, [part for part in parts if part is not None])


def _lowering(formula: Callable[..., _Parts]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        like = _result_type(*signature.args)
        assert like is not None
        pairs = zip(args, signature.args, strict=True)
        operands = [_unpack(context, builder, value, kind, like) for value, kind in pairs]
        return _pack(builder, *formula(builder, *operands))

    return lower


def _add(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    real, imag = (
        v if u is None else u if v is None else builder.fadd(u, v, flags=["contract"])
        for u, v in zip(a, b, strict=True)
    )
    return real, imag


def _subtract(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    return _add(builder, a, (builder.fneg(b[0]), b[1] and builder.fneg(b[1])))


def _multiply_add(builder: Any, a: _Parts, b: _Parts, c: _Parts = (None, None)) -> _Parts:
    def product(u: Any, v: Any) -> Any:
        return u and v and builder.fmul(u, v, flags=["contract"])

    crossed = product(a[1] and builder.fneg(a[1]), b[1]), product(a[1], b[0])
    straight = product(a[0], b[0]), product(a[0], b[1])
    return _add(builder, straight, _add(builder, crossed, c))


def _divide(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    assert b[1] is None, "only real divisors are implemented"
    return builder.fdiv(a[0], b[0]), a[1] and builder.fdiv(a[1], b[0])


def _flush(builder: Any, a: _Parts) -> _Parts:
    def flush(v: Any) -> Any:
        least = sys.float_info.min
        below = builder.fcmp_ordered("<", v, v.type([least] * v.type.count))
        above = builder.fcmp_ordered(">", v, v.type([-least] * v.type.count))
        return builder.select(builder.and_(below, above), v.type(None), v)

    return flush(a[0]), a[1] and flush(a[1])


def _define_operator(symbol: Any, formula: Callable[..., _Parts]) -> None:
    type_callable(symbol)(lambda _: lambda a, b: _result_type(a, b))
    for pair in (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType):
        lower_builtin(symbol, *pair)(_lowering(formula))


_define_operator(operator.add, _add)
_define_operator(operator.iadd, _add)
_define_operator(operator.sub, _subtract)
_define_operator(operator.isub, _subtract)
_define_operator(operator.mul, _multiply_add)
_define_operator(operator.truediv, _divide)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``, ordered so that a recursion on ``b`` waits for the fewest operations."""
    result = _result_type(a, b, c)
    return result and (result(a, b, c), _lowering(_multiply_add))


@intrinsic
def flushed(_: Any, a: Any) -> Any:
    """``a`` with its subnormal lanes set to zero."""
    return a(a), _lowering(_flush)


@intrinsic
def real(_: Any, a: Any) -> Any:
    return LanesType(a.width)(a), _lowering(lambda _, parts: (parts[0], None))


@intrinsic
def imag(_: Any, a: Any) -> Any:
    formula = _lowering(lambda _, parts: (parts[1] or a.vector(None), None))
    return LanesType(a.width)(a), formula


@intrinsic
def zeros(_: Any, like: Any) -> Any:
    """Real zeros, as many as ``like`` has lanes."""
    lanes = LanesType(like.width)
    return lanes(like), lambda context, builder, *_: _pack(builder, lanes.vector(None))


@intrinsic
def equal(_: Any, a: Any, b: Any) -> Any:
    """Whether all lanes of two real values agree. NaN agrees with nothing."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        same = builder.fcmp_ordered("==", *(builder.extract_value(v, 0) for v in args))
        bits = builder.bitcast(same, ir.IntType(a.width))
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

    With ``route = (ahead, near, far, shift)`` and ``(j, k) = divmod(i, 2**shift)``, that
    memory is at ``ahead + k * near + j * far``. A prefetch never faults.
    """

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        fields = cgutils.unpack_tuple(builder, args[0], 3) + cgutils.unpack_tuple(builder, args[1])
        return _build_rows(context, builder, signature, fields)

    return RowsType(rows.item, rows.width, True)(rows, types.UniTuple(types.intp, 4)), lower


def _prefetch(builder: Any, rows: Any, index: Any, size: int) -> None:
    high = builder.lshr(index, rows.shift)
    low = builder.sub(index, builder.shl(high, rows.shift))
    offset = builder.add(builder.mul(low, rows.near), builder.mul(high, rows.far))
    kind = ir.FunctionType(ir.VoidType(), [_BYTES, _INT, _INT, _INT])
    prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    for line in range(0, size, CACHE_LINE):
        address = builder.add(builder.add(rows.ahead, offset), index.type(line))
        # Read access, kept in the second-level cache, data rather than code.
        builder.call(prefetch, [builder.inttoptr(address, _BYTES), _INT(0), _INT(2), _INT(1)])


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
    return _pack(builder, row if row.type == wide else builder.fpext(row, wide))


@lower_builtin(operator.setitem, RowsType, types.Integer, LanesType)
def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    row = builder.extract_value(args[2], 0)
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
    """Copy a square of ``SQUARE`` rows, transposed. A short side repeats its last row."""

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
        for i, row in enumerate(_TRANSPOSE_ORDER):
            builder.store(rows[row], pointer(1, i), align=1)
        return context.get_dummy_value()

    return types.none(source, target), lower

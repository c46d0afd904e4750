"""``Rows``: a sequence of lanes in memory, at any stride. Loading a row widens it to float64."""

from __future__ import annotations

import operator
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .lanes import DOUBLE, WIDE, LanesType, shuffle
from .numba_private import cgutils

Rows: TypeAlias = Any  # for annotations

CACHE_LINE = 64
SQUARE = 8  # the side of the squares that are transposed in registers
NEIGHBOURS = 8 * WIDE  # the bytes of one trace that fill the lanes, where those run along it
REGISTER = NEIGHBOURS // 4
RUN = 48  # rows that stay in the nearest cache while a kernel goes over them several times


class Indexable(types.Type):
    """What a kernel indexes to get or set ``width`` lanes."""

    width: int

    @property
    def row(self) -> Any:
        return LanesType(self.width)


class RowsType(Indexable):
    def __init__(self, item: Any, width: int) -> None:
        self.item, self.width = item, width
        super().__init__(f"Rows{width}{item}")


@register_model(RowsType)
class _RowsModel(models.StructModel):
    def __init__(self, manager: Any, rows: RowsType) -> None:
        fields = [(name, types.intp) for name in ("address", "stride", "length")]
        super().__init__(manager, rows, fields)


@intrinsic(prefer_literal=True)
def rows_at(_: Any, address: Any, stride: Any, length: Any, like: Any, width: Any) -> Any:
    """Rows of ``width`` adjacent items of the type that ``like`` holds, ``stride`` bytes apart."""
    if not isinstance(width, types.IntegerLiteral):
        return None
    rows = RowsType(like.dtype, width.literal_value)
    signature = rows(types.intp, types.intp, types.intp, like, width)
    return signature, lambda context, builder, _, args: context.make_tuple(builder, rows, args[:3])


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
        return context.make_tuple(builder, rows, fields)

    return rows(rows, types.intp, types.intp, types.intp), lower


@intrinsic
def pointer_like(_: Any, like: Any, address: Any) -> Any:
    """An address as a pointer to the type that the array ``like`` holds."""
    kind = types.CPointer(like.dtype)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[1], context.get_value_type(kind))

    return kind(like, address), lower


def pointer_to(context: Any, builder: Any, fields: Any, index: Any, vector: Any) -> Any:
    """A pointer to one row, given the address, stride and length of all."""
    address, stride, length = fields
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, length)
    return builder.inttoptr(builder.add(address, builder.mul(index, stride)), vector.as_pointer())


def converted(builder: Any, row: Any, element: Any) -> Any:
    """The vector ``row``, with elements of another precision."""
    if row.type.element == element:
        return row
    convert = builder.fpext if element == DOUBLE else builder.fptrunc
    return convert(row, ir.VectorType(element, row.type.count))


def _pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    vector = ir.VectorType(context.get_data_type(kind.item), kind.width)
    return pointer_to(context, builder, cgutils.unpack_tuple(builder, args[0], 3), index, vector)


@type_callable(len)
def _type_len(_: Any) -> Any:
    return lambda rows: types.intp if isinstance(rows, Indexable) else None


@type_callable(operator.getitem)
def _type_load(_: Any) -> Any:
    return lambda rows, i: rows.row if isinstance(rows, Indexable) else None


@type_callable(operator.setitem)
def _type_store(_: Any) -> Any:
    def typer(rows: Any, i: Any, value: Any) -> Any:
        return types.none if isinstance(rows, Indexable) and value == rows.row else None

    return typer


@lower_builtin(len, RowsType)
def _len(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.make_helper(builder, signature.args[0], args[0]).length


@lower_builtin(operator.getitem, RowsType, types.Integer)
def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    row = builder.load(_pointer(context, builder, signature, args), align=1)
    return converted(builder, row, DOUBLE)


@lower_builtin(operator.setitem, RowsType, types.Integer, LanesType)
def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    row = converted(builder, args[2], context.get_data_type(signature.args[0].item))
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
                rows[i] = shuffle(builder, *pair, low)
                rows[i + distance] = shuffle(builder, *pair, high)
        for i in reversed(range(SQUARE)):  # the last row's own values must be stored last
            builder.store(rows[_TRANSPOSE_ORDER[i]], pointer(1, i), align=1)
        return context.get_dummy_value()

    return types.none(source, target), lower


def _load_of(size: int, like: Any) -> Any:
    lanes = LanesType(8 * size // like.dtype.bitwidth, like.dtype)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(builder.inttoptr(args[1], lanes.vector.as_pointer()), align=1)

    return lanes(like, types.intp), lower


@intrinsic
def neighbours_at(_: Any, like: Any, address: Any) -> Any:
    """The ``NEIGHBOURS`` bytes at an address, as lanes in the precision of the array ``like``."""
    return _load_of(NEIGHBOURS, like)


@intrinsic
def register_at(_: Any, like: Any, address: Any) -> Any:
    """The same for only ``REGISTER`` bytes, for a kernel that holds many values at once."""
    return _load_of(REGISTER, like)


@intrinsic
def put_at(_: Any, address: Any, lanes: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[1], builder.inttoptr(args[0], lanes.vector.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.none(types.intp, lanes), lower

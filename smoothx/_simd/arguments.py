"""A frame's arrays as a kernel sees them: rows that load and store through ``channels``."""

from __future__ import annotations

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model
from numba.np.arrayobj import populate_array

from . import frame
from .channels import DOUBLE, WORD, Access
from .frame import Slot, Variant
from .lanes import LanesType, shuffle
from .rows import Indexable, RowsType

_FRAME = ir.ArrayType(ir.ArrayType(WORD, frame.SHAPE[1]), frame.SHAPE[0])


class FrameType(types.Type):
    def __init__(self, variant: Variant) -> None:
        self.variant = variant
        super().__init__("Frame_" + "_".join(map(str, variant)))


class PortType(Indexable):
    """The rows of one slot of a frame, as channels."""

    def __init__(self, variant: Variant, slot: Slot, is_narrow: bool = False) -> None:
        self.variant, self.slot, self.is_narrow = variant, slot, is_narrow
        self.width = variant.width * (1 if is_narrow else variant.channels)
        super().__init__(f"Port{slot}_{self.width}_" + "_".join(map(str, variant)))

    @property
    def row(self) -> Any:
        is_shared = self.slot == Slot.STEPS and not self.variant.own_steps
        return types.float64 if is_shared else LanesType(self.width)


@register_model(FrameType)
class _FrameModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: FrameType) -> None:
        super().__init__(manager, kind, _FRAME.as_pointer())


@register_model(PortType)
class _PortModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: PortType) -> None:
        super().__init__(manager, kind, _FRAME)


@lower_builtin(len, PortType)
def _len(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.extract_value(args[0], [int(signature.args[0].slot), frame.LENGTH])


@lower_builtin(operator.getitem, PortType, types.Integer)
def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    access, slot = Access(context, builder, signature, args), signature.args[0].slot
    count = access.variant.channels
    if slot == Slot.X:
        return access.samples()
    if slot == Slot.BORDER:
        return access.joined([access.get(slot + k, "d", prefetch=False) for k in range(count)])
    if access.variant.own_steps:
        return access.joined(
            [access.wide(access.get(slot, access.variant.own_steps))]
            * (1 if signature.args[0].is_narrow else count)
        )
    return builder.load(access.pointer(slot, DOUBLE))


@lower_builtin(operator.setitem, PortType, types.Integer, LanesType)
def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    Access(context, builder, signature, args).store(args[2])
    return context.get_dummy_value()


def _bits(builder: Any, row: Any) -> Any:
    """A bit for each lane that is NaN."""
    nan = builder.fcmp_unordered("uno", row, row)
    return builder.zext(builder.bitcast(nan, ir.IntType(row.type.count)), WORD)


@intrinsic
def missing_traces(_: Any, x: Any, i: Any) -> Any:
    """A bit for each trace whose sample ``i`` is NaN."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        access = Access(context, builder, signature, args)
        return _bits(builder, access.get(Slot.X, x.variant.x, prefetch=False))

    return types.intp(x, i), lower


@intrinsic
def spoilt_traces(_: Any, x: Any, check: Any) -> Any:
    """A bit for each trace whose first channel in ``check`` is not finite."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = shuffle(builder, args[1], args[1], range(x.variant.width))
        return _bits(builder, builder.fsub(first, first))

    return types.intp(x, check), lower


@intrinsic
def for_one_channel(_: Any, steps: Any) -> Any:
    return PortType(steps.variant, steps.slot, True)(steps), lambda _, __, ___, args: args[0]


@intrinsic
def fetch(_: Any, port: Any, i: Any) -> Any:
    """Prefetch what touching row ``i`` would, which need not exist."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        item = port.variant.x if port.slot == Slot.X else port.variant.y
        Access(context, builder, signature, args).prefetch(port.slot, item)
        return context.get_dummy_value()

    return types.none(port, i), lower


@intrinsic(prefer_literal=True)
def portions(_: Any, x: Any, each: Any) -> Any:
    """How many portions the lanes make, at ``each`` to a channel."""
    if not isinstance(each, types.IntegerLiteral):
        return None
    count = x.variant.channels * min(each.literal_value, x.variant.width)
    return types.intp(x, each), lambda *_: WORD(count)


@intrinsic(prefer_literal=True)
def portion(_: Any, x: Any, rows: Any, index: Any, each: Any) -> Any:
    """Some lanes of work rows, for a loop whose states would not fit in registers for all."""
    if not isinstance(each, types.IntegerLiteral):
        return None
    kind = RowsType(types.float64, max(x.variant.width // each.literal_value, 1))

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, *rest = cgutils.unpack_tuple(builder, args[1], 3)
        offset = builder.mul(args[2], WORD(8 * kind.width))
        return context.make_tuple(builder, kind, [builder.add(address, offset), *rest])

    return kind(x, rows, types.intp, each), lower


@intrinsic
def unpack(_: Any, pointer: Any) -> Any:
    """A kernel's arguments, and then the options LIVE and ON_GAP."""
    variant: Variant = pointer.variant
    ports = [PortType(variant, slot) for slot in (Slot.X, Slot.BORDER, Slot.Y, Slot.STEPS)]
    work = RowsType(types.float64, ports[0].width)
    is_single = variant.y == "f" and variant.channels == 1
    stash = RowsType(types.float32, variant.width) if is_single else work
    tables = [types.Array(item, 2, "C") for item in (types.intp, types.float64)]
    kinds = types.Tuple([*ports, stash, work, *tables, types.intp, types.intp])

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = builder.load(args[0])

        def fields(slot: Slot) -> list[Any]:
            return [builder.extract_value(whole, [int(slot), k]) for k in range(3)]

        def array(kind: Any, slot: Slot) -> Any:
            address, columns, rows = fields(slot)
            result = context.make_array(kind)(context, builder)
            data, strides = builder.inttoptr(address, result.data.type), [WORD(8), WORD(8)]
            strides[0] = builder.mul(columns, WORD(8))
            populate_array(result, data, [rows, columns], strides, WORD(8), None)
            return result._getvalue()

        scratch = [
            context.make_tuple(builder, kind, fields(slot))
            for kind, slot in ((stash, Slot.STASH), (work, Slot.WORK))
        ]
        arrays = [array(tables[0], Slot.TABLE), array(tables[1], Slot.NUMBERS)]
        values = [*[whole] * len(ports), *scratch, *arrays, *fields(Slot.OPTIONS)[:2]]
        return context.make_tuple(builder, kinds, values)

    return kinds(pointer), lower

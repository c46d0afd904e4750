"""Make a kernel's arguments from a frame: rows that load and store through ``channels``."""

from __future__ import annotations

import operator
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model

from . import frame, parameters
from .channels import Access
from .frame import Slot, Variant
from .lanes import DOUBLE, WORD, LanesType, shuffle
from .numba_private import cgutils
from .rows import Indexable, Rows, RowsType

_FRAME = ir.ArrayType(ir.ArrayType(WORD, frame.SHAPE[1]), frame.SHAPE[0])


class Strip(NamedTuple):
    """The rows that a kernel works on. Row ``i`` holds sample ``i`` of every trace in the strip."""

    x: Rows
    y: Rows  # it may be the memory of x, so x[i] must not be read once y[i] is written
    border: Rows  # what comes from beyond the ends of x
    steps: Rows  # numbers that change along the trace, for all traces or for each
    stash: Rows  # scratch as long as y, for a job that asks for it; it may be the memory of y
    work: Rows  # float64 scratch, which is zero before the first strip


class FrameType(types.Type):
    """A pointer to a frame, whose parameters are a NamedTuple of the class ``record``."""

    def __init__(self, variant: Variant, record: type) -> None:
        self.variant, self.record = variant, record
        super().__init__("_".join(map(str, [record.__module__, record.__name__, *variant])))


class SlotRowsType(Indexable):
    """The rows of one slot of a frame, as channels."""

    def __init__(self, variant: Variant, slot: Slot, is_narrow: bool = False) -> None:
        self.variant, self.slot, self.is_narrow = variant, slot, is_narrow
        self.width = variant.width * (1 if is_narrow else variant.channels)
        super().__init__(f"Slot{slot}_{self.width}_" + "_".join(map(str, variant)))

    @property
    def row(self) -> Any:
        is_shared = self.slot == Slot.STEPS and not self.variant.own_steps
        return types.float64 if is_shared else LanesType(self.width)


@register_model(FrameType)
class _FrameModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: FrameType) -> None:
        super().__init__(manager, kind, _FRAME.as_pointer())


@register_model(SlotRowsType)
class _SlotRowsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: SlotRowsType) -> None:
        super().__init__(manager, kind, _FRAME)


@lower_builtin(len, SlotRowsType)
def _len(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.extract_value(args[0], [int(signature.args[0].slot), frame.LENGTH])


@lower_builtin(operator.getitem, SlotRowsType, types.Integer)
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


@lower_builtin(operator.setitem, SlotRowsType, types.Integer, LanesType)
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
def strided(_: Any, steps: Any, stride: Any, length: Any) -> Any:
    """``length`` rows of ``steps``, every ``stride``-th. A stride of 0 repeats the first row."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        slot = int(steps.slot)
        whole = builder.insert_value(args[0], args[2], [slot, frame.LENGTH])
        for place in [slot, frame.STRIDE], [slot, frame.PACE]:
            scaled = builder.mul(builder.extract_value(whole, place), args[1])
            whole = builder.insert_value(whole, scaled, place)
        return whole

    return steps(steps, types.intp, types.intp), lower


@intrinsic
def for_one_channel(_: Any, steps: Any) -> Any:
    """The steps, in as many lanes as one channel has."""
    return SlotRowsType(steps.variant, steps.slot, True)(steps), lambda _, __, ___, args: args[0]


@intrinsic
def fetch(_: Any, rows: Any, i: Any) -> Any:
    """Prefetch the memory that touching row ``i`` would fetch. The row need not exist."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        item = rows.variant.x if rows.slot == Slot.X else rows.variant.y
        Access(context, builder, signature, args).prefetch(rows.slot, item)
        return context.get_dummy_value()

    return types.none(rows, i), lower


@intrinsic(prefer_literal=True)
def portions(_: Any, x: Any, each: Any) -> Any:
    """How many portions the lanes make, if every channel is cut into ``each``."""
    if not isinstance(each, types.IntegerLiteral):
        return None
    count = x.variant.channels * min(each.literal_value, x.variant.width)
    return types.intp(x, each), lambda *_: WORD(count)


@intrinsic(prefer_literal=True)
def portion(_: Any, x: Any, rows: Any, index: Any, each: Any) -> Any:
    """One portion of the lanes of work rows, for a loop whose states would overflow registers."""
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
    """A kernel's strip and its parameters, and then the options LIVE and ON_GAP."""
    variant: Variant = pointer.variant
    slots = [SlotRowsType(variant, slot) for slot in (Slot.X, Slot.Y, Slot.BORDER, Slot.STEPS)]
    work = RowsType(types.float64, slots[0].width)
    is_single = variant.y == "f" and variant.channels == 1
    stash = RowsType(types.float32, variant.width) if is_single else work
    strip = types.NamedTuple([*slots, stash, work], Strip)
    record = parameters.numba_type(pointer.record)
    kinds = types.Tuple([strip, record, types.intp, types.intp])

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = builder.load(args[0])

        def fields(slot: Slot) -> list[Any]:
            return [builder.extract_value(whole, [int(slot), k]) for k in range(3)]

        scratch = [
            context.make_tuple(builder, kind, fields(slot))
            for kind, slot in ((stash, Slot.STASH), (work, Slot.WORK))
        ]
        values = [
            context.make_tuple(builder, strip, [*[whole] * len(slots), *scratch]),
            parameters.unpacked(context, builder, record, fields(Slot.PARAMETERS)[frame.ADDRESS]),
        ]
        return context.make_tuple(builder, kinds, [*values, *fields(Slot.OPTIONS)[:2]])

    return kinds(pointer), lower

"""How a kernel's loads and stores turn samples into channels, and channels into results.

A kernel knows nothing of gaps. Its lanes hold up to three channels side by side:

    load:   x, w  ->  [ w x | w x² | w ]          w is 0 where x is not finite
    store:  [ s | q | t ]  ->  s / t,  or  sqrt(q / t - centre * (s / t)²)

Clean data has no channel for w, and a mean has none for x². Between the passes of one call,
arrays hold the means s / t and q / t, which stay within the range of the data, and t.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types

from . import frame
from .frame import Ending, Slot, Variant
from .lanes import DOUBLE, INT, WORD, shuffle, spread, square_root
from .numba_private import cgutils
from .rows import CACHE_LINE, converted, pointer_to

_ITEMS = {"f": ir.FloatType(), "d": DOUBLE}
_NO_SPREAD = 1e-11  # a variance below this share of the mean square is only rounding
_DEFICIT = 2.0**-33  # keeps deficits apart from the Gaussian's slightly negative weights


class Access:
    """Emits the code that loads or stores one row of a strip."""

    def __init__(self, context: Any, builder: Any, signature: Any, args: Any) -> None:
        self.context, self.builder, self.frame = context, builder, args[0]
        self.variant: Variant = signature.args[0].variant
        self.index = context.cast(builder, args[1], signature.args[1], types.intp)

    def field(self, slot: int, column: int) -> Any:
        return self.builder.extract_value(self.frame, [int(slot), column])

    def has(self, slot: int) -> Any:
        return cgutils.is_not_null(self.builder, self.field(slot, frame.ADDRESS))

    def ends(self, ending: Ending) -> Any:
        bit = self.builder.and_(self.field(Slot.OPTIONS, frame.ENDING), WORD(int(ending)))
        return cgutils.is_not_null(self.builder, bit)

    def option(self, column: int) -> Any:
        number = self.builder.bitcast(self.field(Slot.OPTIONS, column), DOUBLE)
        return spread(self.builder, number, self.variant.width)

    def constant(self, value: float, item: str = "d") -> Any:
        return ir.VectorType(_ITEMS[item], self.variant.width)([value] * self.variant.width)

    def pointer(self, slot: int, kind: Any) -> Any:
        fields = [self.field(slot, column) for column in range(3)]
        return pointer_to(self.context, self.builder, fields, self.index, kind)

    def prefetch(self, slot: int, item: str) -> None:
        """Fetch the memory of a later strip. A prefetch never faults, so it need not exist."""
        builder, byte = self.builder, ir.IntType(8).as_pointer()
        offset = builder.mul(self.index, self.field(slot, frame.PACE))
        start = builder.add(self.field(slot, frame.AHEAD), offset)
        kind = ir.FunctionType(ir.VoidType(), [byte, INT, INT, INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        size = self.variant.width * (4 if item == "f" else 8)
        for line in range(0, size - CACHE_LINE + 1, CACHE_LINE):
            address = builder.inttoptr(builder.add(start, WORD(line)), byte)
            # Read access, kept in the second-level cache, data rather than code.
            builder.call(function, [address, INT(0), INT(2), INT(1)])

    def get(self, slot: int, item: str, prefetch: bool = True) -> Any:
        if prefetch:
            self.prefetch(slot, item)
        return self.builder.load(self.pointer(slot, self.constant(0, item).type), align=1)

    def put(self, slot: int, item: str, row: Any) -> None:
        self.prefetch(slot, item)
        row = converted(self.builder, row, _ITEMS[item])
        self.builder.store(row, self.pointer(slot, row.type), align=1)

    def wide(self, row: Any) -> Any:
        return converted(self.builder, row, DOUBLE)

    def either(self, test: Any, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
        """The value, or values, of one of two branches."""
        builder, outcomes = self.builder, []
        with builder.if_else(test) as branches:
            for branch, emit in zip(branches, (then, otherwise), strict=True):
                with branch:
                    values = emit()
                    outcomes.append(
                        (values if isinstance(values, list) else [values], builder.block)
                    )
        results = [builder.phi(value.type) for value in outcomes[0][0]]
        for values, block in outcomes:
            for result, value in zip(results, values, strict=True):
                result.add_incoming(value, block)
        return results if len(results) > 1 else results[0]

    def is_finite(self, row: Any) -> Any:
        return self.builder.fcmp_ordered("ord", *[self.builder.fsub(row, row)] * 2)

    def joined(self, channels: Sequence[Any]) -> Any:
        whole, width = channels[0], self.variant.width
        for channel in channels[1:]:
            count = whole.type.count
            padded = shuffle(self.builder, channel, channel, [i % width for i in range(count)])
            whole = shuffle(self.builder, whole, padded, range(count + width))
        return whole

    def channels(self, row: Any) -> list[Any]:
        width = self.variant.width
        starts = range(0, row.type.count, width)
        return [shuffle(self.builder, row, row, range(i, i + width)) for i in starts]

    def samples(self) -> Any:
        """Load a row of the input, as its channels."""
        builder, variant = self.builder, self.variant
        x = self.get(Slot.X, variant.x)
        if not variant.weights:
            x = self.wide(x)
            return self.joined([x, self.squares(x, x, lambda q: q)] if variant.squares else [x])
        finite = self.is_finite(x)
        x = self.wide(builder.select(finite, x, x.type(None)))

        def channels(weight: Any, weigh: Callable[[Any], Any]) -> list[Any]:
            def weigh_finite(squares: Any) -> Any:
                return weigh(builder.select(finite, squares, squares.type(None)))

            total = weigh(x)
            squares = [self.squares(total, x, weigh_finite)] if variant.squares else []
            return [total, *squares, weight]

        def given() -> list[Any]:
            weight = self.get(Slot.X_WEIGHTS, variant.weights)
            weight = self.wide(builder.select(finite, weight, weight.type(None)))
            if variant.weights == "f":
                held = weight
                weight = self.either(
                    self.ends(Ending.DEFICITS), lambda: self.full(held), lambda: held
                )
            return channels(weight, lambda values: builder.fmul(values, weight))

        def implied() -> list[Any]:
            weight = builder.select(
                finite, self.constant(1, variant.x), self.constant(0, variant.x)
            )
            return channels(self.wide(weight), lambda values: values)

        return self.joined(self.either(self.has(Slot.X_WEIGHTS), given, implied))

    def squares(self, total: Any, x: Any, weigh: Callable[[Any], Any]) -> Any:
        """The channel w x², from the mean squares of an earlier pass if there was one."""
        if self.variant.x == "f":  # an earlier pass would have left float64
            return self.builder.fmul(total, x)
        return self.either(
            self.has(Slot.X_SQUARES),
            lambda: weigh(self.get(Slot.X_SQUARES, "d")),
            lambda: self.builder.fmul(total, x),
        )

    def deficit(self, weight: Any) -> Any:
        """A weight near 1 as ``w - 1``, so that float32 can tell it from 1."""
        builder = self.builder
        is_large = builder.fcmp_ordered(">", weight, self.constant(0.5))
        short = builder.fsub(weight, self.constant(1 + _DEFICIT))
        return builder.select(is_large, short, weight)

    def full(self, held: Any) -> Any:
        """The inverse of ``deficit``."""
        builder = self.builder
        is_deficit = builder.fcmp_ordered("<", held, self.constant(-_DEFICIT / 2))
        return builder.select(is_deficit, builder.fadd(held, self.constant(1 + _DEFICIT)), held)

    def scaled(self, channels: list[Any]) -> list[Any]:
        def multiplied() -> list[Any]:
            if self.variant.own_scale:
                scale = self.get(Slot.SCALE, "d")
            else:
                number = self.builder.load(self.pointer(Slot.SCALE, DOUBLE))
                scale = spread(self.builder, number, self.variant.width)
            return [self.builder.fmul(channel, scale) for channel in channels]

        result = self.either(self.has(Slot.SCALE), multiplied, lambda: channels)
        return result if len(channels) > 1 else [result]

    def result(self, means: Sequence[Any]) -> Any:
        """The mean, or the spread that the means of the samples and of their squares give."""
        if not self.variant.squares:
            return means[0]
        builder, (mean, square) = self.builder, means
        centre = builder.fmul(self.option(frame.CENTRE), mean)
        variance = builder.fsub(square, builder.fmul(centre, mean))
        floor = builder.fmul(square, self.constant(_NO_SPREAD))
        is_flat = builder.or_(
            builder.fcmp_ordered("<", variance, floor),
            builder.fcmp_ordered("<", variance, self.constant(0)),
        )
        return square_root(builder, builder.select(is_flat, self.constant(0), variance))

    def restored(self, row: Any) -> Any:
        """The result, with missing samples put back as they were."""
        builder, variant = self.builder, self.variant
        source = self.get(Slot.SOURCE, variant.y)
        back = self.constant(float("nan"), variant.y) if variant.squares else source
        row = builder.select(
            self.is_finite(source), converted(builder, row, source.type.element), back
        )

        def where_weighted() -> Any:
            weight = self.get(Slot.SOURCE_WEIGHTS, variant.weights, prefetch=False)
            return builder.select(builder.fcmp_ordered(">", weight, weight.type(None)), row, back)

        return self.either(self.has(Slot.SOURCE_WEIGHTS), where_weighted, lambda: row)

    def filled(self, row: Any, weight: Any) -> Any:
        """The result, with NaN wherever the smoothed weight is too small."""
        enough = self.builder.fcmp_ordered(">=", weight, self.option(frame.MIN_WEIGHT))
        row = self.builder.select(enough, row, self.constant(float("nan")))
        return converted(self.builder, row, _ITEMS[self.variant.y])

    def store(self, row: Any) -> None:
        """Store a row of channels: as they are, as means for the next pass, or as the result."""
        builder, variant = self.builder, self.variant
        channels = self.channels(row)
        slots = [Slot.Y] + [Slot.Y_SQUARES] * variant.squares
        if variant.sums:
            for slot, channel in zip([*slots, Slot.Y_WEIGHTS], channels, strict=False):
                self.put(slot, "d", channel)
            return
        means = self.scaled(channels)
        if variant.channels == 1:
            self.put(Slot.Y, variant.y, means[0])
            return
        weight = means.pop() if variant.weights else None
        if weight is not None:
            means = [builder.fdiv(total, weight) for total in means]
        with builder.if_else(self.ends(Ending.PASS_ON)) as (passing_on, finishing):
            with passing_on:
                for slot, mean in zip(slots, means, strict=True):
                    self.put(slot, variant.y, mean)
                if weight is not None:
                    held = self.either(
                        self.ends(Ending.DEFICITS), lambda: self.deficit(weight), lambda: weight
                    )
                    self.put(Slot.Y_WEIGHTS, variant.weights, held)
            with finishing:
                row = value = self.result(means)
                if weight is not None:
                    row = self.either(
                        self.ends(Ending.FILL),
                        lambda: self.filled(value, weight),
                        lambda: self.restored(value),
                    )
                self.put(Slot.Y, variant.y, row)

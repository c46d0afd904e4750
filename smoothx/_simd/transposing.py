"""Move a strip whose traces do not lie side by side to or from a tile, in which they do."""

from __future__ import annotations

from functools import cache
from typing import Any

import numba

from .build import build
from .lanes import WIDE, inlined
from .rows import SQUARE, Rows, rows_at, transpose

_RUN = 64  # samples of each trace that are transposed before moving to the next traces


@inlined
def _move(outside: Rows, inside: Rows, inward: int) -> None:
    source, target = (outside, inside) if inward else (inside, outside)
    for i in range(len(source)):
        target[i] = source[i]


@cache
def mover(item: int) -> Any:
    """A C function that moves ``count`` traces of numbers of ``item`` bytes.

    A trace is ``length`` samples of ``parts`` interleaved values, such as real and imaginary.
    The tile has a row for each of those values, and its spare lanes keep what they held.
    """
    row = WIDE * item

    def move(
        like: Any,
        home: int,
        tile: int,
        across: int,
        along: int,
        part: int,
        length: int,
        parts: int,
        count: int,
        inward: int,
    ) -> int:
        values = length * parts
        if values >= SQUARE and along == parts * item and (parts == 1 or part == item):
            for start in range(0, values, _RUN):
                for lane in range(0, count, SQUARE):
                    for step in range(start, min(start + _RUN, values), SQUARE):
                        i = min(step, values - SQUARE)
                        first = home + lane * across + i * item
                        traces = rows_at(first, across, count - lane, like, SQUARE)
                        rows = rows_at(tile + i * row + lane * item, row, SQUARE, like, SQUARE)
                        if inward:
                            transpose(traces, rows)
                        else:
                            transpose(rows, traces)
            return 0
        for c in range(parts):
            first, slot = home + c * part, tile + c * row
            if across == item and count >= SQUARE:
                for lane in range(0, count, SQUARE):
                    shift = min(lane, count - SQUARE) * item
                    outside = rows_at(first + shift, along, length, like, SQUARE)
                    _move(outside, rows_at(slot + shift, parts * row, length, like, SQUARE), inward)
            else:
                for i in range(length):
                    samples = rows_at(first + i * along, across, count, like, 1)
                    _move(samples, rows_at(slot + i * parts * row, item, count, like, 1), inward)
        return 0

    word, number = numba.types.intp, numba.types.Float(f"float{8 * item}")
    signature = word(numba.types.CPointer(number), *[word] * 9)
    return build(move, f"move_{item}", numba.cfunc, signature, _nrt=False)

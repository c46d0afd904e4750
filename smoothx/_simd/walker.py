"""The gufunc that walks arrays of any layout and hands a kernel one strip at a time.

Where a strip's traces lie side by side, the kernel works on the array itself; otherwise they
pass through a tile. The walker sees only addresses, so one build serves every kernel and dtype.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from .build import build
from .frame import ADDRESS, AHEAD, LIVE, ON_GAP, STRIDE, Slot
from .lanes import Array
from .rows import CACHE_LINE

# The table ``arrays`` has a line for each array that is walked. Its columns are:
(
    SLOT,  # the array's line in the frame
    HOME,  # the address of its first trace
    ITEM,  # the bytes in one of its numbers
    ACROSS,  # strides: from one trace to the next,
    ALONG,  # from one sample to the next,
    PART,  # and between the interleaved values of one sample
    ROWS,  # how many samples of a trace to move: 1 if they repeat
    TILE,  # the offset of its tile in the scratch
    MOVER,  # the address of ``transposing.mover``
    KEEPS,  # whether its tile outlives a strip, and so need not be filled again
    HELD,  # the address that its tile was last filled from
    LEAD,  # how many strips ahead to prefetch
    SPREAD,  # what each interleaved value adds to the address to prefetch
    JUMPS,  # from here on: what each outer loop adds to HOME as it steps
) = range(14)

_Y, _STASH, _OPTIONS = int(Slot.Y), int(Slot.STASH), int(Slot.OPTIONS)
_X, _SOURCE, _WORK = int(Slot.X), int(Slot.SOURCE), int(Slot.WORK)


@intrinsic
def _call(_: Any, address: Any, arguments: Any) -> Any:
    """Call a C function of a tuple of integers."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = args[0].type
        kind = ir.FunctionType(word, [word] * len(arguments)).as_pointer()
        values = [builder.extract_value(args[1], i) for i in range(len(arguments))]
        return builder.call(builder.inttoptr(args[0], kind), values)

    word = numba.types.intp
    return word(word, numba.types.UniTuple(word, len(arguments))), lower


def _walk(
    sizes: Array,
    arrays: Array,
    frame: Array,
    y: int,
    x: int,
    room: Array,
    ballast: Array,
    finite: Array,
) -> None:
    """Call the kernel for every strip, in the loops that ``layout`` has arranged.

    ``sizes`` holds the numbers that are named first, and then the cumulative lengths of the outer
    loops, innermost first. ``arrays`` and ``frame`` still lack the addresses of ``y``, of ``x``
    and of the scratch, which lies in ``room``. The walk changes both as it goes.
    """
    kernel, width, traces, parts = sizes[0], sizes[1], sizes[2], sizes[3]
    restores_x, stashes_in_y, loops = sizes[4], sizes[5], len(sizes) - 6
    scratch = (np.intp(room.ctypes.data) + CACHE_LINE - 1) & -CACHE_LINE
    arrays[0, HOME], arrays[1, HOME], frame[_WORK, ADDRESS] = y, x, scratch
    frame[_STASH, ADDRESS] += scratch
    at, whole = np.intp(frame.ctypes.data), -(-traces // width) * width
    finite[0] = True
    for outer in range(1, sizes[len(sizes) - 1] + 1):
        level = 0
        while level + 1 < loops and outer % sizes[6 + level] == 0:
            level += 1
        for first in range(0, traces, width):
            count = min(width, traces - first)
            frame[_OPTIONS, LIVE] = (1 << count) - 1
            for c in range(parts + 1):  # the round after the last empties the tiles
                for k in range(len(arrays)):
                    slot, item, across = arrays[k, SLOT], arrays[k, ITEM], arrays[k, ACROSS]
                    home, tile = arrays[k, HOME] + first * across, scratch + arrays[k, TILE]
                    along, part = arrays[k, ALONG], arrays[k, PART]
                    is_tiled = width > 1 and (across != item or count < width)
                    is_due = c == (parts if slot >= _Y else 0)
                    if is_tiled and is_due and arrays[k, HELD] != home:
                        rows, inward = arrays[k, ROWS], np.intp(slot < _Y)
                        move = 0, home, tile, across, along, part, rows, parts, count, inward
                        _call(arrays[k, MOVER], move)
                        arrays[k, HELD] = home if arrays[k, KEEPS] else 0
                    if c == parts:
                        continue
                    row = width * item
                    frame[slot, ADDRESS] = tile + c * row if is_tiled else home + c * part
                    frame[slot, STRIDE] = parts * row if is_tiled and along else along
                    ahead = first + arrays[k, LEAD] * width
                    ahead = ahead * across + (ahead >= whole) * (
                        arrays[k, JUMPS + level] - whole * across
                    )
                    frame[slot, AHEAD] = arrays[k, HOME] + ahead + c * arrays[k, SPREAD]
                    if slot == _Y and stashes_in_y:
                        frame[_STASH, ADDRESS] = tile + c * row if width > 1 else home + c * part
                        frame[_STASH, STRIDE] = parts * row if width > 1 else along
                    if slot < _SOURCE and restores_x and slot != _X + 1:
                        twin = _SOURCE + (slot != _X)
                        frame[twin, ADDRESS] = frame[twin, AHEAD] = frame[slot, ADDRESS]
                        frame[twin, STRIDE] = frame[slot, STRIDE]
                if c < parts and not _call(kernel, (at,)):
                    finite[0] = False
                    if frame[_OPTIONS, ON_GAP]:
                        return
        for k in range(len(arrays)):
            arrays[k, HOME] += arrays[k, JUMPS + level]


@cache
def walker() -> np.ufunc:
    """The compiled walk. The first item of its result says whether no gap was met.

    The result is as long as ``ballast``.
    """
    signature = "void(intp[::1], intp[:,::1], intp[:,::1], intp, intp, u1[:], b1[:], b1[:])"
    return build(
        _walk, "walk", numba.guvectorize, [signature], "(s),(a,b),(p,q),(),(),(n),(r)->(r)"
    ).ufunc

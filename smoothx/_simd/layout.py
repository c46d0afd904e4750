"""Describe arrays of any layout to the walker as strips, without copying them."""

from __future__ import annotations

import itertools
import math
import operator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core.cache import remembered
from . import frame, walker
from .frame import Slot
from .lanes import WIDE
from .transposing import mover

_FEW_PARTS = 24  # fewer interleaved traces than this would leave many lanes empty
_FEW_TRACES = 4  # fewer than this are quicker one at a time
_SCRATCH_BYTES = 2**24  # scratch of this size is affordable however small the array

Shape: TypeAlias = tuple[int, ...]
Form: TypeAlias = tuple[Slot, Shape, Shape, int]  # an array's slot, shape, strides and item size


class Layout(NamedTuple):
    """The walker's arguments, less the arrays' addresses. Places in the scratch are offsets."""

    width: int
    sizes: NDArray[np.intp]
    arrays: NDArray[np.intp]
    frame: NDArray[np.intp]
    scratch: int  # bytes


def _arrangement(shape: Shape, axis: int, strides: list[Shape]) -> list[list[int]]:
    """Sort the other dims into groups that act as one: parts, lanes, and then the outer loops.

        x[loop, ..., lane, sample, part]

    Dims merge where, in every array, one's stride is the next one's stride times its length.
    Lanes want 2 * WIDE traces, and as near each other as can be. Parts are a few values that lie
    between one sample and the next, as colours do, and that a tile holds together.
    """

    def pitch(dim: int) -> Shape:
        return tuple(abs(each[dim]) for each in strides)

    def length(group: list[int]) -> int:
        return math.prod(shape[dim] for dim in group)

    groups: list[list[int]] = []  # innermost first, as are their dims
    for dim in sorted((d for d, n in enumerate(shape) if d != axis and n > 1), key=pitch):
        inner = groups[-1][-1] if groups else None
        if inner is not None and all(s[dim] == s[inner] * shape[inner] for s in strides):
            groups[-1].append(dim)
        else:
            groups.append([dim])

    parts: list[int] = []
    if len(groups) > 1 and pitch(groups[0][0]) < pitch(axis):
        inside = length(groups[0])
        if inside < min(_FEW_PARTS, max(map(length, groups[1:]))) and inside != WIDE:
            parts = groups.pop(0)
    lanes = max(groups, key=lambda group: min(length(group), 2 * WIDE), default=[])
    return [parts, lanes, *([group for group in groups if group is not lanes] or [[]])]


def _prefetching(across: int, along: int, item: int, rows: int, parts: int) -> tuple[int, int, int]:
    """The walker's LEAD and SPREAD and the frame's PACE, which fetch a later strip's memory."""
    if abs(across) < abs(along):  # neighbours share cache lines, so look one strip further
        return 2, WIDE * item, along
    pace = WIDE * across // (rows * parts) if abs(across) <= 2 * rows * abs(along) else 0
    return 1, rows * pace, pace


@remembered
def layout(
    forms: tuple[Form, ...], axis: int, channels: int, work: int, stashes: bool, restores_x: bool
) -> Layout:
    """Arrange arrays of these forms for a kernel that needs ``work`` rows of scratch.

    The first two forms are those of Y and X. A dim of one sample broadcasts.
    """
    (_, shape, _, y_item), (_, x_shape, _, x_item) = forms[:2]
    strides = [
        tuple(step * (n > 1) for n, step in zip(own, steps, strict=True))
        for _, own, steps, _ in forms
    ]
    # An axis of one sample has no stride to say where it lies.
    leading = sorted(range(len(forms)), key=lambda k: (k > 1, forms[k][1][axis] == 1))
    groups = _arrangement(shape, axis, [strides[k] for k in leading])
    parts, traces, *loops = (math.prod(shape[dim] for dim in group) for group in groups)
    n, m = x_shape[axis], shape[axis]

    stash = m if stashes and channels > 1 else 0
    tiles = sum(own[axis] * item for _, own, _, item in forms) * parts
    needed = WIDE * (8 * channels * (work + stash) + tiles)
    affordable = max(_SCRATCH_BYTES, math.prod(x_shape) * x_item // 8)
    width = WIDE if traces >= _FEW_TRACES and needed <= affordable else 1
    row = 8 * width * channels

    lines, table = np.zeros(frame.SHAPE, np.intp), np.zeros((len(forms), walker.JUMPS), np.intp)
    lines[Slot.WORK, :3], lines[Slot.STASH, :3] = (0, row, work), (work * row, row, m)
    used, jumps = (work + stash) * row, []
    for k, ((slot, own, _, item), steps) in enumerate(zip(forms, strides, strict=True)):
        part, across, *outer = (steps[group[0]] if group else 0 for group in groups)
        along = steps[axis]
        rows = own[axis] if along else 1
        lead, spread, pace = _prefetching(across, along, item, rows, parts)
        is_tiled = width > 1 and bool(across != item or traces % width)
        # X passes through the tile of Y where it can, so that less cache is needed.
        borrows = k == 1 and (rows, x_item) == (m, y_item) and n == m
        tile = table[0, walker.TILE] if borrows else used
        if not borrows and (is_tiled or (k == 0 and width > 1)):
            used += -(-rows * parts * width * item // 64) * 64
        keeps = slot < Slot.Y and not borrows
        address = mover(item).address if is_tiled else 0
        table[k] = slot, 0, item, across, along, part, rows, tile, address, keeps, 0, lead, spread
        is_per_sample = own[axis] == 1 and not Slot.BORDER <= slot <= Slot.STEPS and slot < Slot.Y
        lines[slot, frame.LENGTH], lines[slot, frame.PACE] = n if is_per_sample else own[axis], pace
        rewinds = itertools.accumulate((c - 1) * s for c, s in zip(loops, outer, strict=True))
        jumps.append(list(map(operator.sub, outer, [0, *rewinds])))
    if restores_x:
        lines[Slot.SOURCE : Slot.SOURCE_WEIGHTS + 1, frame.LENGTH] = n

    cumulative = itertools.accumulate(loops, operator.mul)
    sizes = [0, width, traces, parts, restores_x, stashes and channels == 1, *cumulative]
    return Layout(width, np.array(sizes, np.intp), np.hstack([table, jumps]), lines, used)

"""Ranks in wide windows, at a cost that is logarithmic in the width.

The samples of a stretch are sorted once. A tree then counts which of them are in the window: level
0 has a flag for each, and each higher level sums 16 of the level below. A cursor is a place in the
sorted samples, with the count of those before it that are in the window. It seldom has far to go.
"""

from __future__ import annotations

from functools import cache
from typing import Any, TypeAlias

import numba
import numpy as np

from ..._simd.build import build
from ..._simd.lanes import Array, inlined
from .kernels import FILL, SPIKES_TO_MEDIAN, SPIKES_TO_NAN

Cursor: TypeAlias = tuple[Any, Any]

_BITS = 4


@inlined
def _seek(tree: Array, cursor: Cursor, k: int) -> Cursor:
    """Move a cursor to the window's sample that has ``k`` others before it."""
    (place, before), shift, top = cursor, 0, _BITS * (len(tree) - 1)
    while before > k:
        place -= 1 << shift
        before -= tree[np.uintp(shift // _BITS), np.uintp(place >> shift)]
        if before > k and shift < top and not place & ((1 << shift + _BITS) - 1):
            shift += _BITS
    while True:
        inside = tree[np.uintp(shift // _BITS), np.uintp(place >> shift)]
        if before + inside <= k:
            place, before = place + (1 << shift), before + inside
            if shift < top and not place & ((1 << shift + _BITS) - 1):
                shift += _BITS
        elif shift:
            shift -= _BITS
        else:
            return place, before


@inlined
def _deviation(
    tree: Array, values: Array, left: Cursor, right: Cursor, count: int, median: float, h: int
) -> float:
    """The distance from the median within which ``h + 1`` samples lie, by bisection."""
    start, stop, best = 0, count - h, np.inf
    while start < stop:
        k = (start + stop) // 2
        left, right = _seek(tree, left, k), _seek(tree, right, k + h)
        under, over = median - values[left[0]], values[right[0]] - median
        best = min(best, max(under, over))
        start, stop = (k + 1, stop) if under > over else (start, k)
    return best


@inlined
def _section(bounds: Array, pitch: int, starts: Array) -> tuple[int, int]:
    """Put in ``starts`` where each trace of a cross-section starts. Give their count, and its own.

    ``bounds`` has a row for each axis across: the window's start and stop, its own place, and the
    axis's length.
    """
    count, own, starts[0] = 1, 0, 0
    for axis in range(len(bounds) - 1, -1, -1):
        low, high = bounds[axis, 0], bounds[axis, 1]
        for k in range(count * (high - low) - 1, -1, -1):
            starts[k] = starts[k % count] + pitch * (low + k // count)
        count, own, pitch = (
            count * (high - low),
            own + pitch * bounds[axis, 2],
            pitch * bounds[axis, 3],
        )
    return count, own


def _slide_on_tree(
    x: Array,
    order: Array,
    result: Array,
    sections: Array,
    pitch: int,
    low: Array,
    high: Array,
    own: int,
    task: Array,
    ballast: Array,
    done: Array,
) -> None:
    """Fill each row of ``result`` from a cross-section of the traces that lie end to end in ``x``.

    It gives up, and says so in ``done``, if ``order`` does not sort ``x``.
    """
    kind, q, spread, floor, blends = int(task[0]), task[1], task[2], task[3], task[4]
    values, ranks = np.empty(len(x) + 1, x.dtype), np.empty(len(x), np.int32)
    known, levels, done[0] = 0, 1, False
    for k in range(len(x)):
        sample, ranks[order[k]] = x[order[k]], k
        if np.isfinite(sample):
            if k != known or (k and sample < values[k - 1]):
                return
            values[k], known = sample + 0.0, k + 1
    while known >> _BITS * levels:
        levels += 1
    tree, starts = np.zeros((levels, known + 1), np.int32), np.empty(len(x) // pitch, np.intp)
    for line in range(len(result)):
        traces, centre = _section(sections[line], pitch, starts)
        count, first, top = 0, low[0], low[0]
        left: Cursor = (0, 0)
        middle, right = left, left
        for i in range(len(low) + 1):  # the round after the last empties the tree
            start, stop = (low[i], high[i]) if i < len(low) else (top, top)
            while first < start or top < stop:
                step, change = (first, -1) if first < start else (top, 1)
                first, top = first + (change < 0), top + (change > 0)
                for k in range(traces):
                    rank = np.intp(ranks[np.uintp(starts[k] + step)])
                    if rank < known:
                        for level in range(levels):
                            tree[level, np.uintp(rank >> _BITS * level)] += change
                        count += change
                        left = left[0], left[1] + change * (rank < left[0])
                        middle = middle[0], middle[1] + change * (rank < middle[0])
                        right = right[0], right[1] + change * (rank < right[0])
            if i == len(low):
                break
            sample = x[centre + own + i]
            if not count or (kind != FILL and not np.isfinite(sample)):
                result[line, i] = np.nan if kind == FILL else sample
                continue
            place = q * (count - 1)
            middle, share = _seek(tree, middle, int(place)), blends * (place - int(place))
            result[line, i] = lower = values[middle[0]]
            if share:
                upper = values[_seek(tree, middle, int(place) + 1)[0]]
                result[line, i] = min(max((1 - share) * lower + share * upper, lower), upper)
            if kind < SPIKES_TO_MEDIAN:
                continue
            median, h, result[line, i] = np.float64(result[line, i]), (count - 1) // 2, sample
            apart = np.float64(x.dtype.type(abs(sample - median)))
            if apart <= floor:
                continue
            # Any half of the samples reaches past one of the quartiles, which clears most at once.
            left = _seek(tree, left, (count - 2 - h) // 2)
            right = _seek(tree, right, left[1] + h + 1)
            if apart <= spread * min(median - values[left[0]], values[right[0]] - median):
                continue
            deviation = 0.0
            for within in h, count // 2:
                deviation += 0.5 * _deviation(tree, values, left, right, count, median, within)
            if apart > spread * deviation:
                result[line, i] = np.nan if kind == SPIKES_TO_NAN else median
    done[0] = True


@cache
def by_tree(dtype: str) -> np.ufunc:
    types = (
        f"{dtype}[::1], int64[::1], {dtype}[:,:], intp[:,:,:], intp, intp[:], intp[:], intp, f8[:]"
    )
    shapes = "(m),(m),(l,n),(l,a,b),(),(n),(n),(),(t),(r)->(r)"
    return build(
        _slide_on_tree, dtype, numba.guvectorize, [f"void({types}, b1[:], b1[:])"], shapes
    ).ufunc

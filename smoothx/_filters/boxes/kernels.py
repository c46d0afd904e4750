"""Claerbout's boxcar, the triangle made of two, and the boxcar on uneven samples.

All take a ``table`` whose rows name the samples before ``x``, the samples after it, and
the far samples that every window holds; each row starts with its count. The first row of
``numbers`` is the filter's constants and the second weights the far samples.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numba

from ..._simd.build import build
from ..._simd.entry import pick, weighted_sum
from ..._simd.lanes import Array, Lanes, inlined, zeros
from ..._simd.rows import Rows, section


@inlined
def _sample(x: Rows, outside: Rows, lead: int, j: int) -> Lanes:
    """Sample ``j`` of ``x`` with ``lead`` rows of ``outside`` before it and the rest after."""
    if j < lead:
        return outside[j]
    return x[j - lead] if j - lead < len(x) else outside[j - len(x)]


@inlined
def _running_sum(
    x: Rows, outside: Rows, lead: int, y: Rows, run: Rows, shrink: float, gain: float, add: Rows
) -> Lanes:
    """Set ``y[i]`` to ``gain * shrink * sum(samples i ... i + len(run) - 1) + add[i]``.

    Every window is the end of one run of samples plus the start of the next. Nothing is
    ever subtracted, so no rounding outlives the window that caused it. ``shrink`` is a
    power of two that keeps the sums from overflowing.
    """
    width = len(run)
    check = prefix = zeros(x)
    for k in range(width):
        run[k] = shrink * _sample(x, outside, lead, k)
    for start in range(0, len(y), width):
        suffix = prefix = zeros(x)
        for k in range(width - 1, -1, -1):
            run[k] = suffix = suffix + run[k]
        check += 0.0 * suffix
        for k in range(min(width, len(y) - start)):
            y[start + k] = gain * (run[k] + prefix) + add[start + k]
            run[k] = entering = shrink * _sample(x, outside, lead, start + k + width)
            prefix += entering
    return check + prefix


@inlined
def _surroundings(x: Rows, border: Rows, work: Rows, table: Array, numbers: Array) -> Rows:
    """Put the far sum in ``work[0]`` and return the outside samples, saved after it.

    One zero follows them, since a running sum reads a sample past its last window.
    """
    lead, trail = table[0, 0], table[1, 0]
    work[0] = weighted_sum(x, border, table, 2, numbers, 1)
    for k in range(lead + trail):
        work[1 + k] = pick(x, border, table[0, 1 + k] if k < lead else table[1, 1 + k - lead])
    return section(work, 1, lead + trail + 1, 1)


@inlined
def box(
    x: Rows,
    border: Rows,
    y: Rows,
    steps: Rows,
    stash: Rows,
    work: Rows,
    table: Array,
    numbers: Array,
) -> Lanes:
    """The sum of a window, times ``weight``."""
    shrink, weight = numbers[0, 0], numbers[0, 1]
    outside = _surroundings(x, border, work, table, numbers)
    run = section(work, 1 + len(outside), len(outside), 1)
    far = section(work, 0, len(y), 0)
    return _running_sum(x, outside, table[0, 0], y, run, shrink, weight / shrink, far)


@inlined
def triangle(
    x: Rows,
    border: Rows,
    y: Rows,
    steps: Rows,
    stash: Rows,
    work: Rows,
    table: Array,
    numbers: Array,
) -> Lanes:
    """Weights ``slope * (radius - abs(k)) + floor`` for ``abs(k) <= radius``."""
    shrink, slope, floor = numbers[0, 0], numbers[0, 1], numbers[0, 2]
    n, lead = len(x), table[0, 0]
    skip = 1 if floor else 0  # without a floor the end weights are zero, and lie outside
    radius = lead + 1 - skip
    outside = _surroundings(x, border, work, table, numbers)
    zero = section(outside, len(outside) - 1, n + lead + skip, 0)
    used = 1 + len(outside)
    run = section(work, used, radius, 1)
    boxes = section(work, used + radius, len(zero), 1)

    check = _running_sum(x, outside, lead, boxes, run, shrink, 1.0, zero)
    add = section(work, 0, n, 0)
    if floor:
        add = section(work, used + radius + len(boxes), n, 1)
        for i in range(n):
            flat = floor / shrink * boxes[i] + floor / shrink * boxes[i + radius + 1]
            add[i] = work[0] + floor * x[i] + flat
    inner = section(boxes, skip, len(boxes) - skip, 1)
    _running_sum(inner, zero, 0, y, run, shrink, slope / shrink**2, add)
    return check


@inlined
def ragged_box(
    x: Rows,
    border: Rows,
    y: Rows,
    steps: Rows,
    stash: Rows,
    work: Rows,
    table: Array,
    numbers: Array,
) -> Lanes:
    """The sum of samples ``table[3, i] ... table[4, i] - 1``, times ``shrink``.

    As in ``_running_sum``, a window is a suffix of one run plus a prefix of the next; a new run
    begins whenever the window has left the old one. Beyond a flat end one row stands for all
    samples: ``table[5]`` names the two, and ``numbers[2:4]`` weight them for each window.
    """
    shrink, lead = numbers[0, 0], table[0, 0]
    outside = _surroundings(x, border, work, table, numbers)
    run = section(work, 1 + len(outside), table[5, 2], 1)
    entered = section(work, 1 + len(outside) + len(run), 2 * len(run), 1)
    base = pivot = top = table[3, 0]
    check = prefix = zeros(x)
    for i in range(len(y)):
        low = table[3, i]
        while top < table[4, i]:
            entered[top - pivot] = entering = shrink * _sample(x, outside, lead, top)
            prefix += entering
            top += 1
        if low >= pivot:
            check += 0.0 * prefix
            suffix = prefix = zeros(x)
            for k in range(top - 1, low - 1, -1):
                run[k - low] = suffix = suffix + entered[k - pivot]
            base, pivot = low, top
        total = run[low - base] + prefix + work[0]
        if numbers[2, i] + numbers[3, i]:
            total += numbers[2, i] * outside[table[5, 0]] + numbers[3, i] * outside[table[5, 1]]
            check += 0.0 * total
        y[i] = total
    return check + prefix


def _bounds(
    places: Array, first: int, distance: float, shift: int, low: Array, high: Array
) -> None:
    behind = ahead = 0
    for i in range(len(low)):
        own = places[first + i]
        while own - places[behind] > distance:
            behind += 1
        while ahead < len(places) and places[ahead] - own <= distance:
            ahead += 1
        low[i], high[i] = shift + behind, shift + ahead


@cache
def window_bounds(dtype: str) -> Any:
    """For each of the sorted places from ``first`` on, those within a distance, plus ``shift``."""
    signature = f"void({dtype}[:], intp, {dtype}, intp, intp[:], intp[:])"
    return build(_bounds, f"bounds_{dtype}", numba.njit, signature, nogil=True)

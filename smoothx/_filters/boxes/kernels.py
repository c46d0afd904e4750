"""Claerbout's boxcar, the triangle made of two, and the boxcar on uneven samples.

Sums are multiplied by ``shrink``, a power of two that keeps them from overflowing.
"""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np

from ..._simd.arguments import Strip
from ..._simd.build import build
from ..._simd.entry import pick, weighted_sum
from ..._simd.lanes import Array, Lanes, inlined, zeros
from ..._simd.parameters import Indices, Numbers
from ..._simd.rows import Rows, section


class Surroundings(NamedTuple):
    """The samples beyond the ends of a trace that its windows hold."""

    lead: int  # how many of ``near`` come before the trace; the others come after it
    near: Indices
    far: Indices  # samples that every window holds, since it is wider than the axis
    far_weights: Numbers


class BoxSum(NamedTuple):
    around: Surroundings
    shrink: float
    weight: float


class ExactSum(NamedTuple):
    around: Surroundings
    shrink: float
    weight: float
    share: float  # how much the two end samples count


class TriangleSum(NamedTuple):
    around: Surroundings
    shrink: float
    slope: float
    floor: float


class FlatEnd(NamedTuple):
    """An end beyond which one value repeats for ever."""

    sample: int  # which of the near samples has that value
    counts: Numbers  # how often each window holds it, times ``shrink``


class RaggedSum(NamedTuple):
    around: Surroundings
    shrink: float
    low: Indices  # the first sample of each window, counted from the first of the near ones
    high: Indices  # one past its last
    longest: int
    before: FlatEnd
    after: FlatEnd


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
    ever subtracted, so no rounding outlives the window that caused it.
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
def _outside(strip: Strip, around: Surroundings) -> Rows:
    """Put the sum of the far samples in ``work[0]``, and return the near ones, saved after it.

    One zero follows them, since a running sum reads a sample past its last window.
    """
    strip.work[0] = weighted_sum(strip, around.far, around.far_weights)
    for k in range(len(around.near)):
        strip.work[1 + k] = pick(strip, around.near[k])
    return section(strip.work, 1, len(around.near) + 1, 1)


@inlined
def box(strip: Strip, window: BoxSum) -> Lanes:
    """The sum of a window, times its weight."""
    (around, shrink, weight), outside = window, _outside(strip, window.around)
    run = section(strip.work, 1 + len(outside), len(outside), 1)
    far = section(strip.work, 0, len(strip.y), 0)
    return _running_sum(strip.x, outside, around.lead, strip.y, run, shrink, weight / shrink, far)


@inlined
def exact_box(strip: Strip, window: ExactSum) -> Lanes:
    """The sum of a window without its two end samples, to which their share is then added."""
    (around, shrink, weight, share), outside = window, _outside(strip, window.around)
    x, work, lead, width = strip.x, strip.work, around.lead, len(outside)
    run, ends = section(work, 1 + width, width - 2, 1), section(work, 1 + 2 * width, len(x), 1)
    check = zeros(x)
    for i in range(len(x)):
        first, last = _sample(x, outside, lead, i), _sample(x, outside, lead, i + width - 1)
        ends[i] = total = work[0] + share * weight * first + share * weight * last
        check += 0.0 * total
    inner = section(outside, 1, width - 1, 1)
    return check + _running_sum(x, inner, lead - 1, strip.y, run, shrink, weight / shrink, ends)


@inlined
def triangle(strip: Strip, window: TriangleSum) -> Lanes:
    """Weights ``slope * (radius - abs(k)) + floor`` for ``abs(k) <= radius``."""
    around, shrink, slope, floor = window
    x, y, work, n, lead = strip.x, strip.y, strip.work, len(strip.x), around.lead
    skip = 1 if floor else 0  # without a floor the end weights are zero, and lie outside
    radius = lead + 1 - skip
    outside = _outside(strip, around)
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
def ragged_box(strip: Strip, windows: RaggedSum) -> Lanes:
    """The sum of each window of samples, times ``shrink``.

    As in ``_running_sum``, a window is a suffix of one run plus a prefix of the next. A new run
    begins whenever the window has left the old one.
    """
    x, work, shrink, lead = strip.x, strip.work, windows.shrink, windows.around.lead
    outside, before, after = _outside(strip, windows.around), windows.before, windows.after
    run = section(work, 1 + len(outside), windows.longest, 1)
    entered = section(work, 1 + len(outside) + len(run), 2 * len(run), 1)
    base = pivot = top = windows.low[0]
    check = prefix = zeros(x)
    for i in range(len(x)):
        low, high = windows.low[i], windows.high[i]
        while top < high:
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
        if before.counts[i] + after.counts[i]:
            first, last = outside[before.sample], outside[after.sample]
            total += before.counts[i] * first + after.counts[i] * last
            check += 0.0 * total
        strip.y[i] = total
    return check + prefix


def _bounds(
    places: Array, first: int, distance: float, shift: int, low: Array, high: Array
) -> None:
    """Find the range of sorted places within a distance of each, from the place ``first`` on.

    ``low`` and ``high`` get its start and its stop, plus ``shift``.
    """
    behind, ahead, last = 0, 0, len(places) - 1
    for i in range(len(low)):
        own, gone, come = places[first + i], 0, 0
        # Steps are counted four at a time, since a branch on uneven ones is hard to predict.
        for k in range(4):
            gone += own - places[np.uint64(min(behind + k, last))] > distance
            come += places[np.uint64(min(ahead + k, last))] - own <= distance
        behind, ahead = behind + gone, min(ahead + come, last + 1)
        while own - places[behind] > distance:
            behind += 1
        while ahead < len(places) and places[ahead] - own <= distance:
            ahead += 1
        low[i], high[i] = shift + behind, shift + ahead


@cache
def window_bounds(dtype: str) -> Any:
    signature = f"void({dtype}[:], intp, {dtype}, intp, intp[:], intp[:])"
    return build(_bounds, f"bounds_{dtype}", numba.njit, signature, nogil=True)

"""Claerbout's boxcar, and the triangle made of two.

Both take a ``table`` whose rows name the samples before ``x``, the samples after it, and
the far samples that every window holds; each row starts with its count. The first row of
``numbers`` is the filter's constants and the second weights the far samples.
"""

from __future__ import annotations

from .lanes import Array, Lanes, Rows, section, zeros
from .strips import inlined, pick, weighted_sum


@inlined
def _sample(x: Rows, outside: Rows, lead: int, j: int) -> Lanes:
    """Sample ``j`` of ``x`` with ``lead`` rows of ``outside`` before it and the rest after."""
    if j < lead:
        return outside[j]
    return x[j - lead] if j - lead < len(x) else outside[j - len(x)]


@inlined
def _running_sum(
    x: Rows, outside: Rows, lead: int, y: Rows, block: Rows, shrink: float, gain: float, add: Rows
) -> Lanes:
    """Set ``y[i]`` to ``gain * shrink * sum(samples i ... i + len(block) - 1) + add[i]``.

    Every window is the end of one block of samples plus the start of the next. Nothing is
    ever subtracted, so no rounding outlives the window that caused it. ``shrink`` is a
    power of two that keeps the sums from overflowing.
    """
    width = len(block)
    check = prefix = zeros(x)
    for k in range(width):
        block[k] = shrink * _sample(x, outside, lead, k)
    for start in range(0, len(y), width):
        suffix = prefix = zeros(x)
        for k in range(width - 1, -1, -1):
            block[k] = suffix = suffix + block[k]
        check += 0.0 * suffix
        for k in range(min(width, len(y) - start)):
            y[start + k] = gain * (block[k] + prefix) + add[start + k]
            block[k] = entering = shrink * _sample(x, outside, lead, start + k + width)
            prefix += entering
    return check + prefix


@inlined
def _surroundings(x: Rows, border: Rows, work: Rows, table: Array, numbers: Array) -> Rows:
    """Put the far sum in ``work[0]`` and return the outside samples, saved after it.

    One zero follows them, since a running sum reads a sample past its last window.
    """
    lead, trail, far = table[0, 0], table[1, 0], table[2, 0]
    work[0] = weighted_sum(x, border, table[2, 1 : far + 1], numbers[1])
    for k in range(lead):
        work[1 + k] = pick(x, border, table[0, 1 + k])
    for k in range(trail):
        work[1 + lead + k] = pick(x, border, table[1, 1 + k])
    return section(work, 1, lead + trail + 1, 1)


@inlined
def box(
    x: Rows, border: Rows, y: Rows, stash: Rows, work: Rows, table: Array, numbers: Array
) -> Lanes:
    """The sum of a window, times ``weight``."""
    shrink, weight = numbers[0, 0], numbers[0, 1]
    outside = _surroundings(x, border, work, table, numbers)
    block = section(work, 1 + len(outside), len(outside), 1)
    far = section(work, 0, len(y), 0)
    return _running_sum(x, outside, table[0, 0], y, block, shrink, weight / shrink, far)


@inlined
def triangle(
    x: Rows, border: Rows, y: Rows, stash: Rows, work: Rows, table: Array, numbers: Array
) -> Lanes:
    """Weights ``slope * (radius - abs(k)) + floor`` for ``abs(k) <= radius``."""
    shrink, slope, floor = numbers[0, 0], numbers[0, 1], numbers[0, 2]
    n, lead = len(x), table[0, 0]
    skip = 1 if floor else 0  # without a floor the end weights are zero, and lie outside
    radius = lead + 1 - skip
    outside = _surroundings(x, border, work, table, numbers)
    zero = section(outside, len(outside) - 1, n + lead + skip, 0)
    used = 1 + len(outside)
    block = section(work, used, radius, 1)
    boxes = section(work, used + radius, len(zero), 1)

    check = _running_sum(x, outside, lead, boxes, block, shrink, 1.0, zero)
    add = section(work, 0, n, 0)
    if floor:
        add = section(work, used + radius + len(boxes), n, 1)
        for i in range(n):
            flat = floor / shrink * boxes[i] + floor / shrink * boxes[i + radius + 1]
            add[i] = work[0] + floor * x[i] + flat
    inner = section(boxes, skip, len(boxes) - skip, 1)
    _running_sum(inner, zero, 0, y, block, shrink, slope / shrink**2, add)
    return check

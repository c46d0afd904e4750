"""Pearson's correlation in a box along one axis, at a cost that no width changes.

A window is the end of one run of samples joined to the start of the next. Each is held as its
count, its means and its moments about them, which Chan's formula joins with no cancellation.
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np

from ..._simd.arguments import Strip
from ..._simd.lanes import Lanes, if_below, inlined, least, most, root, zeros
from ..._simd.parameters import Indices
from ..._simd.rows import Rows, section

Moments: TypeAlias = tuple[Lanes, ...]  # the count, the means of x and y, and xx, yy and xy
MOMENTS = 6
ROWS = MOMENTS + 2  # of work, for each sample of the longest window


class Correlation(NamedTuple):
    low: Indices  # the first sample of each window
    high: Indices  # one past its last
    own: int  # the first result's own sample
    min_count: float  # 0 if a missing sample is to give NaN


@inlined
def _joined(a: Moments, b: Moments) -> Moments:
    count, dx, dy = a[0] + b[0], b[1] - a[1], b[2] - a[2]
    share = b[0] / most(count, zeros(count) + 1.0)
    wx, wy = a[0] * share * dx, a[0] * share * dy
    moments = a[3] + b[3] + wx * dx, a[4] + b[4] + wy * dy, a[5] + b[5] + wx * dy
    return (count, a[1] + share * dx, a[2] + share * dy) + moments  # noqa: RUF005


@inlined
def _sample(x: Lanes, other: Lanes) -> Moments:
    zero = zeros(x)
    y = zero + other
    gap = (x - x) + (y - y)
    count = if_below(gap, 1.0, zero + 1.0, zero)
    return count, if_below(gap, 1.0, x, zero), if_below(gap, 1.0, y, zero), zero, zero, zero


@inlined
def _stored(rows: Rows, k: int) -> Moments:
    return rows[k], rows[k + 1], rows[k + 2], rows[k + 3], rows[k + 4], rows[k + 5]


@inlined
def correlate(strip: Strip, given: Correlation) -> Lanes:
    """The second array is the strip's ``steps``."""
    x, y, zero, work = strip.x, strip.steps, zeros(strip.x), strip.work
    longest = len(work) // ROWS
    entered = section(work, MOMENTS * longest, 2 * longest, 1)  # results may overwrite x
    prefix = nothing = zero, zero, zero, zero, zero, zero
    first = middle = top = given.low[0]
    for i in range(len(strip.y)):
        low, own = given.low[i], given.own + i
        while top < given.high[i]:
            entered[top - middle] = entering = x[top]
            prefix, top = _joined(prefix, _sample(entering, y[top])), top + 1
        if low >= middle:
            suffix = prefix = nothing
            for k in range(top - 1, low - 1, -1):
                suffix = _joined(suffix, _sample(entered[k - middle], y[k]))
                for j in range(MOMENTS):
                    work[MOMENTS * (k - low) + j] = suffix[j]
            first, middle = low, top
        count, _, _, xx, yy, xy = _joined(_stored(work, MOMENTS * (low - first)), prefix)
        result = xy / (root(xx) * root(yy))
        result = if_below(
            0.0, least(xx, yy), least(most(result, zero - 1.0), zero + 1.0), zero + np.nan
        )
        spare = count - given.min_count if given.min_count else _sample(x[own], y[own])[0] - 1.0
        strip.y[i] = if_below(spare, 0.0, zero + np.nan, result)
    return zero

"""The sum, the least or the greatest of each window, at a cost that no width changes.

As in a box, a window is the end of one run of samples joined to the start of the next, which is van
Herk's method. Nothing is subtracted or divided, so whole numbers give whole totals.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._simd.arguments import Strip
from ..._simd.entry import pick
from ..._simd.lanes import Lanes, if_below, inlined, least, most, zeros
from ..._simd.parameters import Indices
from ..._simd.rows import section

TOTAL, LEAST, GREATEST = range(3)


class Reduction(NamedTuple):
    kind: int
    sources: Indices  # the sample at each place of the extended trace
    low: Indices  # the first place of each window
    high: Indices  # one past its last
    own: int  # the place of the first result's own sample
    end: int  # the first place beyond the trace
    skips_gaps: int  # 0 in a later pass, whose infinite samples are results
    restores: int  # 1 if a missing sample is to come back as it was


@inlined
def _joined(kind: int, a: Lanes, b: Lanes) -> Lanes:
    if kind == TOTAL:
        return a + b
    return least(a, b) if kind == LEAST else most(a, b)


@inlined
def reduce_windows(strip: Strip, given: Reduction) -> Lanes:
    kind, first, top, count = given.kind, given.low[0], given.low[0], len(given.sources) - given.end
    beyond, run = strip.work, section(strip.work, count, len(strip.work) - count, 1)
    for k in range(count):  # these are saved first, since ``y`` may be ``x``
        beyond[k] = pick(strip, given.sources[given.end + k])
    nothing = zeros(strip.x) + (0.0 if kind == TOTAL else np.inf if kind == LEAST else -np.inf)
    # ``run`` holds the samples from ``first`` on. Those before ``middle`` are joined to all after.
    middle, prefix = first, nothing
    for i in range(len(strip.y)):
        low = given.low[i]
        while top < given.high[i]:
            sample = pick(strip, given.sources[top]) if top < given.end else beyond[top - given.end]
            if given.skips_gaps:
                sample = if_below(sample - sample, 1.0, sample, nothing)
            run[top - first] = sample
            prefix, top = _joined(kind, prefix, sample), top + 1
        if low >= middle:
            suffix = prefix = nothing
            for k in range(top - 1, low - 1, -1):
                run[k - first] = suffix = _joined(kind, suffix, run[k - first])
            for k in range(top - low):
                run[k] = run[low - first + k]
            first, middle = low, top
        result = _joined(kind, run[low - first], prefix)
        if given.restores:
            own = pick(strip, given.sources[given.own + i])
            result = if_below(own - own, 1.0, result, own)
        strip.y[i] = result
    return zeros(strip.x)

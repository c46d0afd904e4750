"""Bridge the gaps of traces, so that a filter with negative weights can run over them."""

from __future__ import annotations

from functools import cache

import numba
import numpy as np

from ..._simd.build import build
from ..._simd.lanes import Array, jitted

# The rows of some anchors: two valid samples of each trace, as a place and a value each. A place is
# infinite if there is no such sample.
EARLY_PLACE, EARLY_VALUE, LATE_PLACE, LATE_VALUE = range(4)


@jitted
def _fill(x: Array, j: int, a: float, early: float, b: float, late: float, longest: float) -> None:
    """Fill what trace ``j`` holds of the gap between the places ``a`` and ``b``."""
    slope = (late - early) / (b - a) if b - a <= longest else 0.0
    for i in range(int(max(a + 1, 0.0)), int(min(b, len(x)))):
        if slope:
            x[i, j] = early + slope * (i - a)
        else:
            x[i, j] = early if i - a <= b - i else late


def _bridge(
    x: Array, anchors: Array, longest: float, fills_ends: bool, ballast: Array, done: Array
) -> None:
    """Fill in place the gaps of ``x[sample, trace]``, whose places count from its first sample.

    With ``fills_ends``, the anchors are the valid samples just outside. Otherwise gaps at the ends
    become 0, and the anchors are set to the first and the last valid sample.
    """
    n, count = x.shape
    last = np.full(count, -1)
    for i in range(n):
        for j in range(count):
            value, seen = x[i, j], last[j]
            if not np.isfinite(value):
                continue
            if seen < 0 and fills_ends:
                _fill(
                    x,
                    j,
                    anchors[EARLY_PLACE, j],
                    anchors[EARLY_VALUE, j],
                    i + 0.0,
                    value + 0.0,
                    longest,
                )
            elif seen < 0:
                anchors[EARLY_PLACE, j], anchors[EARLY_VALUE, j] = i, value
                _fill(x, j, -1.0, 0.0, i + 0.0, 0.0, longest)
            elif seen < i - 1:
                _fill(x, j, seen + 0.0, x[seen, j] + 0.0, i + 0.0, value + 0.0, longest)
            last[j] = i
    for j in range(count):
        a, early = anchors[EARLY_PLACE, j], anchors[EARLY_VALUE, j]
        if last[j] >= 0:
            a, early = last[j] + 0.0, x[last[j], j] + 0.0
        if fills_ends:
            _fill(x, j, a, early, anchors[LATE_PLACE, j], anchors[LATE_VALUE, j], longest)
        else:
            if last[j] >= 0:
                anchors[LATE_PLACE, j], anchors[LATE_VALUE, j] = a, early
            _fill(x, j, last[j] + 0.0, 0.0, n + 0.0, 0.0, longest)
    done[0] = True


@cache
def bridge(dtype: str) -> np.ufunc:
    signature = f"void({dtype}[:,:], f8[:,:], f8, b1, b1[:], b1[:])"
    return build(_bridge, dtype, numba.guvectorize, [signature], "(n,m),(a,m),(),(),(r)->(r)").ufunc
